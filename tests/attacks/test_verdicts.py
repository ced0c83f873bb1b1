"""Agents that could mislead an attack, and results that must agree with each other."""

import copy
import functools
import random

import attrs
import numpy as np
import pytest

from tests.attacks.helpers import long_run
from tests.support import AGENTS, Plain
from wksgame import Dice, attack
from wksgame.attacks import attacking
from wksgame.attacks.exact import methods as exact
from wksgame.attacks.method import Step
from wksgame.attacks.plan import PLAN

QUICK = {"weights": [1, 2], "effort": 0.6, "seed": 1}


class EveryThird(Plain):
    """The heavy server takes every third miss (ratio 4), unless it is stubborn (unbounded)."""

    def __init__(self, rules, rng):
        self.rng, self.at, self.misses = rng, [None, None], 0

    def is_stubborn(self):
        return False

    def serve(self, point):
        if point in self.at:
            return {}
        self.misses = (self.misses + 1) % 3
        server = int(self.misses == 0 and not self.is_stubborn())
        self.at[server] = point
        return {server: point}


COINS = {
    "its generator": lambda rng: rng.random(),
    "a spawned one": lambda rng: rng.spawn(1)[0].random(),
    "dice on a spawned one": lambda rng: Dice(rng.spawn(1)[0]).below(10) / 10,
    "a float from its dice": lambda rng: Dice(rng).fraction(),
    "a copy": lambda rng: copy.deepcopy(rng).random(),
    "a jumped one": lambda rng: np.random.Generator(rng.bit_generator.jumped()).random(),
}


@pytest.mark.parametrize("source", COINS)
def test_a_coin_from_any_source_is_never_exact(source):
    class SometimesStubborn(EveryThird):
        def __init__(self, rules, rng):
            super().__init__(rules, None)
            self.stubborn = bool(COINS[source](rng) < 0.2)

        def is_stubborn(self):
            return self.stubborn

    # This effort pays for enough seeds that one of them is all but sure to be stubborn.
    found = attack(wks=SometimesStubborn, **QUICK | {"effort": 4})
    assert (found.method, found.upper) == ("search", None)
    assert "wksgame.Dice(rng)" in found.notes[1]
    assert (found.headline, found.found) == ("seems unbounded", None)


@pytest.mark.usefixtures("black_box")
def test_spawning_a_generator_makes_an_agent_randomized_though_all_its_runs_agree():
    class Spawns(EveryThird):
        def __init__(self, rules, rng):
            super().__init__(rules, rng.spawn(1)[0])

    assert attack(wks=EveryThird, **QUICK).interval is None
    assert attack(wks=Spawns, **QUICK).interval is not None


def test_a_rare_choice_by_dice_to_be_stubborn_is_shown_to_be_unbounded():
    class RarelyStubborn(EveryThird):
        def __init__(self, rules, rng):
            super().__init__(rules, None)
            self.stubborn = Dice(rng).chance(1e-6)

        def is_stubborn(self):
            return self.stubborn

    found = attack(wks=RarelyStubborn, **QUICK)
    assert (found.headline, found.upper, found.loop) == ("unbounded", None, [0, 1])


@pytest.mark.parametrize("draw", [lambda rng: rng.random(), lambda rng: random.random()])
@pytest.mark.parametrize("is_summarised", [False, True])
def test_an_agent_is_randomized_however_late_it_first_draws(draw, is_summarised):
    class DrawsLate(EveryThird):
        rounds = 0

        def serve(self, point):
            self.rounds = min(self.rounds + 1, 300)
            if self.rounds == 300:
                draw(self.rng)  # The result is never used, so only the draw itself can show.
            return super().serve(point)

        if is_summarised:

            def state_summary(self):
                return self.at, self.misses

    found = attack(wks=DrawsLate, **QUICK | {"effort": 1.5})
    assert (found.method, found.upper, found.found) == ("search", None, pytest.approx(4, rel=0.01))
    assert "8 fresh seeds" in found.notes[-1]


def by_a_lambda(agent):
    return lambda: agent.matched == len(PATTERN)


def by_a_default(agent):
    return lambda own=agent: own.matched == len(PATTERN)


def by_a_partial(agent):
    return functools.partial(lambda own: own.matched == len(PATTERN), agent)


PATTERN = [0, 1, 0, 2, 1, 2, 0, 0, 2, 1, 1, 0]


