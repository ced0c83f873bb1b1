"""The k-table method: the exact optimum in O(k^2 n^(k-2)) a request, for n live points.

Some server stands on the last request, so table `i` holds the least cost with server `i` there,
indexed by where the others are. The k tables lie in one flat array, and the slices that a request
reads and writes for every pair of servers are gathered at once: numpy's cost is per call.
"""

from collections.abc import Callable, Sequence
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from ..arrays import Numbers
from .sequence import NextUses

_ANYWHERE = 0
_UNMOVED = 1  # On a free start: a server that can still turn out to stand on any new point.
_FIRST_SLOT = 2
_REPORT_EVERY = 256


def unreachable_cost(weights: Sequence[int], length: int) -> int:
    return 4 * (length + 1) * sum(weights)


def number_type(weights: Sequence[int], length: int) -> type:
    """Machine integers where they can't overflow, and Python's otherwise."""
    return np.int64 if unreachable_cost(weights, length) < 2**62 else object


def table_cells(k: int, live: int) -> int:
    return int(k * (live + _FIRST_SLOT) ** (k - 1))


def cells_per_request(k: int, live: int) -> int:
    return int(k * (k - 1) * (live + _FIRST_SLOT) ** (k - 2))


class _Slices:
    """For each `(table, server)`, the flat indices of the cells with that server on one slot."""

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
        self.anywhere: NDArray[np.int64] = np.array(bases).ravel()
        self._strides: NDArray[np.int64] = np.repeat(strides, len(bases[0]))
        # Small tables are all overhead, so their few slices are worth keeping.
        self._kept = [self._at(slot) for slot in range(size)] if size <= 16 and k <= 5 else None

    def _at(self, slot: int) -> NDArray[np.int64]:
        return self.anywhere + slot * self._strides

    def __getitem__(self, slot: int) -> NDArray[np.int64]:
        return self._kept[slot] if self._kept else self._at(slot)


def table_optimum(
    requests: NextUses,
    weights: Sequence[int],
    *,
    free_start: bool = False,
    advance: Callable[[int], None] = lambda requests: None,
) -> int:
    """The least cost from off the board or, with `free_start`, from wherever suits best."""
    k, size = len(weights), requests.peak_live() + _FIRST_SLOT
    dtype, unreachable = (
        number_type(weights, len(requests)),
        unreachable_cost(weights, len(requests)),
    )
    pairs = list(permutations(range(k), 2))  # (the server that takes over, the one it relieves)
    read = _Slices([(relieved, taker) for taker, relieved in pairs], k, size)
    write = _Slices(pairs, k, size)

    def per_cell(values: list[int]) -> Numbers:
        return np.repeat(np.array(values, dtype), size ** (k - 2))

    # Leaderboard i is stored less `time * weights[i]`, so that it rises for free.
    taker_weight = per_cell([weights[taker] for taker, _ in pairs])
    drift = per_cell([weights[relieved] - weights[taker] for taker, relieved in pairs])
    conversion = -taker_weight

    tables: Numbers = np.full((k,) + (size,) * (k - 1), unreachable, dtype)
    if free_start:
        tables[(slice(None),) + (slice(_FIRST_SLOT),) * (k - 1)] = 0
    else:
        tables[(slice(None),) + (_ANYWHERE,) * (k - 1)] = weights
    cells = tables.reshape(-1)

    left = None
    for time, (before, after) in enumerate(requests.slots(_FIRST_SLOT)):
        if time:
            costs = cells[read.anywhere] + taker_weight
            if before is not None or free_start:
                np.minimum(costs, cells[read[before or _UNMOVED]], out=costs)
            costs += conversion
            conversion += drift
            np.minimum.at(cells, write.anywhere, costs)
            if left is not None:
                np.minimum.at(cells, write[left], costs)
        if before is None and after is not None:
            born = write[after]
            cells[born] = unreachable
            if free_start:
                cells[born] = cells[write[_UNMOVED]]
        left = after
        if time % _REPORT_EVERY == _REPORT_EVERY - 1:
            advance(_REPORT_EVERY)
    ends = cells[:: size ** (k - 1)].tolist()
    return int(min(end + (len(requests) - 1) * w for end, w in zip(ends, weights, strict=True)))
