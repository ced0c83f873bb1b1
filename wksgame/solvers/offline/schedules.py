"""Schedules, and the two cases in which the best one takes about linear time.

A schedule names the server that serves each request. A server moves only when it must.
"""

import heapq
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..arrays import Indices, Numbers
from ..compiling import compiled, interpreted

Points: TypeAlias = NDArray[np.int32]
Schedule: TypeAlias = NDArray[np.int32]

_WORTH_COMPILING = 400_000  # Requests, for a kernel that is run just once.


def moves_of(schedule: Schedule, points: Points, k: int) -> Indices:
    """How often each server moves."""
    order = np.argsort(schedule.astype(np.min_scalar_type(k)), kind="stable")
    servers, places = schedule[order], points[order]
    is_move = (np.diff(servers, prepend=-1) != 0) | (np.diff(places, prepend=-1) != 0)
    return np.bincount(servers[is_move], minlength=k)


def _ready(kernel: Callable[..., None], requests: int, *, often: bool) -> Callable[..., None]:
    return compiled(kernel) if often or requests >= _WORTH_COMPILING else interpreted(kernel)


def replan_equals(schedule: Schedule, points: Points, servers: int, *, often: bool = False) -> None:
    """Let the first `servers` share their requests by Belady's rule, which moves them least."""
    per_point = np.full((2, int(points.max()) + 1), -1)
    scratch = np.empty(len(points), np.int64), *per_point, np.full(servers, -1)
    _ready(_belady, len(points), often=often)(schedule, points, *scratch)


def _belady(
    schedule: Schedule,
    points: Points,
    next_use: Indices,
    seen_at: Indices,
    server_on: Indices,
    point_of: Indices,
) -> None:
    """On a miss, move the server whose point is needed last."""
    never, servers = len(points), len(point_of)
    for time in range(never - 1, -1, -1):
        if schedule[time] < servers:
            next_use[time] = never if seen_at[points[time]] < 0 else seen_at[points[time]]
            seen_at[points[time]] = time
    # Servers by when they are next needed, the latest first. Entries from the past sink unseen.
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
    often: bool = False,
) -> None:
    """Let two servers serve as cheaply as they can whatever the others don't stand on."""
    n, (first, second) = int(points.max()) + 1, pair
    unreachable = 4 * (len(points) + 1) * (weights[first] + weights[second])
    fits = unreachable < 1 << 62
    scratch = (
        *(np.full(len(weights), -1), np.zeros(n, np.int64), np.empty(len(points), np.int64)),
        np.full(2 * n, unreachable, np.int64 if fits else object),
        *(np.zeros(2 * n, np.int64), np.empty(2 * len(points), np.int64)),
    )
    kernel = _ready(_best_pair, len(points), often=often) if fits else interpreted(_best_pair)
    kernel(schedule, points, first, second, weights[first], weights[second], *scratch)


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
    table: Numbers,
    table_since: Indices,
    relieved_since: Indices,
) -> None:
    """The k-table method at k = 2. Even entries are for the first server, and odd for the second.

    `table[2 * p]` is the least cost with the first on the last request and the second on `p`, less
    the first's weight for each step, so that the whole table rises for free. With each cost goes
    the request at which that server took over, and with each takeover the one before it.
    """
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

    # The least cost with each server on the last request, and the other anywhere.
    by_first, by_second, first_since, second_since, steps = first_weight, second_weight, 0, 0, 0
    for at in range(1, count):
        here, left = 2 * points[times[at]], 2 * points[times[at - 1]]
        if here == left:
            continue
        first_takes = min(by_second + first_weight, table[here + 1] + steps * second_weight)
        second_takes = min(by_first + second_weight, table[here] + steps * first_weight)
        first_waited = first_takes < by_second + first_weight
        second_waited = second_takes < by_first + second_weight
        relieved_since[2 * at] = table_since[here + 1] if first_waited else second_since
        relieved_since[2 * at + 1] = table_since[here] if second_waited else first_since
        steps += 1
        table[left] = first_takes - steps * first_weight
        table[left + 1] = second_takes - steps * second_weight
        table_since[left] = table_since[left + 1] = at
        by_first, by_second = by_first + first_weight, by_second + second_weight
        if first_takes <= by_first:
            by_first, first_since = first_takes, at
        if second_takes <= by_second:
            by_second, second_since = second_takes, at

    side, since = (0, first_since) if by_first <= by_second else (1, second_since)
    while count:
        for at in range(since, count):
            schedule[times[at]] = second if side else first
        count, since, side = since, relieved_since[2 * since + side], 1 - side
