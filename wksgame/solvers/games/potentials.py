"""Finds a potential that bounds what one player can gain in a game on a graph, if there is one.

Each edge has a *gain*. The *maximiser* picks the edge at some nodes and wants a high total gain,
and the *minimiser* picks at the others. A *potential* `h` gives each node a number, and an edge's
*slack* is its gain plus `h(target) - h(source)`. A node is *violated* if its owner's best edge has
positive slack. If no node is violated, the minimiser can keep the total gain bounded.
"""

import heapq

import attrs
import numpy as np

from ..arrays import SAFE_INT64, BoolArray, ExactInts, Indices, integer_array, linear_combination
from ..compiling import compiled
from ..effort import Effort
from .arena import Arena

_MIN_EDGES_TO_COMPILE = 30_000  # The number of edges from which numba repays its start-up time.
_SECONDS_PER_EDGE = 250e-9
_SECONDS_PER_EDGE_UNCOMPILED = 1.2e-6
_SWEEPS = 2  # Each pass ends with value iteration over about this many times all the edges.


@attrs.frozen
class UnboundedGain:
    """No potential exists, because the maximiser gains without bound by following `edges`.

    `edges` has one edge out of each node at which this was found, and each leads to another such
    node. `potential` is the last one that the search tried.
    """

    edges: Indices
    potential: ExactInts


def least_potential(
    arena: Arena, gains: ExactInts, maximises: BoolArray, start: ExactInts, effort: Effort
) -> ExactInts | UnboundedGain:
    """The least potential that is nowhere below `start` and leaves no node violated.

    Value iteration would get there slowly, gaining one lap of a cycle at a time. Each pass here
    raises every node at once, by as much as the current slacks prove that it must rise.
    """
    potential, degrees = start, np.diff(arena.first)
    while True:
        slacks = arena.slacks(gains, potential)
        is_positive = slacks > 0
        positive = np.bincount(arena.source[is_positive], minlength=arena.size)
        violated = np.where(maximises, positive > 0, positive == degrees)
        if not violated.any():
            return potential
        # How many of a node's zero-slack edges must lead to rising nodes before it must rise too.
        waiting = np.where(maximises, 1, degrees - positive)
        usable = is_positive | ~maximises[arena.source]  # The edges that can determine a rise.
        rises = _rises(arena, maximises, slacks, violated, waiting, usable, effort)
        if (unbounded := rises < 0).any():
            stays = unbounded[arena.target] & usable
            edges = arena.best_edges(np.where(stays, slacks, -1), maximises)
            return UnboundedGain(edges[unbounded], potential)
        potential = linear_combination((1, potential), (1, rises))


def _rises(
    arena: Arena,
    maximises: BoolArray,
    slacks: ExactInts,
    violated: BoolArray,
    waiting: Indices,
    usable: BoolArray,
    effort: Effort,
) -> ExactInts:
    """Run `_find_rises`, compiled if that is safe and worthwhile. It updates `usable` in place."""
    arrays = [
        *(arena.first, arena.target, slacks),
        *(arena.first_by_target, arena.source_by_target, slacks[arena.by_target]),
        *(maximises, violated, waiting, np.full(arena.size, -1)),
        *(usable[arena.by_target], np.full(arena.size, -1)),
    ]
    # A rise is a sum of at most this many slacks, which shows whether int64 can overflow.
    steps = arena.size + (_SWEEPS + 1) * len(slacks)
    is_large = len(slacks) >= _MIN_EDGES_TO_COMPILE
    if slacks.dtype != object and int(slacks.max()) * steps < SAFE_INT64 and is_large:
        effort.spend(len(slacks) * _SECONDS_PER_EDGE)
        compiled(_find_rises)(*arrays)
        usable[arena.by_target] = arrays[-2]
        return np.asarray(arrays[-1])
    effort.spend(len(slacks) * _SECONDS_PER_EDGE_UNCOMPILED)
    lists = [array.tolist() for array in arrays]
    _find_rises(*lists)
    usable[arena.by_target] = lists[-2]
    return integer_array(lists[-1])


def _find_rises(
    first_out: Indices,
    target: Indices,
    slack_out: ExactInts,
    first_in: Indices,
    source: Indices,
    slack_in: ExactInts,
    maximises: BoolArray,
    rising: BoolArray,
    waiting: Indices,
    distance: ExactInts,
    usable: BoolArray,
    rises: ExactInts,
) -> None:
    """Fill in `rises` with how far each node's potential must rise, or -1 if no rise is enough.

    The edges are given twice: sorted by source (`first_out`, `target`, `slack_out`), and sorted by
    target (`first_in`, `source`, `slack_in`, `usable`). `rising` starts as the violated nodes.
    """
    # Step 1: find every node that must rise. A maximiser node must if any of its best edges has
    # zero slack and leads to a rising node, and a minimiser node must if all of them do. Only the
    # edge that made a maximiser node rise becomes usable, so no usable cycle of rising nodes has
    # zero slack throughout.
    queue = [node for node in range(len(rising)) if rising[node]]
    at = 0
    while at < len(queue):
        for edge in range(first_in[queue[at]], first_in[queue[at] + 1]):
            node = source[edge]
            if slack_in[edge] == 0 and not rising[node]:
                waiting[node] -= 1
                if not waiting[node]:
                    rising[node] = usable[edge] = True
                    queue.append(node)
        at += 1

    # Step 2: Dijkstra's algorithm for two players, with slacks as lengths. A node rises by its
    # distance to the nodes that don't rise, along usable edges. The minimiser picks the shortest
    # way and the maximiser the longest. `waiting` counts a node's edges to unsettled nodes.
    for node in queue:
        waiting[node] = 0
    for edge in range(len(source)):
        waiting[source[edge]] += usable[edge]
    ready = [node for node in range(len(rising)) if not rising[node]]
    for node in ready:
        rises[node] = 0
    heap = [(0, 0) for _ in range(0)]  # An empty heap, written so that numba sees its type.
    while ready or heap:
        if ready:
            settled = ready.pop()
        else:
            settled = heapq.heappop(heap)[1]
            if rises[settled] >= 0:
                continue
            rises[settled] = distance[settled]
        for edge in range(first_in[settled], first_in[settled + 1]):
            node, length = source[edge], slack_in[edge] + rises[settled]
            if rises[node] >= 0 or not usable[edge]:
                continue
            if maximises[node]:
                distance[node] = max(distance[node], length)
                waiting[node] -= 1
                if not waiting[node]:
                    rises[node] = distance[node]
                    ready.append(node)
            elif distance[node] < 0 or length < distance[node]:
                distance[node] = length
                heapq.heappush(heap, (length, node))
    if min(rises) < 0:
        return

    # Step 3: these rises may violate other nodes. A limited amount of value iteration, which raises
    # each such node just enough, saves most of the passes.
    is_queued, steps = rising, _SWEEPS * len(source)
    queue = [node for node in range(len(rising)) if rising[node]]
    while queue and steps > 0:
        risen, queue = queue, queue[:0]
        for changed in risen:
            is_queued[changed] = False
            for edge in range(first_in[changed], first_in[changed + 1]):
                node, need = source[edge], slack_in[edge] + rises[changed]
                steps -= 1
                if need > rises[node] and not maximises[node]:
                    for other in range(first_out[node], first_out[node + 1]):
                        need = min(need, slack_out[other] + rises[target[other]])
                if need > rises[node]:
                    rises[node] = need
                    if not is_queued[node]:
                        is_queued[node] = True
                        queue.append(node)
