"""Schedules, and optimal ones in near-linear time for equal weights and for two servers.

A schedule names the server that serves each request. A server moves only when it must. The
`replan_` functions improve part of a schedule in place.
"""

import heapq
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..arrays import ExactInts, Indices
from ..compiling import compiled, interpreted

Points: TypeAlias = NDArray[np.int32]
Schedule: TypeAlias = NDArray[np.int32]

_MIN_REQUESTS_TO_COMPILE = 400_000  # Below this, a single run is quicker without numba.


def unreachable_cost(weights: Sequence[int], length: int) -> int:
    """A stand-in for infinity, well above the cost of any schedule of `length` requests."""
    return 4 * (length + 1) * sum(weights)


def number_type(weights: Sequence[int], length: int) -> type:
    """Machine integers where they can't overflow, and Python's otherwise."""
    return np.int64 if unreachable_cost(weights, length) < 2**62 else object


def move_counts(schedule: Schedule, points: Points, k: int) -> Indices:
    """How often each server moves."""
    order = np.argsort(schedule.astype(np.min_scalar_type(k)), kind="stable")
    servers, places = schedule[order], points[order]
    is_move = (np.diff(servers, prepend=-1) != 0) | (np.diff(places, prepend=-1) != 0)
    return np.bincount(servers[is_move], minlength=k)


def _runnable(kernel: Callable[..., None], requests: int, reused: bool) -> Callable[..., None]:
    """The kernel, compiled if the input is long or the kernel will be `reused` many times."""
    is_worthwhile = reused or requests >= _MIN_REQUESTS_TO_COMPILE
    return compiled(kernel) if is_worthwhile else interpreted(kernel)


def replan_by_belady(
    schedule: Schedule, points: Points, servers: int, *, reused: bool = False
) -> None:
    """Reassign the requests of the first `servers` servers among them, with the fewest moves."""
    per_point = np.full((2, int(points.max()) + 1), -1)
    scratch = np.empty(len(points), np.int64), *per_point, np.full(servers, -1)
    _runnable(_belady, len(points), reused)(schedule, points, *scratch)


def _belady(
    schedule: Schedule,
    points: Points,
    next_use: Indices,
    seen_at: Indices,
    server_on: Indices,
    point_of: Indices,
) -> None:
    """Belady's rule: on a miss, move the server whose point is next requested latest."""
    never, servers = len(points), len(point_of)
    for time in range(never - 1, -1, -1):
        if schedule[time] < servers:
            next_use[time] = never if seen_at[points[time]] < 0 else seen_at[points[time]]
            seen_at[points[time]] = time
    # A heap of servers, with the one needed latest on top. An outdated entry has a time in the
    # past, so it never reaches the top, and such entries are only removed to save memory.
    latest = [(-never, server) for server in range(servers)]
    for time in range(never):
        if schedule[time] < servers:
            point = points[time]
            if server_on[point] < 0:
                server = heapq.heappop(latest)[1]
                if point_of[server] >= 0:
                    server_on[point_of[server]] = -1
                server_on[point], point_of[server] = server, point
            schedule[time] = server_on[point]
            heapq.heappush(latest, (-next_use[time], server_on[point]))
            if len(latest) > 2 * servers + 64:
                latest = [entry for entry in latest if -entry[0] > time]
                heapq.heapify(latest)


def replan_pair(
    schedule: Schedule,
    points: Points,
    weights: Sequence[int],
    pair: tuple[int, int],
    *,
    reused: bool = False,
) -> None:
    """Reassign two servers' requests as cheaply as possible, without moving any other server."""
    n, (first, second) = int(points.max()) + 1, pair
    both = weights[first], weights[second]
    dtype = number_type(both, len(points))
    table: ExactInts = np.full(2 * n, unreachable_cost(both, len(points)), dtype)
    scratch = (
        *(np.full(len(weights), -1), np.zeros(n, np.int64), np.empty(len(points), np.int64)),
        *(table, np.zeros(2 * n, np.int64), np.empty(2 * len(points), np.int64)),
    )
    fits = dtype is not object
    kernel = _runnable(_best_pair, len(points), reused) if fits else interpreted(_best_pair)
    kernel(schedule, points, first, second, *both, *scratch)


def _best_pair(
    schedule: Schedule,
    points: Points,
    first: int,
    second: int,
    first_weight: int,
    second_weight: int,
    point_of: Indices,
    last_visitor: Indices,
    times: Indices,
    table: ExactInts,
    table_since: Indices,
    relieved_since: Indices,
) -> None:
    """Dynamic programming over *takeovers*: requests where the serving server changes.

    `table[2 * p]` is the least cost with the first server on the latest request and the second on
    point `p`. It is stored less `steps * first_weight`, so that a move of the first server needs no
    update. `table[2 * p + 1]` is the same with the servers swapped. To recover the schedule,
    `table_since` has the request at which each entry's serving server took over, and
    `relieved_since` links each takeover to the one before it.
    """
    # List in `times` the requests that the pair must serve, as no other server stands on them.
    count = 0
    for time in range(len(points)):
        server, point = schedule[time], points[time]
        if server != first and server != second:
            point_of[server], last_visitor[point] = point, server
        elif point_of[last_visitor[point]] == point:
            schedule[time] = last_visitor[point]
        else:
            times[count] = time
            count += 1

    # `by_first` is the least cost with the first server on the latest request and the second
    # anywhere, and `first_since` is when the first took over. Likewise for the second server.
    by_first, by_second, first_since, second_since, steps = first_weight, second_weight, 0, 0, 0
    for at in range(1, count):
        here, previous = 2 * points[times[at]], 2 * points[times[at - 1]]
        if here == previous:
            continue
        # A server takes over either by moving to the point, or because it was waiting there.
        first_takes = min(by_second + first_weight, table[here + 1] + steps * second_weight)
        second_takes = min(by_first + second_weight, table[here] + steps * first_weight)
        first_waited = first_takes < by_second + first_weight
        second_waited = second_takes < by_first + second_weight
        relieved_since[2 * at] = table_since[here + 1] if first_waited else second_since
        relieved_since[2 * at + 1] = table_since[here] if second_waited else first_since
        steps += 1
        table[previous] = first_takes - steps * first_weight
        table[previous + 1] = second_takes - steps * second_weight
        table_since[previous] = table_since[previous + 1] = at
        by_first, by_second = by_first + first_weight, by_second + second_weight
        if first_takes <= by_first:
            by_first, first_since = first_takes, at
        if second_takes <= by_second:
            by_second, second_since = second_takes, at

    # Follow the takeovers backwards from the cheaper ending.
    side, since = (0, first_since) if by_first <= by_second else (1, second_since)
    while count:
        for at in range(since, count):
            schedule[times[at]] = second if side else first
        count, since, side = since, relieved_since[2 * since + side], 1 - side
