import copy
import functools
import itertools
import json
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
import scipy  # It loads `scipy.stats` on first use, so not in every worker.

from tests.model.test_labels import brute_force_step
from tests.support import vectors
from wksgame import Dice, FeasibleLabels, Rules, bounds, play
from wksgame_agents.adversaries._set_systems import set_system
from wksgame_agents.adversaries.lower_bound import LowerBound
from wksgame_agents.rsp.uniform import Uniform

TRIALS = 1500


@pytest.fixture
def shared_label_cache(monkeypatch):
    """Copies of one `FeasibleLabels` share its cache, so that each trial need not fill its own."""
    first = functools.cache(FeasibleLabels)
    monkeypatch.setattr(
        "wksgame_agents.rsp._random_labels.FeasibleLabels", lambda k: copy.copy(first(k))
    )


def deviations(case, agent_class):
    """The ways in which many runs of an agent stray from Algorithm 1's exact figures."""
    rng, k = np.random.default_rng(11), case["k"]
    samples, finals = {"moves": [], "forced": [], "unforced": []}, Counter()
    for _ in range(TRIALS):
        agent = agent_class(Rules(range(1, k + 1), case["points"]), rng)
        servers, moves = [None] * k, [0] * k
        for step in case["steps"]:
            for server, point in agent.follow(*step).items():
                moves[server] += servers[server] != point
                servers[server] = point
        finals[tuple(servers)] += 1
        for name, counts in (agent.statistics() | {"moves": moves}).items():
            samples[name].append(counts)

    found = []
    for name, sample in samples.items():
        exact = [float(Fraction(value)) for value in case[name]]
        if (abs(np.mean(sample, axis=0) - exact) > 4 * scipy.stats.sem(sample) + 1e-9).any():
            found.append(name)
    expected = {tuple(at): float(Fraction(share)) * TRIALS for at, share in case["final"]}
    if finals.keys() - expected.keys() or (
        len(expected) > 1
        and scipy.stats.chisquare([finals[at] for at in expected], list(expected.values())).pvalue
        < 1e-4
    ):
        found.append("final")
    return found


@pytest.mark.usefixtures("shared_label_cache")
@pytest.mark.parametrize("case", vectors("uniform-rsp"))
def test_algorithm_1_has_the_exact_expectations_and_final_distribution(case):
    assert deviations(case, Uniform) == []


@pytest.mark.usefixtures("shared_label_cache")
def test_a_biased_draw_would_fail():
    class Biased(Uniform):
        def __init__(self, rules, rng):
            super().__init__(rules, rng)
            self._random_below = lambda count: 0 if rng.random() < 0.2 else int(rng.integers(count))

    noticed = set()
    for case in vectors("uniform-rsp"):
        noticed.update(deviations(case, Biased))
        if len(noticed) == 4:
            break
    assert noticed == {"moves", "forced", "unforced", "final"}


def test_dice_have_no_modulo_bias():
    dice, count = Dice(np.random.default_rng(1)), 3 << 62
    low = sum(dice.below(count) < count // 3 for _ in range(3000))
    assert scipy.stats.binomtest(low, 3000, 1 / 3).pvalue > 1e-3


@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_theorem_2s_bounds_on_movements(k):
    result = play(
        adversary="planted", rsp="uniform", weights=range(1, k + 1), rounds=3000, seed=k, opt=False
    )
    forced, unforced = result.statistics["rsp"]["forced"], result.statistics["rsp"]["unforced"]
    movements = [*np.add(forced, unforced), 0]
    for server, bound in enumerate(bounds.movement_bounds(k, result.points)):
        intervals = result.pattern_moves[server]
        assert intervals <= forced[server] <= movements[server + 1] + intervals
        assert result.moves[server] <= movements[server] <= bound * intervals


def test_lazy_plays_the_same_game_and_moves_only_on_a_miss(tmp_path):
    options = {"adversary": "planted", "weights": [1, 3, 9], "points": 10**9, "seed": 1}
    eager, lazy = (
        play(rsp="uniform", **options),
        play(rsp="uniform,lazy=true", record=tmp_path / "r", **options),
    )
    assert lazy.statistics == eager.statistics
    assert all(ours < theirs for ours, theirs in zip(lazy.moves, eager.moves, strict=True))
    servers = {}
    for row in map(json.loads, (tmp_path / "r").read_text().splitlines()[1:-2]):
        assert len(row["moves"]) == (row["point"] not in servers.values())
        servers.update(row["moves"])


@pytest.mark.parametrize("level", [1, 2, 3, 4, 5])
def test_the_three_properties_of_the_set_system(level):
    sets = [set(chosen) for chosen in set_system(level)]
    points, size = range(bounds.set_system_points(level)), bounds.set_system_points(level - 1)
    assert [len(chosen) for chosen in sets] == [size] * (-(-size // 2) + 1)
    assert set().union(*sets) == set(points)
    assert all(any(p not in chosen for chosen in sets) for p in points)
    assert all(any(all(chosen & {p, q} for chosen in sets) for q in points) for p in points)


def test_the_set_system_of_level_3():
    assert set_system(3) == ((1, 2, 3, 4), (0, 2, 5, 6), (0, 1, 7, 8))


@pytest.mark.parametrize("weights", [[1], [1, 3], [1, 2, 4], [2, 2, 7], [1, 2, 4, 8]])
def test_lower_bound_is_feasible_by_brute_force(weights):
    rules = Rules(weights, LowerBound.universe(weights, None))
    placements = {(0,) * rules.k}
    for request in itertools.islice(LowerBound(rules, np.random.default_rng(3)).requests(), 400):
        placements = brute_force_step(placements, *request, rules.points)
        assert placements


def test_lower_bound_takes_beta_from_the_weights():
    requests = LowerBound(Rules([2, 10, 50], 5), np.random.default_rng(0)).requests()
    levels = [request.level for request in itertools.islice(requests, 128)]
    assert [min(level, 2) for level in levels] == ([2] + [0] * 7 + ([1] + [0] * 7) * 7) * 2


def test_the_ratio_at_beta_100_is_near_1_47():
    result = play(
        adversary="lower-bound", rsp="uniform", weights=[1, 100], rounds=600_000, seed=1, opt=False
    )
    assert result.ratio.upper == pytest.approx(1.47, abs=0.04)
