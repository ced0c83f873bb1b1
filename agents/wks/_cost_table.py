"""The dynamic program behind `planner`, for two or more servers."""

import copy
import itertools
from collections.abc import Sequence
from typing import Self, TypeAlias

import numpy as np

from .._work_tables import Costs

# A table knows points by small numbers, called slots. The first two have a meaning of their own.
ANYWHERE = 0
OFF_BOARD = 1
FIRST_SLOT = 2

# The previous request and the costs that were overwritten, or None if a request was repeated.
Change: TypeAlias = tuple[int, Costs] | None


def table_cells(k: int, slots: int) -> int:
    cells: int = k * slots ** (k - 1)
    return cells


def cells_per_request(k: int, slots: int) -> int:
    """How many cells one request may change."""
    cells: int = 2 * k * (k - 1) * slots ** (k - 2)
    return cells


class CostTable:
    """The least cost of serving a list of requests, for each placement of the servers at its end.

    Some server stands on the last request. So there is a part for each server, with an axis for
    each of the others. A cell with ANYWHERE on an axis holds for every position of that server,
    since its cost includes one more move. A placement's cost is the least of the cells that hold
    for it. A request then changes only two slices of each axis, apart from a rise of each whole
    part by its server's weight, which is added on reading.

    A move costs the same in both directions. So requests that are added in reverse order give the
    cost of serving them from each placement, which is what a plan needs.
    """

    def __init__(self, weights: Sequence[int], slots: int, first_request: int) -> None:
        k = len(weights)
        # Costs grow by at most the sum of the weights in a round, so int64 lasts for 2^35 rounds.
        self._dtype: type = np.int64 if sum(weights) < 1 << 26 else object
        self._cells: Costs = np.full((k, *[slots] * (k - 1)), sum(weights), self._dtype)
        for server, part in enumerate(self._cells):
            others = [*weights[:server], *weights[server + 1 :]]
            for corner in itertools.product((ANYWHERE, OFF_BOARD), repeat=k - 1):
                part[corner] -= sum(
                    weight for weight, at in zip(others, corner, strict=True) if at == OFF_BOARD
                )
        self._last = first_request
        self._strides = [slots**axis for axis in reversed(range(k - 1))]
        # One request is a few numpy calls, each on a row for every pair (i, j) of servers, where
        # i serves this request and j served the last.
        self._pairs = list(itertools.permutations(range(k), 2))
        self._sources, self._source_strides = self._slices([(j, i) for i, j in self._pairs])
        targets, strides = self._slices(self._pairs)
        # Server j either stays on the last request, or pays to be anywhere.
        self._targets = np.stack([targets, targets])
        self._target_strides = np.stack([strides, 0 * strides])
        self._set_weights(weights)

    def _slices(self, pairs: list[tuple[int, int]]) -> tuple[Costs, Costs]:
        """For each pair, the flat indices of the first's part with the second ANYWHERE, and how far
        those indices move for each slot."""
        indices = np.arange(self._cells.size).reshape(self._cells.shape)
        axes = [(part, other - (other > part)) for part, other in pairs]
        starts = np.array([np.ravel(indices[part].take(ANYWHERE, axis)) for part, axis in axes])
        return starts, np.array([[self._strides[axis]] for _, axis in axes])

    def _set_weights(self, weights: Sequence[int]) -> None:
        self._weights, self._rises = weights, 0
        new: Costs = np.array([[weights[i]] for i, _ in self._pairs], self._dtype)
        old: Costs = np.array([[weights[j]] for _, j in self._pairs], self._dtype)
        # A cost that passes from part j to part i gains j's rises, and loses i's with the new one.
        self._difference = old - new
        self._surcharges = np.stack([-new, old - new])

    def continued(self, weights: Sequence[int], *, is_free: bool) -> Self:
        """A copy whose further moves cost these weights. With `is_free`, its costs start at 0."""
        table = copy.copy(self)
        table._cells = np.zeros_like(self._cells) if is_free else self._cells.copy()
        if not is_free:
            for part, weight in zip(table._cells, self._weights, strict=True):
                part += self._rises * weight
        table._set_weights(weights)
        return table

    def add(self, request: int) -> Change:
        """Serve one more request. Returns what `undo` needs."""
        if request == self._last:
            return None
        cells = self._cells.reshape(-1)
        on_request = cells[self._sources + request * self._source_strides]
        costs = np.minimum(on_request, cells[self._sources])
        costs = costs + (self._rises * self._difference + self._surcharges)
        changed = self._changed_cells()
        change = self._last, cells[changed]
        np.minimum.at(cells, changed, costs.reshape(-1))  # Slices of different axes overlap.
        self._last = request
        self._rises += 1
        return change

    def undo(self, change: Change) -> None:
        """Take back the last request that was added."""
        if change:
            self._last, costs = change
            self._rises -= 1
            self._cells.reshape(-1)[self._changed_cells()] = costs

    def _changed_cells(self) -> Costs:
        indices: Costs = self._targets + self._last * self._target_strides
        return indices.reshape(-1)

    def cost(self, server: int, placement: Sequence[int]) -> int:
        """The cost with this server on the last request, and the others as in the placement."""
        indices = [ANYWHERE]
        others = [*placement[:server], *placement[server + 1 :]]
        for slot, stride in zip(others, self._strides, strict=True):
            indices += [index + slot * stride for index in indices]
        least: int = min(map(self._cells[server].item, indices))
        return least + self._rises * self._weights[server]

    def forget(self, slot: int) -> None:
        """Make a slot stand for a point that was never requested."""
        for axis in range(1, self._cells.ndim):
            by_slot = self._cells.swapaxes(0, axis)
            by_slot[slot] = by_slot[ANYWHERE]
