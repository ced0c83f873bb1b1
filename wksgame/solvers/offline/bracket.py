"""The optimum at any size: exact where that is affordable, and certified bounds beyond."""

import contextlib
import math
from collections.abc import Callable
from typing import TypeAlias

import attrs
import numpy as np

from ...model.exact import Exact, scaled_to_whole, simplest
from ...model.rules import WeightsLike, parse_weights
from ..effort import Effort, OutOfEffort, effort_seconds
from .prices import Bracket, LagrangianBound
from .schedules import moves_of, replan_equals, replan_pair
from .sequence import NextUses, Requests
from .tables import table_optimum, table_seconds

DEFAULT_EFFORT = 20.0

_QUICK_TABLES = 1.0  # Seconds. Below this, prices would not repay importing numba.
_TRIAL_SHARE = 0.15  # Of the tables' time, for prices to try to close the gap first.

Progress: TypeAlias = Callable[[int, int | None], None]


@attrs.frozen
class Optimum:
    """Certified bounds, `lower <= optimum <= upper`. They are equal where the optimum is exact.

    `schedule`, if it was asked for, costs `upper`. It has the server that serves each request, and
    that server moves there unless it stands there already.
    """

    lower: Exact
    upper: Exact
    schedule: list[int] | None = attrs.field(default=None, eq=False, repr=False)


def optimum(
    requests: Requests,
    weights: WeightsLike,
    *,
    effort: float | None = None,
    progress: Progress | None = None,
    schedule: bool = False,
) -> Optimum:
    """The least cost of serving requests with hindsight, from off the board.

    Args:
        requests: A sequence of points, or of any hashable keys.
        weights: The servers' weights, as numbers or as text such as `1,10x3`.
        effort: Roughly the most seconds to spend, counted from the work. Without it, three
            servers are solved exactly whenever their tables fit, and anything else gets 20.
        progress: Called with the work done and its total, or None.
        schedule: Whether to give the schedule as well.

    Returns:
        Certified bounds, which are equal where the optimum is exact.

    Raises:
        BadInput: An argument is invalid.
    """
    seconds, exact = effort_seconds(effort, DEFAULT_EFFORT), parse_weights(weights)
    uses = NextUses.of(requests)
    if not len(uses):
        return Optimum(0, 0, [] if schedule else None)
    # No schedule gains from more servers than points, or from one that outweighs a whole schedule.
    useful = [weight for weight in exact[: uses.distinct()] if weight <= exact[0] * len(uses)]
    whole, unit = scaled_to_whole(useful)
    bracket, report = Bracket(uses, whole), progress or (lambda *_: None)

    needed = table_seconds(uses, whole) if len(set(whole)) > 1 and len(whole) > 2 else math.inf
    by_tables = needed < math.inf and (needed <= seconds or (effort is None and len(whole) == 3))
    if not by_tables or needed > _QUICK_TABLES:
        _quick_bounds(bracket)
        _narrow(bracket, _TRIAL_SHARE * needed if by_tables else seconds, report)
    if by_tables and not bracket.is_closed:
        bracket.lower, best = table_optimum(uses, whole, report, schedule=schedule)
        bracket.upper, bracket.schedule = bracket.lower, bracket.schedule if best is None else best
    servers = bracket.schedule[np.cumsum(uses.is_kept) - 1].tolist() if schedule else None
    return Optimum(simplest(bracket.lower * unit), simplest(bracket.upper * unit), servers)


def _quick_bounds(bracket: Bracket) -> None:
    """Exact for equal weights and for two servers. Otherwise, the fewest moves at the lightest
    weight are a lower bound, and a few plain schedules give an upper one."""
    points, weights, k = bracket.requests.points, bracket.weights, len(bracket.weights)
    lightest = weights.count(weights[0])
    if lightest < 2 <= k:
        replan_pair(schedule := np.zeros_like(points), points, weights, (0, 1))
        bracket.offer(schedule)
        if k == 2:
            bracket.lower = bracket.upper
            return
    elif lightest < k:
        replan_equals(schedule := np.zeros_like(points), points, lightest)
        bracket.offer(schedule)
    replan_equals(schedule := np.zeros_like(points), points, k)
    moves = moves_of(schedule, points, k)
    bracket.lower = weights[0] * int(moves.sum())
    busiest_first = np.argsort(np.argsort(-moves, kind="stable")).astype(np.int32)
    bracket.offer(busiest_first[schedule])


def _narrow(bracket: Bracket, seconds: float, progress: Progress) -> None:
    if bracket.is_closed or not seconds:
        return
    effort, total = Effort(seconds), int(1000 * seconds) if seconds < 1e9 else None
    with contextlib.suppress(OutOfEffort):
        for _ in LagrangianBound(bracket, effort).narrow():
            if bracket.is_closed:
                return
            progress(int(1000 * effort.spent), total)
