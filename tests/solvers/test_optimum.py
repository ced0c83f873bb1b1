import itertools
import random
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import vectors
from wksgame.errors import LimitExceeded
from wksgame.solvers.offline import Optimum, bracket, optimum, pattern_optimum
from wksgame.solvers.offline.sequence import NextUses
from wksgame.solvers.offline.tables import table_cells, table_optimum

sequences = st.lists(st.integers(0, 5), min_size=1, max_size=30)
weight_lists = st.lists(st.sampled_from([1, 1, 2, 3, 7, 20]), min_size=1, max_size=4).map(sorted)


def brute_force(requests, weights, starts=None):
    costs = dict.fromkeys(starts or [(None,) * len(weights)], 0)
    for point in requests:
        after = {}
        for placement, cost in costs.items():
            for server, weight in enumerate(weights):
                moved = (*placement[:server], point, *placement[server + 1 :])
                total = cost + weight * (placement[server] != point)
                after[moved] = min(total, after.get(moved, total))
        costs = after
    return min(costs.values())


@pytest.mark.parametrize("case", vectors("optimum"))
def test_vectors(case):
    assert optimum(case["requests"], case["weights"]) == Optimum(case["optimum"], case["optimum"])
    assert pattern_optimum(case["requests"], case["weights"]) == case["pattern_optimum"]


@given(sequences, weight_lists, st.sampled_from([0, 10**30]))
def test_exact_agrees_with_brute_force(requests, weights, offset):
    weights = [weight + offset for weight in weights]
    best = brute_force(requests, weights)
    assert optimum(requests, weights) == Optimum(best, best)


@given(sequences, weight_lists.filter(lambda weights: 2 <= len(weights) <= 3))
def test_free_start_agrees_with_brute_force(requests, weights):
    starts = list(itertools.product(range(6), repeat=len(weights)))
    found = table_optimum(NextUses.of(requests), weights, free_start=True)
    assert found == brute_force(requests, weights, starts)


@given(sequences, weight_lists.filter(lambda weights: len(weights) <= 3))
def test_cheapest_pattern_agrees_with_brute_force(requests, weights):
    k = len(weights)
    placements = list(itertools.product(set(requests), repeat=k))
    costs = {p: sum(weights) for p in placements if requests[0] in p}
    for point in requests[1:]:
        costs = {
            new: min(
                cost + sum(weights[: next(n for n in range(k + 1) if old[n:] == new[n:])])
                for old, cost in costs.items()
            )
            for new in placements
            if point in new
        }
    assert pattern_optimum(requests, weights) == min(costs.values())


@pytest.mark.parametrize("effort", [0, 0.001, 0.003, 10])
def test_a_forced_bracket_holds_the_exact_value(monkeypatch, effort):
    rng, open_brackets = random.Random(5), 0
    for _ in range(40):
        k = rng.choice([3, 4])
        weights = sorted(rng.choice([1, 2, 3, 5, 9]) for _ in range(k))
        requests = [min(rng.randrange(10), rng.randrange(10)) for _ in range(rng.randrange(1, 150))]
        exact = optimum(requests, weights)
        with monkeypatch.context() as patch:
            patch.setattr(bracket, "MAX_CELLS", table_cells(k, k + 2))
            bounds = optimum(requests, weights, effort=effort)
        assert bounds.lower <= exact.lower == exact.upper <= bounds.upper
        open_brackets += bounds.lower < bounds.upper
    assert open_brackets > 15


def test_many_unequal_servers_get_a_bracket():
    rng = random.Random(2)
    bounds = optimum([rng.randrange(300) for _ in range(2000)], range(1, 101))
    assert 300 <= bounds.lower < bounds.upper <= 2000


def test_decimal_weights_and_text_keys():
    assert optimum(["a", "b", "a", "b"], [0.1, 0.2]).upper == Fraction(3, 10)


def test_no_requests_cost_nothing():
    assert optimum([], [1, 2]) == Optimum(0, 0)


def test_the_cheapest_pattern_states_its_limit():
    with pytest.raises(LimitExceeded, match="limits are"):
        pattern_optimum(list(range(500)) * 2, [1, 2, 4])