@pytest.mark.parametrize("reader", [by_a_lambda, by_a_default, by_a_partial])
def test_a_copy_has_closures_of_its_own(reader):
    class StubbornAfterAPattern(EveryThird):
        def __init__(self, rules, rng):
            super().__init__(rules, rng)
            self.matched, self.is_stubborn = 0, reader(self)

        def serve(self, point):
            if self.matched < len(PATTERN):
                self.matched = self.matched + 1 if point == PATTERN[self.matched] else 0
            return super().serve(point)

    found = attack(wks=StubbornAfterAPattern, **QUICK)
    assert (found.method, found.unbounded) == ("exact", True)


def test_state_in_a_shared_variable_or_behind_a_bound_method_is_copied():
    class Closed(Plain):
        def __init__(self, rules, rng):
            misses, self.at = 0, [None, None]

            def count():
                nonlocal misses
                misses = (misses + 1) % 3

            self.count, self.is_due, self.put = count, lambda: misses == 0, self.at.__setitem__

        def serve(self, point):
            if point in self.at:
                return {}
            self.count()
            self.put(int(self.is_due()), point)
            return {int(self.is_due()): point}

    assert attack(wks=Closed, **QUICK).exact == attack(wks=EveryThird, **QUICK).exact == 4


def test_a_sample_below_one_is_reported_as_one(monkeypatch, black_box):
    monkeypatch.setattr("wksgame.attacks.search.loop_scorer._steady_cost", lambda laps: 0)
    assert attack(wks="lru", **QUICK | {"effort": 0.2}).found == 1


def test_more_points_start_from_what_the_fewest_find(monkeypatch):
    monkeypatch.setattr(exact, "MAX_STATES", 200)
    few, many = (
        attack(spc="budget", weights=[1, 10], points=n, effort=0.4, seed=1) for n in (3, 9)
    )
    assert (few.method, many.method) == ("exact", "search")
    assert many.found >= few.found == 8.4


@pytest.mark.usefixtures("black_box")
def test_more_effort_finds_no_less():
    found = [attack(spc="hedge", weights=[1, 5], effort=e, seed=2).found for e in (0.2, 0.5, 1.2)]
    assert found == sorted(found)


def test_a_pair_is_tried_on_its_spc_agents_witness(monkeypatch):
    monkeypatch.setattr(exact, "MAX_STATES", 130)  # The SPC agent's fit, and the pair's don't.
    tried = []

    async def noting(findings, effort):
        tried.extend(findings.starts if findings.target.game == "composed" else [])

    steps = (Step("noting", noting), *PLAN.search_by_play)
    monkeypatch.setattr(attacking, "PLAN", attrs.evolve(PLAN, search_by_play=steps))
    options = {"spc": "budget", "weights": [1, 10], "effort": 0.5, "seed": 1}
    attack(rsp="recent", **options)
    assert attack(**options).witness in tried


def test_an_agent_that_draws_from_numpy_is_searched_well_in_a_process():
    found = attack(spc=AGENTS / "ski.py", weights=[1, 10], effort=3, seed=1)
    assert found.headline.startswith("≥")
    assert 6.3 < found.found < 7.6  # The best known input gives 7.17.
    assert long_run(found, 20_000 // len(found.loop)) == pytest.approx(found.found, rel=0.08)


@pytest.mark.parametrize(
    ("interval", "headline"), [((7.1, 7.3), "≥ 7.17"), ((5.208, 9), "≥ 5.20"), ((0.2, 9), "≥ 1.00")]
)
def test_a_rough_sample_claims_only_the_lower_end_of_its_interval(interval, headline):
    exact = attack(wks="lru", **QUICK)
    changes = {"method": "search", "exact": None, "upper": None, "found": 7.179}
    assert attrs.evolve(exact, interval=interval, **changes).headline == headline


@pytest.mark.usefixtures("black_box")
def test_an_agent_that_seldom_moves_its_heavy_server_is_not_called_unbounded():
    assert not attack(wks="memoryless", weights=[1, 100], effort=0.8, seed=1).unbounded


@pytest.mark.usefixtures("black_box")
def test_a_search_reaches_the_games_value_on_a_deterministic_agent():
    assert attack(rsp="recent", weights=[1, 2, 4], effort=1.5, seed=1).found >= 11 / 5
