"""The least potential that holds the maximiser of an arena, or a way for it to gain without end."""

import heapq

import attrs
import numpy as np

from ..arrays import SAFE, Flags, Indices, Numbers, integer_array, linear_combination
from ..compiling import compiled
from ..effort import Effort
from .arena import Arena

_WORTH_COMPILING = 30_000  # Edges.
_SECONDS_PER_EDGE = 250e-9
_SECONDS_PER_EDGE_UNCOMPILED = 1.2e-6
_SWEEPS = 2


@attrs.frozen
class Runaway:
    """No potential holds: the maximiser gains without end by keeping to `edges`.

    One of them leaves each node that any reaches. `potential` is as far as the search had got.
    """

    edges: Indices
    potential: Numbers


def least_potential(
    arena: Arena, gains: Numbers, maximises: Flags, start: Numbers, effort: Effort
) -> Numbers | Runaway:
    """The least potential from `start` up that leaves no node's best edge with positive slack.

    Value iteration would creep there, one lap of a cycle at a time. Each pass here raises every
    node at once by as much as the present slacks show that it must rise.
    """
    potential, degrees = start, np.diff(arena.first)
    while True:
        slacks = arena.slacks(gains, potential)
        is_positive = slacks > 0
        positive = np.bincount(arena.source[is_positive], minlength=arena.size)
        pressed = np.where(maximises, positive > 0, positive == degrees)
        if not pressed.any():
            return potential
        waiting = np.where(maximises, 1, degrees - positive)
        usable = is_positive | ~maximises[arena.source]
        rises = _rises(arena, maximises, slacks, pressed, waiting, usable, effort)
        if (endless := rises < 0).any():
            stays = endless[arena.target] & usable
            edges = arena.best_edges(np.where(stays, slacks, -1), maximises)
            return Runaway(edges[endless], potential)
        potential = linear_combination((1, potential), (1, rises))


def _rises(
    arena: Arena,
    maximises: Flags,
    slacks: Numbers,
    pressed: Flags,
    waiting: Indices,
    usable: Flags,
    effort: Effort,
) -> Numbers:
    """Run the kernel, compiled or on Python's integers. It marks more edges as `usable`."""
    arrays = [
        *(arena.first, arena.target, slacks),
        *(arena.first_by_target, arena.source_by_target, slacks[arena.by_target]),
        *(maximises, pressed, waiting, np.full(arena.size, -1)),
        *(usable[arena.by_target], np.full(arena.size, -1)),
    ]
    # A rise adds up the slacks of a path, or of the steps that the kernel follows afterwards.
    steps = arena.size + (_SWEEPS + 1) * len(slacks)
    is_large = len(slacks) >= _WORTH_COMPILING
    if slacks.dtype != object and int(slacks.max()) * steps < SAFE and is_large:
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
    slack_out: Numbers,
    first_in: Indices,
    source: Indices,
    slack_in: Numbers,
    maximises: Flags,
    rising: Flags,
    waiting: Indices,
    offer: Numbers,
    usable: Flags,
    rises: Numbers,
) -> None:
    """Fill in `rises`, and leave -1 where no rise is enough.

    The edges come twice, as those out of each node and those into it. `usable` follows the latter.
    """
    # A node is dragged up with the pressed ones if its best edges have no slack and lead to them.
    # A maximiser may use only the edge that dragged it, so no cycle of usable edges is all zeros.
    dragged = [node for node in range(len(rising)) if rising[node]]
    at = 0
    while at < len(dragged):
        for edge in range(first_in[dragged[at]], first_in[dragged[at] + 1]):
            node = source[edge]
            if slack_in[edge] == 0 and not rising[node]:
                waiting[node] -= 1
                if not waiting[node]:
                    rising[node] = usable[edge] = True
                    dragged.append(node)
        at += 1

    # Dijkstra's method for two players. The other nodes stay; a minimiser rises as far as its
    # nearest way to them, and a maximiser as far as its farthest.
    for node in dragged:
        waiting[node] = 0
    for edge in range(len(source)):
        waiting[source[edge]] += usable[edge]
    ready = [node for node in range(len(rising)) if not rising[node]]
    for node in ready:
        rises[node] = 0
    offers = [(0, 0) for _ in range(0)]  # Empty, in a way that tells numba the type.
    while ready or offers:
        if ready:
            settled = ready.pop()
        else:
            settled = heapq.heappop(offers)[1]
            if rises[settled] >= 0:
                continue
            rises[settled] = offer[settled]
        for edge in range(first_in[settled], first_in[settled + 1]):
            node, way = source[edge], slack_in[edge] + rises[settled]
            if rises[node] >= 0 or not usable[edge]:
                continue
            if maximises[node]:
                offer[node] = max(offer[node], way)
                waiting[node] -= 1
                if not waiting[node]:
                    rises[node] = offer[node]
                    ready.append(node)
            elif offer[node] < 0 or way < offer[node]:
                offer[node] = way
                heapq.heappush(offers, (way, node))
    if min(rises) < 0:
        return

    # Those rises press on other nodes. Following that for a while here saves most of the passes.
    is_queued, steps = rising, _SWEEPS * len(source)
    dragged = [node for node in range(len(rising)) if rising[node]]
    while dragged and steps > 0:
        risen, dragged = dragged, dragged[:0]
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
                        dragged.append(node)
