"""The states that an agent can be in, and what it costs to go from one to another."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...errors import LimitExceeded
from ..arrays import BoolArray, Floats, Indices
from ..games.board import Board

MAX_AGENT_STATES = 1_500
IN_THE_AIR = -1

_Rows = NDArray[np.int8]  # A board has at most 64 points.


class AgentStates(ABC):
    """A numbered list of states.

    From state 0, the start, every state can be reached for nothing. The real cost of the first
    placement is paid only once, so it doesn't affect a competitive ratio.

    Attributes:
        rows: Each state as a certificate writes it.
        tables: For each state and placement, whether the state leaves that placement possible.
        move: For each pair of states, the cheapest move from the first to the second.
        prices: The cost of each move.
        is_real: Whether each state is one that an agent of the real game can be in.
    """

    def __init__(
        self, board: Board, rows: _Rows, tables: BoolArray, move: Indices, prices: list[int]
    ) -> None:
        self.rows, self.tables, self.move, self.prices = rows, tables, move, prices
        self.is_real = np.asarray((rows != IN_THE_AIR).all(axis=1))
        # Floating-point work measures costs in units of the lightest weight.
        self.float_prices: Floats = np.array([price / board.weights[0] for price in prices])
        self.cost = self.float_prices[move]
        self.serves = is_subset(tables, board.covers).T  # By point and state.

    def serving(self, points: Sequence[int]) -> BoolArray:
        """Whether each state serves all these points without moving."""
        return np.asarray(self.serves[list(points)].all(axis=0))

    @abstractmethod
    def renamed(self, new_names: Indices) -> Indices:
        """What each state becomes if each point `p` is renumbered as `new_names[p]`."""

    @abstractmethod
    def ways_to_serve(self, state: int, points: Sequence[int]) -> list[int]:
        """The real states to which a real `state` may go, to serve points that it doesn't yet."""


class Placements(AgentStates):
    """The states of a WkS or RSP agent: a different point for each server.

    A server may also be *in the air*: it has paid for its next move, and its point is chosen later.
    A move is the set of servers that leave their points, with a bit for each server.
    """

    def __init__(self, board: Board) -> None:
        k, n = board.k, board.points
        _check_count(sum(math.comb(k, landed) * math.perm(n, landed) for landed in range(k + 1)))
        rows = [
            row
            for row in itertools.product(range(IN_THE_AIR, n), repeat=k)
            if all(point == IN_THE_AIR or row.count(point) == 1 for point in row)
        ]
        self._numbers = {row: number for number, row in enumerate(rows)}
        at = np.array(rows, np.int8)
        has_landed = at != IN_THE_AIR
        leaving = (at[:, None] != at[None]) & has_landed[:, None]
        super().__init__(
            board,
            rows=at,
            tables=((at[:, :, None] == board.placements) | ~has_landed[:, :, None]).all(axis=1),
            move=leaving @ (1 << np.arange(k)),
            prices=[
                sum(weight for server, weight in enumerate(board.weights) if move >> server & 1)
                for move in range(1 << k)
            ],
        )

    def renamed(self, new_names: Indices) -> Indices:
        rows = np.where(self.rows == IN_THE_AIR, IN_THE_AIR, new_names[self.rows])
        return np.array([self._numbers[tuple(row)] for row in rows.tolist()])

    def ways_to_serve(self, state: int, points: Sequence[int]) -> list[int]:
        rows = itertools.product(*({at, *points} for at in self.rows[state].tolist()))
        return sorted(
            self._numbers[row] for row in rows if row in self._numbers and {*points} <= {*row}
        )


class Labellings(AgentStates):
    """The states of an SPC agent: the placements in which its levels so far let the servers end.

    A move is a level. The agent may also forget placements, which is free.
    """

    def __init__(self, board: Board) -> None:
        self._board = board
        found = [np.ones(board.cells, bool)]
        self._numbers = {found[0].tobytes(): 0}
        for table, level in ((t, level) for t in found for level in range(board.k + 1)):
            for after in board.released(table, level) & board.covers:
                if after.any() and after.tobytes() not in self._numbers:
                    self._numbers[after.tobytes()] = len(found)
                    found.append(after)
            _check_count(len(found))
        tables, move = np.array(found), np.zeros((len(found), len(found)), np.int64)
        for level in reversed(range(board.k + 1)):
            move[is_subset(tables, board.released(tables, level)).T] = level
        super().__init__(board, tables.view(np.int8), tables, move, board.level_costs.tolist())

    def renamed(self, new_names: Indices) -> Indices:
        shape = (self._board.points,) * self._board.k
        new_cells = np.ravel_multi_index(tuple(new_names[self._board.placements]), shape)
        tables = self.tables[:, np.argsort(new_cells)]
        return np.array([self._numbers[table.tobytes()] for table in tables])

    def ways_to_serve(self, state: int, points: Sequence[int]) -> list[int]:
        covering = self._board.covers[list(points)].all(axis=0)
        levels = range(self._board.k + 1)
        tables = (self._board.released(self.tables[state], level) & covering for level in levels)
        return sorted({self._numbers[table.tobytes()] for table in tables if table.any()})


def is_subset(these: BoolArray, those: BoolArray) -> BoolArray:
    """For each row of `these` and each of `those`, whether the first lies within the second."""
    is_within: BoolArray = these.astype(np.float32) @ (~those).astype(np.float32).T == 0
    return is_within


def _check_count(count: int) -> None:
    if count > MAX_AGENT_STATES:
        raise LimitExceeded(f"an agent has more than {MAX_AGENT_STATES:,} states on this board")
