"""The moves of an adversary that pays for the benchmark as it goes.

Outside the `rsp` game the benchmark is the optimum. The adversary then has servers of its own, and
must serve each of its requests with them. On its best input its own schedule is the optimum, so no
work function is needed, and the weights add no states. In `rsp` it pays for the levels that it
gives.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.rules import Request, level_costs
from ...solvers.arrays import ExactInts, Indices, integer_array
from ..target import Target
from ..witness import Item
from .state_machine import Machine


class BenchmarkMoves(NamedTuple):
    """Move `i` makes the request of index `request[i]` and costs the adversary `paid[i]`.

    It takes the adversary's servers from the placement of index `before[i]` to that of `after[i]`.
    Moves are in the order of `before`. The `rsp` game has one placement, which is empty.
    """

    placements: list[tuple[int, ...]]
    before: Indices
    request: Indices
    after: Indices
    paid: ExactInts


def most_moves(target: Target) -> int:
    """At least as many as `benchmark_moves` would list."""
    n, k = target.rules.points, min(target.rules.k, target.rules.points)
    return n * (target.rules.k + 1) if target.game == "rsp" else math.perm(n, k) * k * n


def benchmark_moves(target: Target, requests: Sequence[Item]) -> BenchmarkMoves:
    weights, n = target.weights, target.rules.points
    if target.game == "rsp":
        costs = level_costs(weights)
        paid = [costs[each.level or 0] for each in requests if isinstance(each, Request)]
        zeros = np.zeros(len(requests), np.int64)
        return BenchmarkMoves([()], zeros, np.arange(len(requests)), zeros, integer_array(paid))

    # A best schedule moves a server only to serve a request, so no two ever share a point.
    placements = list(itertools.permutations(range(n), min(len(weights), n)))
    numbers = {placement: number for number, placement in enumerate(placements)}
    moves, paid = [], []
    for (before, placement), point in itertools.product(enumerate(placements), range(n)):
        for server in [placement.index(point)] if point in placement else range(len(placement)):
            after = numbers[*placement[:server], point, *placement[server + 1 :]]
            moves.append((before, point, after))
            paid.append(0 if after == before else weights[server])
    before_each, request, after_each = np.array(moves).T
    return BenchmarkMoves(placements, before_each, request, after_each, integer_array(paid))


class Actions(NamedTuple):
    """The adversary's moves from each *node*: a state of the machine, and a placement of its own.

    That node's number is `state * len(placements) + placement`. Each action has its node, its row
    in the machine's table, the placement after it, and what it pays. They are in order of node.
    """

    node: NDArray[np.int32]
    row: NDArray[np.int32]
    after: NDArray[np.int32]
    paid: ExactInts


def actions_of(machine: Machine, moves: BenchmarkMoves) -> Actions:
    # There can be millions, so the indices take 32 bits each.
    states = np.arange(len(machine.steps), dtype=np.int32)[:, None]
    row = states * len(machine.requests) + moves.request.astype(np.int32)
    node = states * len(moves.placements) + moves.before.astype(np.int32)
    is_legal = machine.table.is_legal[row]
    after = np.broadcast_to(moves.after.astype(np.int32), row.shape)[is_legal]
    paid = np.broadcast_to(moves.paid, row.shape)[is_legal]
    return Actions(node[is_legal], row[is_legal], after, paid)
