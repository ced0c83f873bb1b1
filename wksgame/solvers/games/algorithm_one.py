"""The exact ratio of the paper's Algorithm 1 against an oblivious adversary.

Its servers are uniform on their feasible labels, heaviest first (the paper's Invariant 1). So their
distribution depends on the feasible labellings alone, and so does the expected cost of a round.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...model.exact import scaled_to_whole
from ...model.rules import Request, Rules
from ...progress import StageProgress
from ..arrays import SAFE, Flags, Indices, Numbers, linear_combination
from ..effort import Effort
from .arena import Arena
from .board import Board
from .cycles import shortest_path, worst_cycle
from .graph import GameGraph, explore

_BATCH_CELLS = 1 << 20
_SECONDS_PER_CELL = 40e-9  # For each pair of servers.


class WorstLoop(NamedTuple):
    ratio: Fraction
    prefix: list[Request]
    loop: list[Request]
    states: int


def algorithm_one_ratio(rules: Rules, effort: Effort, progress: StageProgress) -> WorstLoop:
    """Its ratio, and requests that force it. Raises `LimitExceeded` on a large board."""
    weights, _ = scaled_to_whole(rules.weights)
    graph = explore("pattern", weights, rules.points, effort, progress)
    progress("solving", graph.size, None)
    board, certain = graph.board, math.lcm(*range(1, rules.points + 1))
    slowdown = 1 if certain ** (2 * board.k) < SAFE else 8
    effort.spend(len(graph.point) * board.cells * board.k**2 * _SECONDS_PER_CELL * slowdown)
    moves = []
    batch = max(1, _BATCH_CELLS // (board.cells * board.points * board.k))
    for start in range(0, graph.size, batch):
        states = graph.states.take(np.arange(start, min(start + batch, graph.size)))
        asked = board.questions(states)
        before = states.allowed[asked.row]
        moves.append(_expected_moves(board, before, asked.after.allowed, asked.level, certain))
    cost = linear_combination(*zip(weights, np.hstack(moves), strict=True))

    arena = Arena(graph.size, graph.asked_in, graph.leads_to[:, 0], cost, graph.paid)
    ratio, cycle = worst_cycle(arena, effort)
    assert ratio is not None, "without new intervals, the feasible labellings only shrink"
    path = shortest_path(arena, 0, arena.source[cycle].tolist())
    entry = arena.source[cycle].tolist().index(arena.target[path[-1]] if path else 0)
    prefix, loop = _with_real_names(graph, path, cycle[entry:] + cycle[:entry])
    return WorstLoop(ratio / certain ** (2 * board.k), prefix, loop, graph.size)


def _expected_moves(board: Board, before: Flags, after: Flags, level: Indices, one: int) -> Numbers:
    """The chance that each server moves, by server and round, where `one ** (2 * k)` is certain."""
    k, shape = board.k, (len(level), *[board.points] * board.k)
    dtype = np.int64 if one ** (2 * k) < SAFE else object
    old_odds, new_odds = (_odds(table.reshape(shape), one, dtype) for table in (before, after))
    stays = np.prod(np.broadcast_arrays(*old_odds), axis=0)  # The chance of each placement.
    moves = np.zeros((k, len(level)), dtype)
    for top in reversed(range(k)):
        # The placements in which `top` is the heaviest server to be drawn again.
        is_drawn = (level > top).reshape(-1, *[1] * k) | (new_odds[top] == 0)
        drawn, stays = np.where(is_drawn, stays, 0), np.where(is_drawn, 0, stays)
        lands = np.prod(np.broadcast_arrays(*new_odds[: top + 1]), axis=0) * one ** (k - 1 - top)
        for server in range(top + 1):
            others = tuple(1 + other for other in range(top + 1) if other != server)
            elsewhere = one**k - lands.sum(axis=others)
            moves[server] += (
                (drawn.sum(axis=others) * elsewhere).reshape(len(level), -1).sum(axis=1)
            )
    return moves


def _odds(allowed: Flags, one: int, dtype: type) -> list[Numbers]:
    """For each server, the chance of each of its points, given those of the heavier servers."""
    odds = []
    for axis in range(1, allowed.ndim):
        labels = allowed.sum(axis=axis, keepdims=True)
        odds.append(allowed * (one // np.maximum(labels, 1).astype(dtype)))
        allowed = labels > 0
    return odds


def _with_real_names(
    graph: GameGraph, path: list[int], cycle: list[int]
) -> tuple[list[Request], list[Request]]:
    """Each state names the points in its own way, so the loop closes once the names come round."""
    names = list(range(graph.board.points))

    def requests(questions: list[int]) -> list[Request]:
        made = []
        for question in questions:
            made.append(Request(names.index(graph.point[question]), int(graph.level[question])))
            names[:] = graph.new_names[question, 0, names].tolist()
        return made

    first, *others = requests(path) or [Request(0)]
    at_entry, loop = names.copy(), requests(cycle)
    while names != at_entry:
        loop += requests(cycle)
    return [Request(first.point, graph.board.k), *others], loop
