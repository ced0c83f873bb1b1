import itertools
import json
import math
import random
import subprocess
import sys
from collections import Counter
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import PUBLIC_TRACES, call_cli, needs_public_traces, vectors
from wksgame import Game, read_trace
from wksgame.errors import LimitExceeded
from wksgame.solvers.compiling import compiled
from wksgame.solvers.offline import Optimum, bracket, optimum, pattern_optimum, schedules, tables

sequences = st.lists(st.integers(0, 5), min_size=1, max_size=30)
weight_lists = st.lists(st.sampled_from([1, 1, 2, 3, 7, 20]), min_size=1, max_size=4).map(sorted)


def brute_force(requests, weights):
    costs = dict.fromkeys([(None,) * len(weights)], 0)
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


@pytest.fixture
def no_tables(monkeypatch):
    monkeypatch.setattr(tables, "MAX_CELLS", 0)


def refereed_cost(requests, weights, schedule):
    game = Game("wks", weights, max(requests) + 1)
    for point, server in zip(requests, schedule, strict=True):
        game.answer(point)
        game.answer({server: point})
    return game.cost


def small_cases(seed, count):
    """Up to five servers, with weights that are equal, close, spread, decimal and huge."""
    rng = random.Random(seed)
    for _ in range(count):
        k, scale = rng.randint(1, 5), rng.choice([1, 1, Fraction(1, 8), 10**30, 3**15])
        offset = rng.choice([0, 0, 1])
        weights = sorted(scale * rng.choice([1, 1, 2, 3, 5, 9]) + offset for _ in range(k))
        n = rng.randint(2, 6)
        requests = [rng.randrange(n) for _ in range(rng.randint(1, 24 if k == 5 else 50))]
        yield requests, weights, brute_force(requests, weights)


@pytest.mark.usefixtures("no_tables")
def test_more_effort_narrows_the_price_bounds_around_the_brute_force_optimum():
    still_open = Counter()
    for requests, weights, best in small_cases(1, 70):
        last = Optimum(0, math.inf)
        for effort in (0, 0.0005, 0.002, 0.01, math.inf):
            found = optimum(requests, weights, effort=effort, schedule=True)
            assert last.lower <= found.lower <= best <= found.upper <= last.upper
            assert refereed_cost(requests, weights, found.schedule) == found.upper
            still_open[effort] += found.upper > found.lower * Fraction(101, 100)
            last = found
    assert still_open[0] > 20
    assert still_open[math.inf] < 6


@pytest.mark.parametrize("capacity", [1 << 20, 1])
def test_an_exact_optimum_comes_with_its_schedule(capacity, monkeypatch):
    monkeypatch.setattr(tables, "_MIN_CAPACITY", capacity)
    for requests, weights, best in small_cases(2, 50):
        found = optimum(requests, weights, schedule=True)
        assert (
            found.lower == found.upper == refereed_cost(requests, weights, found.schedule) == best
        )
    assert optimum([], [1], schedule=True).schedule == []


def test_compiled_kernels_agree_with_interpreted_ones(monkeypatch):
    rng = random.Random(3)
    requests = [rng.randrange(40) for _ in range(3000)]
    cases = ["1x7", "2,9", f"{10**30},{3 * 10**30 + 1}"]
    interpreted = [optimum(requests, weights, schedule=True).schedule for weights in cases]
    monkeypatch.setattr(schedules, "_MIN_REQUESTS_TO_COMPILE", 0)
    assert [optimum(requests, weights, schedule=True).schedule for weights in cases] == interpreted


def zipf(count, points):
    odds = [1 / rank for rank in range(1, points + 1)]
    return random.Random(1).choices(range(points), odds, k=count)


def test_the_bounds_are_the_same_on_every_machine():
    found = optimum(zipf(5000, 100), "1,2,4,8,16,32", effort=0.04)
    assert found == Optimum(2610, 2757)  # Stopped early, so any rounding difference would show.
    rng = random.Random(1)
    uniform = [rng.randrange(9) for _ in range(1000)]  # This lasts for several rounds of schedules.
    assert optimum(uniform, "1,2,4,8,16,32", effort=0.05) == Optimum(279, 326)


def test_prices_stop_once_the_bounds_meet_and_the_tables_are_skipped(monkeypatch):
    requests, reports = zipf(3000, 60), []
    with monkeypatch.context() as patch:
        patch.setattr(bracket, "_QUICK_TABLE_SECONDS", math.inf)
        by_tables = optimum(requests, [1, 3, 9, 27])
    monkeypatch.setattr(bracket, "table_optimum", None)
    found = optimum(requests, [1, 3, 9, 27], progress=lambda *report: reports.append(report))
    assert found == by_tables
    assert reports[-1][0] < reports[-1][1] / 2


@pytest.mark.parametrize(
    ("weights", "width"),
    [("1,2,4,8,16,32,64,128", 0.005), ("1x8,5x8", 0.01), ("0.5,1.25,3,7,9", 0.005)],
)
def test_the_bracket_is_narrow(weights, width):
    found = optimum(zipf(5000, 100), weights)
    assert found.upper <= found.lower * (1 + width)


@needs_public_traces
@pytest.mark.parametrize("case", vectors("optimum-brackets")[:3], ids=str)
def test_the_brackets_on_public_traces(case):
    found = optimum(read_trace(PUBLIC_TRACES / case["trace"]).requests, case["weights"])
    assert max(found.lower, case["lower"]) <= min(found.upper, case["upper"])
    assert found.upper <= found.lower * 1.005


def test_a_short_match_loads_no_compiler():
    code = (
        "import sys, wksgame\n"
        "for weights in ('1x9', '1,10', '1,10,100'):\n"
        "    wksgame.play(adversary='zipf', wks='lru', weights=weights, rounds=3000)\n"
        "print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_kernels_compile_where_no_cache_can_be_written():
    kernel = eval("lambda number: number + 1")  # It has no file, so numba has no place for it.
    assert compiled(kernel)(1) == 2


def test_the_schedule_is_recorded_replayed_and_drawn(trace_file, tmp_path):
    opt = ["opt", "--trace", trace_file, "--weights", "0.5,1,2,4", "--json", "--record"]
    bounds = json.loads(call_cli(*opt, tmp_path / "r").stdout)
    replayed = call_cli("replay", tmp_path / "r", "--html", tmp_path / "r.html", "--json")
    result = json.loads(replayed.stdout)
    assert (result["cost"], result["optimum"], result["rounds"]) == (bounds["upper"], bounds, 200)
    assert "the optimum" in (tmp_path / "r.html").read_text("utf-8")
    before = trace_file.read_text()
    assert "overwrite" in call_cli(*opt, trace_file).stderr
    assert trace_file.read_text() == before


def test_decimal_weights_and_text_keys():
    assert optimum(["a", "b", "a", "b"], [0.1, 0.2]).upper == Fraction(3, 10)


def test_the_tables_take_requests_that_never_repeat():
    assert optimum(range(5), [1, 2, 3]) == Optimum(5, 5)


def test_no_requests_cost_nothing():
    assert optimum([], [1, 2]) == Optimum(0, 0)


def test_the_cheapest_pattern_states_its_limit():
    with pytest.raises(LimitExceeded, match="limits are"):
        pattern_optimum(list(range(500)) * 2, [1, 2, 4])
