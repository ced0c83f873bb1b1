"""Back-pointers for the offline optimum's cost tables, from which its schedule is recovered."""

import numpy as np

from ..arrays import BoolArray, Indices
from ..compiling import compiled
from .schedules import Schedule

_MIN_CAPACITY = 1 << 20  # The fewest events that the arrays have room for.


class Takeovers:
    """A forest of takeovers: events in which a server serves a request after a different server.

    An event's parent is the takeover before it in the same schedule. Each cell of the cost tables
    points to the last event of its cheapest schedule. When the arrays fill up, the events that no
    cell leads to are discarded.
    """

    def __init__(self, k: int, cells: int) -> None:
        self._k, self._count = k, k
        self._events = np.arange(max(_MIN_CAPACITY, k))  # Each is time * k + server.
        self._parents = np.full(len(self._events), -1)
        self._latest = np.repeat(np.arange(k), cells // k)  # Each cell's last event.

    def record(
        self, time: int, takers: Indices, sources: Indices, wins: list[tuple[Indices, BoolArray]]
    ) -> None:
        """Record the takeovers at `time` that gave some cell its cost.

        In candidate `i`, server `takers[i]` takes over from the schedule in cell `sources[i]`. Each
        of `wins` has every candidate's target cell, and whether the candidate is cheapest there.
        """
        [useful] = np.logical_or.reduce([won for _, won in wins]).nonzero()
        if self._count + len(useful) > len(self._events):
            self._collect_garbage(len(useful))
        fresh = slice(self._count, self._count + len(useful))
        self._events[fresh] = time * self._k + takers[useful]
        self._parents[fresh] = self._latest[sources[useful]]
        for targets, won in wins:
            self._latest[targets[won]] = self._count + won[useful].nonzero()[0]
        self._count = fresh.stop

    def _collect_garbage(self, needed: int) -> None:
        is_live = np.zeros(self._count, bool)
        is_live[self._latest] = True
        compiled(_mark_ancestors)(is_live, self._parents)
        renumbered = np.append(np.cumsum(is_live) - 1, -1)
        events = self._events[: self._count][is_live]
        parents = renumbered[self._parents[: self._count][is_live]]
        self._latest, self._count = renumbered[self._latest], len(events)
        # Free space in proportion to the work just done keeps the amortised cost constant.
        room = np.zeros(max(len(events), len(self._latest) // 2, needed, _MIN_CAPACITY), np.int64)
        self._events, self._parents = np.append(events, room), np.append(parents, room)

    def schedule(self, cell: int, requests: int) -> Schedule:
        """The server for each request, in the schedule ending in `cell`."""
        schedule, event = np.empty(requests, np.int32), self._latest[cell]
        while event >= 0:
            time, server = divmod(int(self._events[event]), self._k)
            schedule[time:requests] = server
            requests, event = time, self._parents[event]
        return schedule


def _mark_ancestors(is_live: BoolArray, parents: Indices) -> None:
    for event in range(len(is_live) - 1, -1, -1):
        if is_live[event] and parents[event] >= 0:
            is_live[parents[event]] = True
