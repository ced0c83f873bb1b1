"""Parts of a search whose faults would only weaken or slow it, which whole attacks seldom show."""

from fractions import Fraction

import attrs
import numpy as np
import pytest
import trio

from wksgame import LimitExceeded, Request, Rules, attack, view
from wksgame.attacks import attacking
from wksgame.attacks.exact.methods import list_states, prove_upper_bound
from wksgame.attacks.method import Findings
from wksgame.attacks.plan import PLAN
from wksgame.attacks.search.adaptive import _first_lap
from wksgame.attacks.search.beam import BeamSearch
from wksgame.attacks.search.library import known_walks
from wksgame.attacks.search.loop_scorer import benchmark_per_lap
from wksgame.attacks.search.walks import Walk, WalkStep, loop_of
from wksgame.attacks.target import Target
from wksgame.attacks.witness import Witness
from wksgame.hosts.config import HostConfig
from wksgame.loading.spec import parse_agent
from wksgame.solvers.effort import Effort

VALUE_SHARE = attacking._VALUE_SHARE  # Read before the tests' own, smaller one is set.


def target(weights, agent="harmonic"):
    rules = Rules(weights, len(weights) + 1)
    return Target("wks", {"wks": parse_agent(agent)}, rules, HostConfig())


def test_a_walk_is_dropped_if_its_loop_would_be_too_long():
    walk = Walk((0, 1, 2), (WalkStep(0, (1,), 2),))
    assert loop_of(target([1, 3]), walk, 6) == [2, 1, 1, 0, 1, 1]
    assert loop_of(target([1, 3]), walk, 5) is None


def test_with_three_servers_some_known_walk_holds_after_moving_each_of_the_lighter_two():
    def holds_after_both(weights):
        moved = (
            {step.server for step in w.steps if step.turns} for w in known_walks(target(weights))
        )
        return {0, 1} in moved

    assert (holds_after_both([1, 3, 9]), holds_after_both([1, 3])) == (True, False)


def test_a_long_hold_of_the_beam_has_the_chances_and_costs_of_its_turns():
    findings = Findings(target([1, 3]), "1", PLAN)
    trio.run(list_states, findings, Effort())
    trio.run(prove_upper_bound, findings, Effort())
    beam = BeamSearch(findings.target, findings.machine, findings.bound)
    hold, chances, cost = beam._hold((0, 1), True, Effort()), {0: 1.0}, 0
    for point in (0, 1) * hold.turns:
        before, chances = chances, {}
        for state, chance in before.items():
            for outcome in findings.machine.steps[state][point]:
                chances[outcome.state] = chances.get(outcome.state, 0) + chance * outcome.chance
                cost += chance * outcome.chance * outcome.cost
    expected = [chances.get(state, 0) for state in range(len(findings.machine.steps))]
    assert hold.turns > 2
    assert np.allclose(hold.matrix.toarray()[:, 0], expected)
    assert hold.costs[0] == pytest.approx(cost)


def test_the_kept_run_is_long_if_the_effort_allows():
    assert view(attack(wks="lru", weights=[1, 3], effort=1, seed=1)).result.rounds > 1_900


def test_solving_the_game_gets_a_tenth_of_the_effort(monkeypatch):
    efforts = []
    monkeypatch.setattr(attacking, "_VALUE_SHARE", VALUE_SHARE)
    monkeypatch.setattr(attacking, "deterministic_value", lambda *each: efforts.append(each[-1]))
    attack(wks="lru", weights=[1, 3], effort=5, seed=1)
    assert efforts == [0.5]


@pytest.mark.usefixtures("black_box")
@pytest.mark.parametrize(
    ("heavy", "advice"), [(10**4, "give an effort of"), (10**12, "give closer")]
)
def test_more_effort_is_advised_only_where_it_is_practical(heavy, advice):
    with pytest.raises(LimitExceeded, match=advice):
        attack(wks="lru", weights=[1, heavy], effort=1, seed=1)


def test_a_loop_starts_where_play_first_became_periodic():
    played = [(point, 0) for point in [7, 8, 9, *[0, 1, 2] * 10]]
    assert _first_lap(played) == slice(3, 6)


def test_scoring_a_short_loop_with_levels_takes_little_effort():
    rsp, effort = attrs.evolve(target([1, 3]), game="rsp"), Effort()
    witness = Witness([], [Request(0, 2), Request(1, 1), Request(0, 0)])
    assert benchmark_per_lap(rsp, witness, effort, 10) == Fraction(5)
    assert effort.spent < 0.001
