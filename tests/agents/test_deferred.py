"""The RSP agent `deferred`, and the claims that the results make for it."""

from fractions import Fraction

import numpy as np
import pytest

from tests.benchmarks.deferred import oblivious_bound
from wksgame import FeasibleLabels, Rules, attack, play
from wksgame.attacks.search.library import tours
from wksgame_agents.rsp.deferred import Deferred
from wksgame_agents.rsp.uniform import Uniform


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_it_moves_as_lazy_algorithm_1_does_when_free_labels_are_never_requested(k):
    """Theorem 2 holds for the agent because of this."""
    rng, pattern = np.random.default_rng(k), FeasibleLabels(k)
    rules = Rules(range(1, k + 1), 1000)
    ours, theirs = Deferred(rules, rng), Uniform(rules, rng, lazy=True)
    # Both get the same draws, and a draw among all the points is one of those from 500 up.
    ours._random_below = theirs._random_below = lambda count: word % count
    for _ in range(1000):
        word = int(rng.integers(500, 1000))
        point, least = int(rng.integers(k + 3)), min(int(rng.geometric(0.7)) - 1, k)
        level = next(level for level in range(least, k + 1) if pattern.allows(point, level))
        pattern.push(point, level)
        assert ours.follow(point, level) == theirs.follow(point, level)


@pytest.mark.parametrize("heavy", [10, 100, 1000])
def test_its_oblivious_ratio_for_two_servers_is_below_three_halves(heavy):
    assert oblivious_bound([1, heavy]) == Fraction(3 * heavy + 8, 2 * heavy + 6)


def test_it_nears_its_bound_on_an_input_where_lazy_uniform_pays_far_more():
    def ratio(rsp):
        result = play(trace=tours(8) * 250, rsp=rsp, weights=[1, 1000], points=8, seed=1)
        return float(result.cost / result.pattern_cost)

    assert ratio("deferred") == pytest.approx(float(oblivious_bound([1, 1000])), abs=0.07)
    assert ratio("uniform,lazy=true") > 1.9


def test_an_attack_finds_that_lazy_uniform_pays_more_than_that_bound():
    found = attack(rsp="uniform,lazy=true", weights=[1, 30], points=8, effort=1, seed=1).found
    assert found > oblivious_bound([1, 30]) + 0.1
