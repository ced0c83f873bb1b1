"""The exact offline optimum by dynamic programming on k tables (the k-table method).

Some server stands on the latest request, so table `i` holds the least cost with server `i` there,
indexed by where the other servers are. An index is `_ANYWHERE`, or the *slot* of a *live* point: a
point that has been requested and will be again. A request takes O(k^2 n^(k-2)) time for n live
points. Each numpy call has a fixed overhead, so the tables lie in one flat array, and one call
reads or writes the slices for all pairs of servers.
"""

import math
from collections.abc import Callable, Sequence
from itertools import permutations

import numpy as np

from ..arrays import BoolArray, ExactInts, Indices
from ..compiling import compiled
from .schedules import Schedule, number_type, unreachable_cost
from .sequence import RequestSequence

MAX_CELLS = 1 << 24  # 128 MB of tables: 2,363 live points for three servers, 160 for four.

_ANYWHERE = 0
_FIRST_SLOT = 1
_REPORT_EVERY = 256  # Requests between progress reports.
_MIN_CAPACITY = 1 << 20  # The fewest takeovers that there is room for.

# Effort is counted from these typical costs, never from a clock, so that bounds are repeatable.
_SECONDS_PER_REQUEST = 10e-6
_SECONDS_PER_CELL = 25e-9
_BIG_NUMBER_SLOWDOWN = 10


def table_seconds(requests: RequestSequence, weights: Sequence[int]) -> float:
    """The estimated running time of `table_optimum`, or infinity if its tables are too large."""
    k, size = len(weights), requests.peak_live() + _FIRST_SLOT
    if k >= MAX_CELLS.bit_length() or k * size ** (k - 1) > MAX_CELLS:
        return math.inf
    slowdown = _BIG_NUMBER_SLOWDOWN if number_type(weights, len(requests)) is object else 1
    cells = k * (k - 1) * int(size ** (k - 2)) * slowdown
    return len(requests) * (_SECONDS_PER_REQUEST + cells * _SECONDS_PER_CELL)


class _Slices:
    """`slices[slot]` indexes, for each `(table, server)`, the cells with the server on `slot`."""

    def __init__(self, pairs: Sequence[tuple[int, int]], k: int, size: int) -> None:
        bases, strides = [], []
        for table, server in pairs:
            axes = [other for other in range(k) if other != table]
            stride = {other: size**place for place, other in enumerate(reversed(axes))}
            strides.append([stride.pop(server)])
            base = np.array([table * size ** (k - 1)])
            for step in stride.values():
                base = np.add.outer(base, np.arange(size) * step).ravel()
            bases.append(base)
        self.anywhere: Indices = np.array(bases).ravel()
        self._strides: Indices = np.repeat(strides, len(bases[0]))
        # For small tables, computing the indices would dominate the time, so they are cached.
        self._cached = [self._at(slot) for slot in range(size)] if size <= 16 and k <= 5 else None

    def _at(self, slot: int) -> Indices:
        return self.anywhere + slot * self._strides

    def __getitem__(self, slot: int) -> Indices:
        return self._cached[slot] if self._cached else self._at(slot)


def table_optimum(
    requests: RequestSequence,
    weights: Sequence[int],
    progress: Callable[[int, int], None],
    *,
    schedule: bool = False,
) -> tuple[int, Schedule | None]:
    """The optimum and, if `schedule` is set, an optimal schedule, which about doubles the work."""
    k, size = len(weights), requests.peak_live() + _FIRST_SLOT
    dtype = number_type(weights, len(requests))
    unreachable = unreachable_cost(weights, len(requests))
    # In each pair, the `taker` serves this request, and the `relieved` server served the last one.
    pairs = list(permutations(range(k), 2))
    read = _Slices([(relieved, taker) for taker, relieved in pairs], k, size)
    write = _Slices(pairs, k, size)

    def per_cell(values: list[int]) -> ExactInts:
        return np.repeat(np.array(values, dtype), size ** (k - 2))

    # Table i is stored less `time * weights[i]`, so a move of server i needs no update. Adding
    # `conversion` turns a value in the relieved server's table into a value in the taker's.
    taker_weight = per_cell([weights[taker] for taker, _ in pairs])
    conversion_step = per_cell([weights[relieved] - weights[taker] for taker, relieved in pairs])
    conversion = -taker_weight

    tables: ExactInts = np.full((k,) + (size,) * (k - 1), unreachable, dtype)
    tables[(slice(None),) + (_ANYWHERE,) * (k - 1)] = weights
    cells = tables.reshape(-1)
    history = _Takeovers(k, len(cells)) if schedule else None
    takers = np.repeat([taker for taker, _ in pairs], size ** (k - 2))

    previous = None  # The previous request's slot, if its point is still live.
    for time, (before, after) in enumerate(requests.slots(_FIRST_SLOT)):
        if time:
            # The taker either moves here from anywhere, or was already waiting on this point.
            costs, sources = cells[read.anywhere] + taker_weight, read.anywhere
            if before is not None:
                waited = cells[waiting := read[before]]
                if history:
                    sources = np.where(waited < costs, waiting, sources)
                np.minimum(costs, waited, out=costs)
            costs += conversion
            conversion += conversion_step
            targets = [write.anywhere] if previous is None else [write.anywhere, write[previous]]
            for target in targets:
                np.minimum.at(cells, target, costs)
            if history:
                history.record(time, takers, sources, [(t, cells[t] == costs) for t in targets])
        if before is None and after is not None:
            cells[write[after]] = unreachable  # Clear the costs of the slot's previous point.
        previous = after
        if time % _REPORT_EVERY == 0:
            progress(time, len(requests))
    ends = cells[:: size ** (k - 1)].tolist()
    totals = [end + (len(requests) - 1) * w for end, w in zip(ends, weights, strict=True)]
    last_cell = totals.index(min(totals)) * size ** (k - 1)
    return int(min(totals)), history.schedule(last_cell, len(requests)) if history else None


class _Takeovers:
    """Back-pointers for the tables, from which the optimal schedule is recovered.

    A *takeover* is an event in which a server serves a request after a different server. An event's
    parent is the takeover before it in the same schedule. Each cell points to the last event of its
    cheapest schedule. When the arrays fill up, the events that no cell leads to are discarded.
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
