import copy
import pickle
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy.stats import chisquare

from wksgame import Dice


def dice(seed=1):
    return Dice(np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("draw", "chances"),
    [
        (lambda d: d.below(np.int64(3)), [1 / 3] * 3),
        (lambda d: int(d.chance(0.25)), [0.75, 0.25]),
        (lambda d: int(d.chance(Fraction(1, 3))), [2 / 3, 1 / 3]),
        (lambda d: d.pick([1, 0, 3, 0.5]), [2 / 9, 0, 6 / 9, 1 / 9]),
        (lambda d: d.pick(np.array([2, 6])), [0.25, 0.75]),
        (lambda d: d.pick((10**400, 3 * 10**400)), [0.25, 0.75]),
    ],
)
def test_draws_have_their_chances(draw, chances):
    own = dice()
    counts = Counter(draw(own) for _ in range(6_000))
    possible = [at for at, chance in enumerate(chances) if chance]
    assert sorted(counts) == possible
    expected = [6_000 * chances[at] for at in possible]
    assert chisquare([counts[at] for at in possible], expected).pvalue > 0.001


def test_a_draw_on_the_edge_is_settled_by_further_digits():
    # The first 53 bits are those of 1/3, whose remaining digits are those of 2/3.
    edge = (2**53 // 3) * 2.0**-53
    for further, is_below in ((0.6, True), (0.7, False)):
        for draw in (lambda d: d.chance(Fraction(1, 3)), lambda d: d.pick([1, 2]) == 0):
            own = dice()
            own.fraction = iter([edge, further]).__next__
            assert draw(own) is is_below


def test_a_list_of_weights_may_change_between_draws():
    own, weights = dice(), [1, 0]
    assert own.pick(weights) == 0
    weights.reverse()
    assert own.pick(weights) == 1


def test_a_copy_goes_on_alike():
    own = dice()
    own.pick((1, 2))
    copies = copy.deepcopy(own), pickle.loads(pickle.dumps(own)), own
    assert len({tuple(each.pick((1, 2, 3)) for _ in range(50)) for each in copies}) == 1


@pytest.mark.parametrize(
    ("method", "argument"),
    [
        *(("below", count) for count in (0, -1, 2.0, True, 2**64 + 1)),
        *(("chance", probability) for probability in (-0.1, 1.5, float("nan"))),
        *(("pick", w) for w in ([], [0, 0], [2, -1], [1, float("inf")], [1, float("nan")])),
    ],
)
def test_a_draw_that_makes_no_sense_is_refused(method, argument):
    with pytest.raises(ValueError, match=rf"{method}\(\) takes"):
        getattr(dice(), method)(argument)
