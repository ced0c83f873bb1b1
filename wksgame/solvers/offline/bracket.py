"""The optimum at any size: exact where that is affordable, and certified bounds beyond."""

import bisect
import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import attrs

from ...errors import BadInput
from ...model.exact import Exact, scaled_to_whole, simplest
from ...model.rules import WeightsLike, parse_weights
from ...text import brief
from .linear import belady_moves, two_server_optimum
from .sequence import NextUses, Requests
from .tables import cells_per_request, number_type, table_cells, table_optimum

MAX_CELLS = 1 << 24  # 128 MB of tables: 2,362 live points for three servers, 159 for four.
DEFAULT_EFFORT = 20.0

# Effort is counted from these typical costs, never from a clock, so that bounds are repeatable.
_SECONDS_PER_REQUEST = 10e-6
_SECONDS_PER_CELL = 25e-9
_BIG_NUMBER_SLOWDOWN = 10

Progress: TypeAlias = Callable[[int, int | None], None]


@attrs.frozen
class Optimum:
    """Certified bounds, `lower <= optimum <= upper`. They are equal where the optimum is exact."""

    lower: Exact
    upper: Exact


def optimum(
    requests: Requests,
    weights: WeightsLike,
    *,
    effort: float | None = None,
    progress: Progress | None = None,
) -> Optimum:
    """The least cost of serving requests with hindsight, from off the board.

    Args:
        requests: A sequence of points, or of any hashable keys.
        weights: The servers' weights, as numbers or as text such as `1,10x3`.
        effort: Roughly the most seconds to spend on tables. Without it, three servers are solved
            exactly whenever their tables fit, and anything else gets 20.
        progress: Called with the work done and its total.

    Returns:
        Certified bounds, which are equal where the optimum is exact.

    Raises:
        BadInput: An argument is invalid.
    """
    if effort is not None and not effort >= 0:
        raise BadInput(f"effort must be a number of seconds, not {brief(effort)}")
    whole, unit = scaled_to_whole(parse_weights(weights))
    lower, upper = _bracket(NextUses.of(requests), whole, effort, progress or (lambda *_: None))
    return Optimum(simplest(lower * unit), simplest(upper * unit))


def _bracket(
    requests: NextUses, weights: list[int], effort: float | None, progress: Progress
) -> tuple[int, int]:
    if not len(requests):
        return 0, 0
    # No schedule gains from more servers than points, or from one that outweighs a whole schedule.
    weights = [w for w in weights[: requests.distinct()] if w <= weights[0] * len(requests)]
    k = len(weights)
    if weights[0] == weights[-1]:
        exact = weights[0] * sum(belady_moves(requests, k))
        return exact, exact
    if k == 2:
        exact = two_server_optimum(requests, *weights)
        return exact, exact

    live = requests.peak_live()
    budget = DEFAULT_EFFORT if effort is None else effort
    affordable = (effort is None and k == 3) or _seconds(requests, weights, live) <= budget
    if affordable and _fits(k, live):
        advance = _counter(progress, len(requests))
        exact = table_optimum(requests, weights, advance=advance)
        return exact, exact

    lower, upper = _quick_bounds(requests, weights)
    if lower < upper and (by_windows := _window_bounds(requests, weights, budget, progress)):
        return max(lower, by_windows[0]), min(upper, by_windows[1])
    return lower, upper


def _fits(k: int, live: int) -> bool:
    return k < MAX_CELLS.bit_length() and table_cells(k, live) <= MAX_CELLS


def _seconds(requests: NextUses, weights: Sequence[int], live: int) -> float:
    if not _fits(len(weights), live):
        return math.inf
    slowdown = _BIG_NUMBER_SLOWDOWN if number_type(weights, len(requests)) is object else 1
    cells = cells_per_request(len(weights), live) * slowdown
    return len(requests) * (_SECONDS_PER_REQUEST + cells * _SECONDS_PER_CELL)


def _counter(progress: Progress, total: int) -> Callable[[int], None]:
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        progress(done, total)

    return advance


def _quick_bounds(requests: NextUses, weights: Sequence[int]) -> tuple[int, int]:
    """Below: every one of the fewest moves at the lightest weight. Above: some real schedules."""

    def priced(moves: list[int]) -> int:
        return sum(weight * count for weight, count in zip(weights, moves, strict=False))

    fewest = belady_moves(requests, len(weights))
    schedules = [priced(fewest), two_server_optimum(requests, *weights[:2])]
    if (lightest := weights.count(weights[0])) > 2:
        schedules.append(priced(belady_moves(requests, lightest)))
    return weights[0] * sum(fewest), min(schedules)


def _window_bounds(
    requests: NextUses, weights: list[int], budget: float, progress: Progress
) -> tuple[int, int] | None:
    """Solve windows twice: from a free start for a lower bound, from off the board for an upper."""
    k = len(weights)
    sizes = range(k + 1, max(k + 2, requests.peak_live() + 1))
    within_budget = bisect.bisect_right(
        sizes, budget, key=lambda live: 2 * _seconds(requests, weights, live)
    )
    if not _fits(k, live := sizes[max(within_budget - 1, 0)]):
        return None
    # When even the smallest tables cost too much, they get a prefix and quick bounds get the rest.
    solved = int(len(requests) * min(1, budget / (2 * _seconds(requests, weights, live))))
    advance = _counter(progress, 2 * solved)
    lower = upper = 0
    for index, window in enumerate(_windows(requests.part(0, solved), live)):
        from_off_board = table_optimum(window, weights, advance=advance)
        upper += from_off_board
        if index == 0:
            lower += from_off_board
        else:
            lower += table_optimum(window, weights, free_start=True, advance=advance)
    if solved < len(requests):
        rest_lower, rest_upper = _quick_bounds(requests.part(solved, len(requests)), weights)
        lower += max(0, rest_lower - k * weights[0])
        upper += rest_upper
    return lower, upper


def _windows(requests: NextUses, live: int) -> Iterator[NextUses]:
    """Cut `requests` into the longest runs that have at most `live` live points."""
    start = 0

    def live_within(length: int) -> int:
        return requests.part(start, start + length).peak_live()

    while start < len(requests):
        reach = 1
        while start + reach < len(requests) and live_within(reach) <= live:
            reach *= 2
        length = bisect.bisect_right(range(reach + 1), live, lo=reach // 2, key=live_within) - 1
        yield requests.part(start, start + length)
        start += length
