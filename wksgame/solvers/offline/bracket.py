"""The offline optimum at any size: exact where that is affordable, and proven bounds otherwise.

This module chooses between two methods. *Tables* (dynamic programming) are exact, but grow
exponentially with the number of servers. *Prices* (Lagrangian relaxation) work at any size, and
narrow a *bracket*: a lower and an upper bound, which may or may not meet.
"""

import contextlib
import math
from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np

from ...model.bound import Bound
from ...model.exact import Exact, int_if_whole, scaled_to_whole
from ...model.rules import WeightsLike, parse_weights
from ..effort import Effort, OutOfEffort, effort_seconds
from .prices import Bracket, LagrangianBound
from .schedules import move_counts, replan_by_belady, replan_pair
from .sequence import Requests, RequestSequence
from .tables import table_optimum, table_seconds

DEFAULT_EFFORT = 20.0  # Seconds.

_QUICK_TABLE_SECONDS = 1.0  # If tables take less, prices would not repay importing numba.
_PRICES_SHARE = 0.15  # Otherwise prices first get this share of the tables' estimated time.

Progress: TypeAlias = Callable[[int, int | None], None]


@attrs.frozen
class Optimum(Bound[Exact]):
    """Certified bounds, `lower <= optimum <= upper`. They are equal where the optimum is exact.

    `schedule`, if it was asked for, costs `upper`. It lists the server that serves each request,
    which moves to the requested point unless it stands there already.
    """

    schedule: list[int] | None = attrs.field(default=None, eq=False, repr=False)


def optimum(
    requests: Requests,
    weights: WeightsLike,
    *,
    effort: float | None = None,
    progress: Progress | None = None,
    schedule: bool = False,
) -> Optimum:
    """The least cost of serving requests with hindsight, when servers start off the board.

    Args:
        requests: A sequence of points, or of any hashable keys.
        weights: The servers' weights, as numbers or as text such as `1,10x3`.
        effort: Roughly the most seconds to spend, estimated rather than timed. The default is 20,
            except that three servers are then solved exactly whenever their tables fit.
        progress: Called with the work done and its total, or None.
        schedule: Whether to give the schedule as well.

    Returns:
        Certified bounds, which are equal where the optimum is exact.

    Raises:
        BadInput: An argument is invalid.
    """
    seconds, exact = effort_seconds(effort, DEFAULT_EFFORT), parse_weights(weights)
    sequence = RequestSequence.of(requests)
    if not len(sequence):
        return Optimum(0, 0, [] if schedule else None)
    # Drop the servers that can't help: those beyond one for each point, and those whose one move
    # costs more than serving every request with the lightest server.
    useful = [w for w in exact[: sequence.point_count()] if w <= exact[0] * len(sequence)]
    whole, unit = scaled_to_whole(useful)
    bracket, report = Bracket(sequence, whole), progress or (lambda *_: None)

    # Equal weights and two servers need no tables, since `_quick_bounds` is exact for them.
    is_easy = len(set(whole)) == 1 or len(whole) == 2
    table_time = math.inf if is_easy else table_seconds(sequence, whole)
    table_time_limit = math.inf if effort is None and len(whole) == 3 else seconds
    by_tables = table_time < math.inf and table_time <= table_time_limit
    if not by_tables or table_time > _QUICK_TABLE_SECONDS:
        _quick_bounds(bracket)
        _narrow(bracket, _PRICES_SHARE * table_time if by_tables else seconds, report)
    if by_tables and not bracket.is_closed:
        bracket.lower, best = table_optimum(sequence, whole, report, schedule=schedule)
        bracket.upper, bracket.schedule = bracket.lower, bracket.schedule if best is None else best
    servers = bracket.schedule[np.cumsum(sequence.is_kept) - 1].tolist() if schedule else None
    return Optimum(int_if_whole(bracket.lower * unit), int_if_whole(bracket.upper * unit), servers)


def _quick_bounds(bracket: Bracket) -> None:
    """Set first bounds, which are exact for equal weights and for two servers.

    The lower bound is the fewest possible moves (by Belady's rule), all at the lightest weight. The
    upper bound is the best of a few simple schedules.
    """
    points, weights, k = bracket.requests.points, bracket.weights, len(bracket.weights)
    lightest_count = weights.count(weights[0])
    if lightest_count < 2 <= k:
        replan_pair(schedule := np.zeros_like(points), points, weights, (0, 1))
        bracket.offer(schedule)
        if k == 2:
            bracket.lower = bracket.upper
            return
    elif lightest_count < k:
        replan_by_belady(schedule := np.zeros_like(points), points, lightest_count)
        bracket.offer(schedule)
    replan_by_belady(schedule := np.zeros_like(points), points, k)
    moves = move_counts(schedule, points, k)
    bracket.lower = weights[0] * int(moves.sum())
    # Give the busiest roles in that schedule to the lightest servers.
    busiest_first = np.argsort(np.argsort(-moves, kind="stable")).astype(np.int32)
    bracket.offer(busiest_first[schedule])


def _narrow(bracket: Bracket, seconds: float, progress: Progress) -> None:
    """Narrow the bracket by prices until its bounds meet. Progress is in milliseconds of effort."""
    if bracket.is_closed or not seconds:
        return
    effort, total = Effort(seconds), int(1000 * seconds) if seconds < 1e9 else None
    with contextlib.suppress(OutOfEffort):
        for _ in LagrangianBound(bracket, effort).narrow():
            if bracket.is_closed:
                return
            progress(int(1000 * effort.spent), total)
