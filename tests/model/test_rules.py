import itertools
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wksgame.errors import BadInput, LimitExceeded
from wksgame.model.exact import from_json, quotient, to_json
from wksgame.model.rules import level_costs, parse_weights


@pytest.mark.parametrize(
    ("given_as", "weights"),
    [
        ("10, 1", (1, 10)),
        ("1x3,2.50", (1, 1, 1, Fraction(5, 2))),
        ([0.1, Decimal("2"), np.int64(3), "1e3"], (Fraction(1, 10), 2, 3, 1000)),
        ([10**400, 1], (1, 10**400)),
    ],
)
def test_weights_are_exact_and_sorted(given_as, weights):
    assert parse_weights(given_as) == weights


@pytest.mark.parametrize(
    "bad", ["", "1,,2", "0", "-1", "nan", "inf", "one", "1x0", [], [True], [Fraction(1, 3)], 5]
)
def test_bad_weights(bad):
    with pytest.raises(BadInput, match="weights"):
        parse_weights(bad)


@pytest.mark.parametrize("huge", ["1x999999999999", "1e999999999", "1e-999999999", "9" * 5000])
def test_weights_past_the_limits(huge):
    with pytest.raises(LimitExceeded):
        parse_weights(huge)


def test_an_item_that_repeats_counts_each_time():
    assert parse_weights(["3x2"] * 2 + [1] * 3) == (1, 1, 1, 3, 3, 3, 3)
    assert parse_weights(np.array([3.0, 1.0, 2.0, 1.0])) == (1, 1, 2, 3)
    assert len(parse_weights([2.5] * 10**6)) == 10**6
    with pytest.raises(LimitExceeded):
        parse_weights(itertools.repeat(1))
    with pytest.raises(BadInput, match="True"):
        parse_weights([1, True])


def test_a_level_costs_the_weights_of_the_servers_that_it_moves():
    assert level_costs([Fraction(1, 2), 1, 10]) == [0, Fraction(1, 2), Fraction(3, 2), 11.5]


@given(st.integers(-(10**50), 10**50), st.integers(0, 60))
def test_json_keeps_every_digit(digits, places):
    value = Fraction(digits, 10**places)
    assert from_json(to_json({"cost": [value]})) == {"cost": [value]}


def test_a_quotient_never_overflows():
    assert 1e308 < quotient(10**400, 1) < float("inf")
