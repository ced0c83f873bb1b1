"""The worst cycle of a graph on which the adversary makes every move, and short ways to it."""

from collections.abc import Collection
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..arrays import Flags, Indices
from ..effort import Effort
from .arena import Arena
from .ratios import extreme_ratio

_TRIES = 12


def worst_cycle(arena: Arena, effort: Effort) -> tuple[Fraction | None, list[int]]:
    """The largest cost / paid of any cycle, or None if it is unbounded; and a short such cycle."""
    costly = arena.cost > 0
    if cycle := _short_cycle(arena, arena.paid == 0, costly):
        return None, cycle
    start = np.zeros(arena.size, np.int64)
    ratio, potential = extreme_ratio(arena, Fraction(0), start, effort, largest=True)
    # No edge has positive slack, so the cycles of this ratio are those without any.
    tight = arena.slacks(arena.gains(ratio), potential) == 0
    return ratio, _short_cycle(arena, tight, costly if ratio else tight)


def shortest_path(arena: Arena, start: int, goals: Collection[int]) -> list[int]:
    """The edges from `start` to the nearest of `goals`, which must be within reach."""
    return _Part(arena, np.ones(len(arena.source), bool)).path(start, goals)


def _short_cycle(arena: Arena, allowed: Flags, wanted: Flags) -> list[int]:
    """A cycle of `allowed` edges with a `wanted` one among them, or an empty list."""
    part = _Part(arena, allowed)
    component = part.components()
    closing = np.flatnonzero(
        allowed & wanted & (component[arena.source] == component[arena.target])
    )
    tried: Indices = closing[:: len(closing) // _TRIES + 1]
    cycles = [[e, *part.path(arena.target[e], [arena.source[e]])] for e in tried.tolist()]
    return min(cycles, key=len, default=[])


class _Part:
    """Some of an arena's edges."""

    def __init__(self, arena: Arena, allowed: Flags) -> None:
        from scipy.sparse import csgraph, csr_array  # Slow to import, so only when needed.

        self._arena, self._allowed, self._graphs = arena, allowed, csgraph
        ends = arena.source[allowed], arena.target[allowed]
        self._matrix = csr_array((np.ones(len(ends[0])), ends), shape=(arena.size, arena.size))

    def components(self) -> NDArray[np.int32]:
        """A number for each node, which two share if each can reach the other."""
        return self._graphs.connected_components(self._matrix, connection="strong")[1]

    def path(self, start: int, goals: Collection[int]) -> list[int]:
        arena = self._arena
        by_distance, before = self._graphs.breadth_first_order(self._matrix, start)
        node = by_distance[np.isin(by_distance, list(goals))][0]
        backwards = []
        while node != start:
            edges = range(arena.first[before[node]], arena.first[before[node] + 1])
            backwards.append(next(e for e in edges if self._allowed[e] and arena.target[e] == node))
            node = before[node]
        return backwards[::-1]
