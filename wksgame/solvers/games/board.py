"""The states of the games on a small board, and the moves between them, computed in batches.

A *placement* gives each server a point, and a *table* has a cell for each placement. Depending on
the game, a state has some of these parts:

- `work`, the work function: a table of the cheapest schedule so far that ends in each placement,
  less the table's minimum;
- `allowed`: a table of whether the servers could end in each placement while following the levels
  so far and serving every request (a feasible labelling of the pattern's last intervals);
- `servers`: the agent's own placement.
"""

import itertools
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...model.rules import level_costs
from ..arrays import BoolArray, ExactInts, Indices, integer_array

# The last two games have no agent. In `pattern` the adversary picks requests and levels, and in
# `work` only requests.
Kind: TypeAlias = Literal["wks", "spc", "rsp", "pattern", "work"]


class States(NamedTuple):
    """A batch of states, one per row, with flattened tables. An unused part has no columns."""

    work: NDArray[np.uint16]
    allowed: BoolArray
    servers: NDArray[np.uint8]

    def take(self, rows: Indices) -> "States":
        return States(self.work[rows], self.allowed[rows], self.servers[rows])


class AdversaryMoves(NamedTuple):
    """A batch of the adversary's moves: requests, with levels in `rsp` and `pattern`."""

    row: Indices  # The row of `States` in which the move is made.
    point: Indices
    level: Indices
    paid: ExactInts  # What the move costs the benchmark: the offline optimum, or else the pattern.
    after: States


class AgentMoves(NamedTuple):
    """A batch of the agent's moves."""

    row: Indices  # The row of `AdversaryMoves` that the move answers.
    choice: Indices  # A level in the `spc` game, and otherwise the server that moves.
    after: States


class Board:
    """The rules of one game, for given whole-number weights and a given number of points."""

    def __init__(self, kind: Kind, weights: Sequence[int], points: int) -> None:
        self.kind, self.weights, self.points = kind, weights, points
        self.k = k = len(weights)
        self.level_costs = integer_array(level_costs(weights))
        prices = {"spc": self.level_costs.tolist(), "pattern": [0], "work": [0]}.get(kind, weights)
        self.prices = integer_array(prices)  # The cost of each of the agent's choices.
        self.placements = np.indices((points,) * k).reshape(k, -1)  # [server, cell] is a point.
        self.cells = points**k
        stands_on = self.placements[:, None, :] == np.arange(points)[:, None]
        self.covers: BoolArray = stands_on.any(axis=0)  # [point, cell]: is a server on the point?
        self._strides = points ** np.arange(k)[::-1]

    def start(self) -> States:
        """Every placement starts free and feasible. This changes costs only by a constant."""
        work = self.kind in ("wks", "spc", "work")
        allowed = self.kind in ("spc", "rsp", "pattern")
        servers = self.kind in ("wks", "rsp")
        return States(
            np.zeros((1, self.cells if work else 0), np.uint16),
            np.ones((1, self.cells if allowed else 0), bool),
            np.full((1, self.k if servers else 0), self.points - 1, np.uint8),
        )

    def adversary_moves(self, states: States) -> AdversaryMoves:
        """Each state's requests that the agent can't ignore, with levels where they apply."""
        # Skip a point that the agent's servers cover, or that all allowed placements cover.
        matters = np.ones((len(states.work), self.points), bool)
        if self.kind == "spc":
            matters &= (states.allowed[:, None, :] & ~self.covers).any(axis=2)
        np.put_along_axis(matters, states.servers.astype(int), False, axis=1)
        row, point = np.nonzero(matters)
        before = states.take(row)
        if self.kind in ("rsp", "pattern"):
            which, level, after = self._feasible_levels(before, point)
            return AdversaryMoves(row[which], point[which], level, self.level_costs[level], after)
        work = self._work_after(before.work, point)
        paid = work.min(axis=1)
        after = before._replace(work=work - paid[:, None])
        return AdversaryMoves(row, point, np.zeros_like(row), paid.astype(np.int64), after)

    def agent_moves(self, requests: AdversaryMoves) -> AgentMoves:
        """The replies to each request: every feasible level, or every server to move there."""
        if self.kind == "spc":
            row, level, after = self._feasible_levels(requests.after, requests.point)
            return AgentMoves(row, level, after)
        if self.kind in ("pattern", "work"):
            row = np.arange(len(requests.row))
            return AgentMoves(row, np.zeros_like(row), requests.after)
        row, server = np.divmod(np.arange(len(requests.row) * self.k), self.k)
        after = requests.after.take(row)
        after.servers[np.arange(len(row)), server] = requests.point[row]
        return AgentMoves(row, server, after)

    def _work_after(self, work: NDArray[np.uint16], point: Indices) -> NDArray[np.uint16]:
        """The work function after a request: some server visits it, then goes to its place."""
        costs = []
        for place, stride, weight in zip(self.placements, self._strides, self.weights, strict=True):
            step = point[:, None] - place
            on_request = np.take_along_axis(work, np.arange(self.cells) + step * stride, axis=1)
            costs.append(on_request + np.where(step, weight, 0).astype(np.uint16))
        least: NDArray[np.uint16] = np.minimum.reduce(costs)
        return least

    def _feasible_levels(self, states: States, point: Indices) -> tuple[Indices, Indices, States]:
        """Every feasible (row, level) for a request to each row's point, and the state after it."""
        tables = [self.released(states.allowed, level) for level in range(self.k + 1)]
        allowed = np.stack(tables, axis=1) & self.covers[point, None]
        row, level_of = np.nonzero(allowed.any(axis=2))
        return row, level_of, States(states.work[row], allowed[row, level_of], states.servers[row])

    def released(self, allowed: BoolArray, level: int) -> BoolArray:
        """The tables once the `level` lightest servers may go anywhere, while the others stay."""
        lighter = self.points**level
        return np.tile(allowed.reshape(*allowed.shape[:-1], lighter, -1).any(axis=-2), lighter)

    def renamed(self, states: States) -> tuple[States, Indices]:
        """The states with their points renumbered in a standard order, and each point's new number.

        This merges states that differ only by a renaming of the points. Points are sorted by which
        servers stand on them, and then by each table's sum over the cells that put a given server
        on them. Ties keep their order, so a few equivalent states stay apart. That only costs time.
        """
        count, n = len(states.work), self.points
        keys = [server[:, None] == np.arange(n) for server in states.servers.T]
        tables = [table for table in (states.work, states.allowed) if table.shape[1]]
        for table, server in itertools.product(tables, range(self.k)):
            cube = table.reshape(count, n**server, n, -1)
            keys.append(np.einsum("rbpa->rp", cube, dtype=np.int64))
        old_points = np.lexsort(keys[::-1])
        new_names = np.argsort(old_points)
        old_cells = np.arange(count)[:, None]
        for _ in range(self.k):
            old_cells = (old_cells[:, :, None] * n + old_points[:, None, :]).reshape(count, -1)
        work = states.work.take(old_cells) if states.work.size else states.work
        allowed = states.allowed.take(old_cells) if states.allowed.size else states.allowed
        servers = np.take_along_axis(new_names, states.servers.astype(int), axis=1)
        return States(work, allowed, servers.astype(np.uint8)), new_names
