"""Randomized agents whose states can be listed: the proven bound, and the exact expectations."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.attacks.helpers import long_run
from tests.support import AGENTS, LONG_SEED, Plain, require_sandbox, vectors
from wksgame import Attack, Dice, attack
from wksgame.attacks.exact import methods as exact
from wksgame.attacks.exact import upper_bound
from wksgame.match.structuring import structure
from wksgame.model.exact import from_json

RANDOMIZED = AGENTS / "randomized.py"
# The benchmark has the rest, at the default effort.
QUICK = [c for c in vectors("randomized-agents") if "at_most" in c and c["weights"][-1] <= 10]


@pytest.mark.parametrize("case", QUICK, ids=lambda case: str([*case.values()][:3]))
def test_the_vectors(case):
    *options, (_, least), (_, most) = case.items()
    found = attack(seed=1, effort=1, **dict(options))
    assert 0.95 * least <= found.found <= found.upper
    assert least <= found.upper <= most
    assert (found.method, found.exact, found.interval) == ("search", None, None)
    assert structure(from_json(found.to_json()), Attack) == found


def by_linear_programming(odds, weights):
    """The ratio against an adversary that sees the servers, for an agent with no other memory."""
    placements = list(itertools.permutations(range(len(weights) + 1), len(weights)))
    pairs = {pair: at for at, pair in enumerate(itertools.product(placements, repeat=2), 1)}

    def moved(placement, server, point):
        return (*placement[:server], point, *placement[server + 1 :])

    rows, limits = [], []
    for (agent, own), point, server in itertools.product(
        pairs, range(len(weights) + 1), range(len(weights))
    ):
        after, paid = (own, 0) if point in own else (moved(own, server, point), weights[server])
        row, cost = np.zeros(1 + len(pairs)), 0
        row[0], row[pairs[agent, own]] = -paid, -1
        for mover, chance in enumerate(np.array(odds) / sum(odds)):
            row[pairs[agent if point in agent else moved(agent, mover, point), after]] += chance
            cost += 0 if point in agent else chance * weights[mover]
        rows.append(row)
        limits.append(-cost)
    return linprog(np.eye(1, 1 + len(pairs))[0], rows, limits).fun


class FixedOdds(Plain):
    def __init__(self, rules, rng, odds=()):
        self.dice, self.odds, self.servers = Dice(rng), odds, [None] * rules.k

    def serve(self, point):
        if point in self.servers:
            return {}
        server = self.dice.pick(self.odds)
        self.servers[server] = point
        return {server: point}


@pytest.mark.parametrize(
    ("odds", "weights"), [([0.7, 0.3], [2, 7]), ([1, 5], [1, 3]), ([5, 2.1, 1], [1, 2, 5])]
)
def test_the_bound_is_that_of_a_linear_program(odds, weights):
    found = attack(wks={"agent": FixedOdds, "odds": odds}, weights=weights, effort=0.6, seed=1)
    assert 0 <= found.upper - by_linear_programming(odds, weights) + 1e-9 < 1e-5


def test_the_check_refuses_a_proof_with_any_number_changed_to_claim_too_much(monkeypatch):
    proofs, holds = [], upper_bound.holds

    def noting(*proof):
        proofs.append(proof)
        return holds(*proof)

    monkeypatch.setattr(upper_bound, "holds", noting)
    attack(wks="harmonic", weights=[1, 10], effort=0.3)
    machine, moves, ratio, potential, unit = proofs[-1]
    assert ratio == Fraction(220, 47)
    assert holds(machine, moves, ratio, potential, unit)
    assert not holds(machine, moves, ratio - Fraction(1, 10**30), potential, unit)
    for place in np.ndindex(potential.shape):
        lowered = potential.copy()
        lowered[place] -= 1
        assert not holds(machine, moves, ratio, lowered, unit)


def test_no_bound_is_reported_unless_it_passes_the_check(monkeypatch):
    monkeypatch.setattr(upper_bound, "holds", lambda *proof: False)
    found = attack(wks="harmonic", weights=[1, 3], effort=0.3)
    assert found.upper is None
    assert found.headline.startswith("≥")
    assert "rounding errors" in found.notes[0]


@pytest.mark.parametrize(
    "seats",
    [
        {"spc": f"{RANDOMIZED}:Coin"},
        {"wks": f"{RANDOMIZED}:RandomCountdown"},  # Its constructor draws too.
        {"rsp": "uniform,lazy=true"},
        {"spc": f"{RANDOMIZED}:Coin", "rsp": "uniform"},
    ],
    ids=["spc", "wks", "rsp", "composed"],
)
def test_the_expectation_on_the_witness_is_what_real_play_costs(seats):
    found = attack(weights=[1, 3], effort=0.8, seed=1, isolation="task", **seats)
    assert 1 < found.found <= found.upper
    assert long_run(found, 10_000 // len(found.loop)) == pytest.approx(found.found, rel=0.08)


def test_the_lazy_form_of_algorithm_one_inherits_its_bound():
    lazy, eager = (
        attack(rsp=name, weights=[1, 10], effort=0.5) for name in ("uniform,lazy=true", "uniform")
    )
    assert lazy.found < lazy.upper == pytest.approx(eager.exact, rel=1e-12)


@pytest.mark.parametrize("isolation", ["process", "sandbox"])
def test_the_bounds_are_the_same_in_any_isolation(isolation):
    if isolation == "sandbox":
        require_sandbox()
    options = {
        "wks": f"{RANDOMIZED}:SparesTheLatest",
        "weights": [1, 2],
        "effort": 0.8,
        "seed": LONG_SEED,
    }
    here, there = attack(isolation="task", **options), attack(isolation=isolation, **options)
    assert there.upper == here.upper
    assert there.found == pytest.approx(here.found, rel=0.02)


@pytest.mark.parametrize(
    ("name", "weights", "text"),
    [("memoryless", [1, 10], "4.19 to 4.55 (from"), ("harmonic", [1, 1], "2.00 (the input")],
)
def test_a_range_is_rounded_outwards_and_bounds_that_meet_are_one_figure(name, weights, text):
    assert text in " ".join(str(attack(wks=name, weights=weights, effort=1, seed=1)).split())


def test_past_the_limit_on_states_the_search_takes_over_and_says_so(monkeypatch):
    monkeypatch.setattr(exact, "MAX_STATES", 5)
    found = attack(wks="harmonic", weights=[1, 3], effort=0.3, seed=1)
    assert (found.upper, found.states, found.headline[0]) == (None, None, "≥")
    assert "past the limit" in found.notes[0]
    assert "on this one input" in " ".join(str(found).split())


def test_draws_that_have_one_outcome_leave_an_agent_deterministic():
    assert attack(wks="harmonic", weights=[3], effort=0.3).exact == 1


def test_a_summary_that_hides_a_change_of_the_odds_gets_no_bound():
    class Drifts(FixedOdds):
        rounds = 0

        def serve(self, point):
            self.rounds += 1
            self.odds = [1, 1] if self.rounds < 500 else [1, 9]
            return super().serve(point)

        def state_summary(self):
            return self.servers

    found = attack(wks=Drifts, weights=[1, 3], effort=1, seed=1)
    assert found.upper is None
    assert "far from what the chances" in found.notes[0]


@pytest.mark.parametrize("count", [10**9, 2])
def test_a_round_with_too_many_outcomes_gets_a_search(count):
    class Redraws(FixedOdds):
        def serve(self, point):
            while self.dice.below(count) == 0:
                pass
            return super().serve(point)

    found = attack(wks={"agent": Redraws, "odds": [3, 1]}, weights=[1, 3], effort=0.3)
    assert found.upper is None
    assert "too many outcomes" in found.notes[0]


@pytest.mark.parametrize("points", [1, 2])
def test_with_no_more_points_than_servers_both_bounds_are_zero(points):
    found = attack(wks="harmonic", weights=[1, 10], points=points, effort=0.3)
    assert (found.found, found.upper, found.headline) == (0, 0, "0.00")


def test_a_global_draw_beside_the_dice_gets_no_bound():
    class Mixed(FixedOdds):
        def __init__(self, rules, rng):
            super().__init__(rules, rng, [1, 0] if random.random() < 0 else [2, 1])

    found = attack(wks=Mixed, weights=[1, 2], effort=0.3, seed=1)
    assert found.upper is None
    assert "can't be listed" in found.notes[0]


def test_a_chance_too_small_for_floats_gives_neither_a_crash_nor_a_false_verdict():
    class LearnsVeryLate(FixedOdds):
        def serve(self, point):
            if self.odds == [1, 0] and point not in self.servers and self.dice.chance(1e-19):
                self.odds = [2, 1]
            return super().serve(point)

    options = {"weights": [1, 2], "effort": 0.5, "seed": 1}
    late = attack(wks={"agent": LearnsVeryLate, "odds": [1, 0]}, **options)
    sound = attack(wks={"agent": FixedOdds, "odds": [2, 1]}, **options)
    assert late.found == pytest.approx(sound.found, rel=0.02)


def test_a_start_up_cost_is_not_taken_for_the_long_run(monkeypatch):
    monkeypatch.setattr("wksgame.attacks.exact.expectations._MOST_LAP_STATES", 0)

    class WastefulAtFirst(FixedOdds):
        def serve(self, point):
            if self.odds == [0, 1] and self.dice.chance(1e-5):
                self.odds = [2, 1]
            return super().serve(point)

    agent = {"agent": WastefulAtFirst, "odds": [0, 1]}
    found = attack(wks=agent, weights=[1, 2], effort=0.3, seed=1)
    assert 1 <= found.found <= by_linear_programming([2, 1], [1, 2]) + 1e-4
