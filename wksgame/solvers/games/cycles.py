"""Paths and cycles in a graph whose edges cost the agent `cost`, and its benchmark `paid`."""

from collections.abc import Collection
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..arrays import BoolArray, Indices
from ..effort import Effort
from .arena import Arena
from .ratios import extreme_ratio

_CYCLES_TRIED = 12  # Of equally bad cycles, the shortest among this many is reported.


class Digraph:
    """A directed graph on the nodes below `size`."""

    def __init__(self, size: int, source: NDArray[np.integer], target: NDArray[np.integer]) -> None:
        from scipy.sparse import csgraph, csr_array  # Slow to import, so only when needed.

        self._source, self._target, self._algorithms = source, target, csgraph
        self._matrix = csr_array((np.ones(len(source)), (source, target)), shape=(size, size))

    def components(self) -> Indices:
        """Each node's strongly connected component, as a number."""
        _, component = self._algorithms.connected_components(self._matrix, connection="strong")
        return component.astype(np.int64)

    def closed_components(self) -> tuple[Indices, BoolArray]:
        """Each node's component, and for each component whether no edge leaves it."""
        component = self.components()
        start, end = component[self._source], component[self._target]
        return component, np.bincount(start[start != end], minlength=component.max() + 1) == 0

    def shortest_path(self, start: int, goals: Collection[int]) -> list[int] | None:
        """The edges from `start` to the nearest of `goals`, or None if none can be reached.
        The graph's edges must be in the order of their sources."""
        by_distance, before = self._algorithms.breadth_first_order(self._matrix, start)
        if not len(reached := by_distance[np.isin(by_distance, list(goals))]):
            return None
        node, backwards = reached[0], []
        while node != start:
            leaving = range(*np.searchsorted(self._source, [before[node], before[node] + 1]))
            backwards.append(next(edge for edge in leaving if self._target[edge] == node))
            node = before[node]
        return backwards[::-1]


def worst_cycle(arena: Arena, effort: Effort) -> tuple[Fraction | None, list[int]]:
    """The largest cost / paid of any cycle, and the edges of a short cycle that has that ratio.

    The ratio is None if it is unbounded, since a cycle costs something and pays nothing.
    """
    costly = arena.cost > 0
    if cycle := _short_cycle(arena, arena.paid == 0, costly):
        return None, cycle
    start = np.zeros(arena.size, np.int64)
    ratio, potential = extreme_ratio(arena, Fraction(0), start, effort, largest=True)
    # The slacks around a cycle add up to its cost - ratio * paid, and none is positive. So a cycle
    # has this ratio just if all its edges have zero slack.
    tight = arena.slacks(arena.gains(ratio), potential) == 0
    return ratio, _short_cycle(arena, tight, costly if ratio else tight)


def _short_cycle(arena: Arena, allowed: BoolArray, wanted: BoolArray) -> list[int]:
    """A cycle of `allowed` edges with a `wanted` one among them, or an empty list."""
    edges = np.flatnonzero(allowed)
    graph = Digraph(arena.size, arena.source[edges], arena.target[edges])
    component = graph.components()
    on_a_cycle = allowed & (component[arena.source] == component[arena.target])
    closing = np.flatnonzero(on_a_cycle & wanted)
    cycles = []
    for edge in closing[:: len(closing) // _CYCLES_TRIED + 1].tolist():
        way_back = graph.shortest_path(arena.target[edge], [arena.source[edge]]) or []
        cycles.append([edge, *edges[way_back].tolist()])
    return min(cycles, key=len, default=[])
