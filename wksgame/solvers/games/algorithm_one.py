"""The exact competitive ratio of the paper's Algorithm 1 against an oblivious adversary.

Algorithm 1 keeps each server uniformly distributed on its feasible labels: the points where it
could stand in the revealed pattern, given the heavier servers (the paper's Invariant 1). So a
round's expected cost depends only on the sets of feasible placements before and after it. Those
sets are the nodes of a graph, and the ratio is the largest expected cost / pattern cost of a cycle.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...model.exact import scaled_to_whole
from ...model.rules import Request, Rules
from ...progress import StageProgress
from ..arrays import SAFE_INT64, BoolArray, ExactInts, Indices, linear_combination
from ..effort import Effort
from .arena import Arena
from .board import Board
from .cycles import Digraph, worst_cycle
from .graph import GameGraph, explore

_BATCH_CELLS = 1 << 20  # Limits the size of the arrays in one batch. A cell is one placement.
_SECONDS_PER_CELL = 40e-9  # Typical time for each move, placement and pair of servers.


class WorstLoop(NamedTuple):
    ratio: Fraction
    prefix: list[Request]
    loop: list[Request]
    states: int  # The number of nodes in the graph.


def algorithm_one_ratio(rules: Rules, effort: Effort, progress: StageProgress) -> WorstLoop:
    """The ratio, and requests that force it. Raises `LimitExceeded` on a large board."""
    weights, _ = scaled_to_whole(rules.weights)
    graph = explore("pattern", weights, rules.points, effort, progress)
    progress("solving", graph.size, None)
    # Probabilities are whole numbers, over a denominator that any count of labels divides.
    board, scale = graph.board, math.lcm(*range(1, rules.points + 1))
    slowdown = 1 if scale ** (2 * board.k) < SAFE_INT64 else 8  # Python ints are slower.
    effort.spend(len(graph.point) * board.cells * board.k**2 * _SECONDS_PER_CELL * slowdown)
    moves = []
    batch = max(1, _BATCH_CELLS // (board.cells * board.points * board.k))
    for start in range(0, graph.size, batch):
        states = graph.states.take(np.arange(start, min(start + batch, graph.size)))
        rounds = board.adversary_moves(states)
        before = states.allowed[rounds.row]
        moves.append(_expected_moves(board, before, rounds.after.allowed, rounds.level, scale))
    cost = linear_combination(*zip(weights, np.hstack(moves), strict=True))

    arena = Arena(graph.size, graph.from_state, graph.leads_to[:, 0], cost, graph.paid)
    ratio, cycle = worst_cycle(arena, effort)
    assert ratio is not None, "a cycle of level-0 rounds can't change the state, so it is free"
    on_cycle = arena.source[cycle].tolist()
    path = Digraph(arena.size, arena.source, arena.target).shortest_path(0, on_cycle) or []
    entry = on_cycle.index(arena.target[path[-1]] if path else 0)
    prefix, loop = _real_requests(graph, path, cycle[entry:] + cycle[:entry])
    return WorstLoop(ratio / scale ** (2 * board.k), prefix, loop, graph.size)


def _expected_moves(
    board: Board, before: BoolArray, after: BoolArray, level: Indices, scale: int
) -> ExactInts:
    """The probability that each server moves, by server and round, times `scale ** (2 * k)`."""
    k, shape = board.k, (len(level), *[board.points] * board.k)
    dtype = np.int64 if scale ** (2 * k) < SAFE_INT64 else object
    old_chances = _label_chances(before.reshape(shape), scale, dtype)
    new_chances = _label_chances(after.reshape(shape), scale, dtype)
    # The probability of being in each old placement with no server redrawn so far.
    stays = np.prod(np.broadcast_arrays(*old_chances), axis=0)
    moves = np.zeros((k, len(level)), dtype)
    for top in reversed(range(k)):
        # Take the cases in which `top` is the heaviest server to be redrawn, because the level says
        # so or because its label is no longer feasible. All lighter servers are redrawn with it.
        is_redrawn = (level > top).reshape(-1, *[1] * k) | (new_chances[top] == 0)
        redrawn, stays = np.where(is_redrawn, stays, 0), np.where(is_redrawn, 0, stays)
        landing = np.prod(np.broadcast_arrays(*new_chances[: top + 1]), axis=0)
        landing = landing * scale ** (k - 1 - top)
        for server in range(top + 1):
            others = tuple(1 + other for other in range(top + 1) if other != server)
            elsewhere = scale**k - landing.sum(axis=others)
            moved = redrawn.sum(axis=others) * elsewhere
            moves[server] += moved.reshape(len(level), -1).sum(axis=1)
    return moves


def _label_chances(allowed: BoolArray, scale: int, dtype: type) -> list[ExactInts]:
    """For each server, `scale` times the probability of each point, given the heavier servers."""
    chances = []
    for axis in range(1, allowed.ndim):
        labels = allowed.sum(axis=axis, keepdims=True)
        chances.append(allowed * (scale // np.maximum(labels, 1).astype(dtype)))
        allowed = labels > 0
    return chances


def _real_requests(
    graph: GameGraph, path: list[int], cycle: list[int]
) -> tuple[list[Request], list[Request]]:
    """Turn a path and a cycle of the graph into a prefix and a loop of requests to real points.

    Each state numbers the points in its own way, so one lap of the cycle may permute the real
    points. The loop repeats the cycle until the numbering is back where it began.
    """
    names = list(range(graph.board.points))  # The current state's number for each real point.

    def requests(edges: list[int]) -> list[Request]:
        made = []
        for edge in edges:
            made.append(Request(names.index(graph.point[edge]), int(graph.level[edge])))
            names[:] = graph.new_names[edge, 0, names].tolist()
        return made

    first, *others = requests(path) or [Request(0)]
    at_entry, loop = names.copy(), requests(cycle)
    while names != at_entry:
        loop += requests(cycle)
    return [Request(first.point, graph.board.k), *others], loop  # The first level is k.
