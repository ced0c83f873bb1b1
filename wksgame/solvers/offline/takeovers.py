"""How each cell of the tables came by its cost, so that the best schedule can be read back."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Flags, Indices
from ..compiling import compiled
from .schedules import Schedule

_ROOM = 1 << 20


class Takeovers:
    """A tree of the moments at which one server took over from another, each under the one before.

    Every cell points into it. The branches that no cell leads to any more are cut now and then.
    """

    def __init__(self, k: int, cells: int) -> None:
        self._k, self._count = k, k
        self._events = np.arange(max(_ROOM, k))  # The time, times k, plus the server.
        self._parents = np.full(len(self._events), -1)
        self._latest = np.repeat(np.arange(k), cells // k)  # For each cell.

    def note(
        self, time: int, takers: Indices, sources: Indices, wins: Sequence[tuple[Indices, Flags]]
    ) -> None:
        """Each taker came from a source cell, and where it won, set the cost of a target cell."""
        [useful] = np.logical_or.reduce([won for _, won in wins]).nonzero()
        if self._count + len(useful) > len(self._events):
            self._make_room(len(useful))
        fresh = slice(self._count, self._count + len(useful))
        self._events[fresh] = time * self._k + takers[useful]
        self._parents[fresh] = self._latest[sources[useful]]
        for targets, won in wins:
            self._latest[targets[won]] = self._count + won[useful].nonzero()[0]
        self._count = fresh.stop

    def _make_room(self, needed: int) -> None:
        is_live = np.zeros(self._count, bool)
        is_live[self._latest] = True
        compiled(_mark_ancestors)(is_live, self._parents)
        renumbered = np.append(np.cumsum(is_live) - 1, -1)
        events = self._events[: self._count][is_live]
        parents = renumbered[self._parents[: self._count][is_live]]
        self._latest, self._count = renumbered[self._latest], len(events)
        # Room for as many again as a cut has to look at, so that cuts take a constant share.
        room = np.zeros(max(len(events), len(self._latest) // 2, needed, _ROOM), np.int64)
        self._events, self._parents = np.append(events, room), np.append(parents, room)

    def schedule(self, cell: int, requests: int) -> Schedule:
        schedule, event = np.empty(requests, np.int32), self._latest[cell]
        while event >= 0:
            time, server = divmod(int(self._events[event]), self._k)
            schedule[time:requests] = server
            requests, event = time, self._parents[event]
        return schedule


def _mark_ancestors(is_live: Flags, parents: Indices) -> None:
    for event in range(len(is_live) - 1, -1, -1):
        if is_live[event] and parents[event] >= 0:
            is_live[parents[event]] = True
