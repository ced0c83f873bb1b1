"""The finite states of the games on a small board, a batch at a time, and the moves between them.

A placement gives each server a point, and a table has a cell for each placement. A state has some
of:

- `work`: for each placement, the cheapest schedule so far that ends there, less the least of these;
- `allowed`: whether each placement is a feasible labelling of the pattern's last intervals;
- `servers`: the agent's own placement.
"""

import itertools
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..arrays import Flags, Indices, Numbers, integer_array

# In `pattern` the adversary builds a pattern, and there is no agent.
Kind: TypeAlias = Literal["wks", "spc", "rsp", "pattern"]


class States(NamedTuple):
    """A row for each state, with tables flat. A part that the game lacks has no columns."""

    work: NDArray[np.uint16]
    allowed: Flags
    servers: NDArray[np.uint8]

    def take(self, rows: Indices) -> "States":
        return States(self.work[rows], self.allowed[rows], self.servers[rows])


class Questions(NamedTuple):
    """The adversary's moves, with the row of the state that each is made in, and the state then."""

    row: Indices
    point: Indices
    level: Indices
    paid: Numbers
    after: States


class Answers(NamedTuple):
    """The agent's moves, each a server or a level, with the row of its question."""

    row: Indices
    choice: Indices
    after: States


class Board:
    """One game at whole weights."""

    def __init__(self, kind: Kind, weights: Sequence[int], points: int) -> None:
        self.kind, self.weights, self.points = kind, weights, points
        self.k = k = len(weights)
        self.level_costs = integer_array([0, *itertools.accumulate(weights)])
        prices = {"spc": self.level_costs.tolist(), "pattern": [0]}.get(kind, weights)
        self.prices = integer_array(prices)  # Of each of the agent's choices.
        self.placements = np.indices((points,) * k).reshape(k, -1)  # By server, then by cell.
        self.cells = points**k
        stands_on = self.placements[:, None, :] == np.arange(points)[:, None]
        self.covers: Flags = stands_on.any(axis=0)  # By point, then by cell.
        self._strides = points ** np.arange(k)[::-1]

    def start(self) -> States:
        """Any placement is free and feasible, which differs from the real start by a constant."""
        has = {"wks": (1, 0, 1), "spc": (1, 1, 0), "rsp": (0, 1, 1), "pattern": (0, 1, 0)}
        work, allowed, servers = has[self.kind]
        return States(
            np.zeros((1, self.cells if work else 0), np.uint16),
            np.ones((1, self.cells if allowed else 0), bool),
            np.full((1, self.k if servers else 0), self.points - 1, np.uint8),
        )

    def questions(self, states: States) -> Questions:
        """Requests that the agent can't ignore, with levels if the adversary gives them."""
        worth_asking = np.ones((len(states.work), self.points), bool)
        if self.kind == "spc":
            worth_asking &= (states.allowed[:, None, :] & ~self.covers).any(axis=2)
        np.put_along_axis(worth_asking, states.servers.astype(int), False, axis=1)
        row, point = np.nonzero(worth_asking)
        asked = states.take(row)
        if self.kind in ("rsp", "pattern"):
            which, level, after = self._levels(asked, point)
            return Questions(row[which], point[which], level, self.level_costs[level], after)
        work = self._advanced(asked.work, point)
        paid = work.min(axis=1)
        after = asked._replace(work=work - paid[:, None])
        return Questions(row, point, np.zeros_like(row), paid.astype(np.int64), after)

    def answers(self, questions: Questions) -> Answers:
        """Every feasible level, or every way to move one server to the request."""
        if self.kind == "spc":
            row, level, after = self._levels(questions.after, questions.point)
            return Answers(row, level, after)
        if self.kind == "pattern":
            row = np.arange(len(questions.row))
            return Answers(row, np.zeros_like(row), questions.after)
        row, server = np.divmod(np.arange(len(questions.row) * self.k), self.k)
        after = questions.after.take(row)
        after.servers[np.arange(len(row)), server] = questions.point[row]
        return Answers(row, server, after)

    def _advanced(self, work: NDArray[np.uint16], point: Indices) -> NDArray[np.uint16]:
        """The work function after a request: some server goes there, and then on to its place."""
        ways = []
        for place, stride, weight in zip(self.placements, self._strides, self.weights, strict=True):
            step = point[:, None] - place
            on_request = np.take_along_axis(work, np.arange(self.cells) + step * stride, axis=1)
            ways.append(on_request + np.where(step, weight, 0).astype(np.uint16))
        least: NDArray[np.uint16] = np.minimum.reduce(ways)
        return least

    def _levels(self, states: States, point: Indices) -> tuple[Indices, Indices, States]:
        """The rows and levels that are feasible with each row's point, and the next states."""
        count, options = len(point), []
        for level in range(self.k + 1):
            lighter = self.points**level
            kept = states.allowed.reshape(count, lighter, -1).any(axis=1)
            options.append(np.tile(kept, lighter) & self.covers[point])
        allowed = np.stack(options, axis=1)
        row, level_of = np.nonzero(allowed.any(axis=2))
        return row, level_of, States(states.work[row], allowed[row, level_of], states.servers[row])

    def renamed(self, states: States) -> tuple[States, Indices]:
        """The states with their points in a standard order, and each old point's new name.

        Points are sorted by which servers stand on them, and then by each table's sum over the
        cells that have a given server on them. Ties keep their order: a few states that differ
        only in their points' names then stay apart, which costs time and nothing else.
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
