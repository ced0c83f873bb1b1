"""A bound has one kind, and its text never claims more than the bound does."""

import math
from fractions import Fraction

import pytest

from wksgame import Optimum
from wksgame.formatting import bound_text, optimum_text
from wksgame.model.bound import Bound, Estimate


@pytest.mark.parametrize(
    ("bound", "kind", "nearest", "outwards"),
    [
        (Bound(4.126, 4.126), "exact", "4.13", "4.13"),
        (Bound(4.126, 4.551), "range", "4.13 to 4.55", "4.12 to 4.56"),
        (Bound(0.3 - 0.1, 0.1 + 0.2), "range", "0.20 to 0.30", "0.20 to 0.30"),
        (Bound(1.239e7, 4.561e7), "range", "1.24e+07 to 4.56e+07", "1.23e+07 to 4.57e+07"),
        (Bound(4.126, math.inf), "at least", "≥ 4.12", "≥ 4.12"),
        (Estimate(4.126, 4.126, (4, 5)), "sampled", "4.13", "4.12 to 4.13"),
        (Bound(math.inf, math.inf), "unbounded", "unbounded", "unbounded"),
    ],
)
def test_each_kind_of_bound_has_its_text(bound, kind, nearest, outwards):
    assert bound.kind == kind
    assert (bound_text(bound), bound_text(bound, outwards=True)) == (nearest, outwards)


def test_an_optimum_keeps_every_digit():
    assert optimum_text(Optimum(10**400, 10**400)) == str(10**400)
    assert optimum_text(Optimum(Fraction(1, 8), 3)) == "0.125 to 3 (certified bounds)"
