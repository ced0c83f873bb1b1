"""Both sides' best moves in a solved game, read from its potential."""

import copy
from collections.abc import Hashable
from fractions import Fraction

import numpy as np

from ...model.rules import Request
from ..arrays import ExactInts, first_greatest, linear_combination
from .graph import GameGraph


class BestMoves:
    """The adversary's best move in each state, and the agent's best answer to each move.

    An answer is best if its cost plus the potential of the next state is least. A move of the
    adversary is best if that sum, less the ratio times the benchmark's cost, is greatest. A
    state's *potential* is its worth to the adversary, relative to the other states.
    """

    def __init__(self, graph: GameGraph, ratio: Fraction, potential: ExactInts) -> None:
        self.graph = graph
        prices = np.broadcast_to(graph.board.prices, graph.leads_to.shape)
        outlook = linear_combination((ratio.denominator, prices), (1, potential[graph.leads_to]))
        outlook[graph.leads_to < 0] = outlook.max() + 1
        self.answer = outlook.argmin(axis=1)
        gains = linear_combination((1, outlook.min(axis=1)), (-ratio.numerator, graph.paid))
        self.first_move = np.searchsorted(graph.from_state, np.arange(graph.size + 1))
        self.move = first_greatest(gains, graph.from_state, self.first_move[:-1])


class Strategy:
    """A position in a solved game, and each side's best move there.

    An answer is a level in the `spc` game, and otherwise the one server that moves to the request.
    The servers start on the last point, and the first level may be any.
    """

    def __init__(self, best: BestMoves) -> None:
        self._best, self._graph = best, best.graph
        self._state = 0
        # States that differ only in their points' names are stored once, so each real point has
        # a name within the current state.
        self._names = tuple(range(best.graph.board.points))

    def __deepcopy__(self, memo: object) -> "Strategy":
        return copy.copy(self)

    @property
    def place(self) -> Hashable:
        """A value that is equal for two strategies of one solution if they will play alike."""
        return self._state, self._names

    @property
    def servers(self) -> list[int]:
        """Each server's point; empty in the `spc` game."""
        names = self._graph.states.servers[self._state].tolist()
        return [self._names.index(name) for name in names]

    def best_request(self) -> Request:
        """The adversary's move. It has a level in the `rsp` game only."""
        move, graph = self._best.move[self._state], self._graph
        level = int(graph.level[move]) if graph.board.kind == "rsp" else None
        return Request(self._names.index(int(graph.point[move])), level)

    def best_answer(self, request: Request) -> int | None:
        """The agent's move, or None if the request is served as things stand and can be ignored."""
        move = self._move_for(request)
        return None if move is None else int(self._best.answer[move])

    def advance(self, request: Request, answer: int) -> None:
        """Move on by a request that can't be ignored, and any legal answer to it.

        Raises:
            ValueError: That is no move of the game.
        """
        move, graph = self._move_for(request), self._graph
        is_choice = move is not None and 0 <= answer < len(graph.board.prices)
        if not is_choice or graph.leads_to[move, answer] < 0:
            raise ValueError(f"answering {request} with {answer} is no move here")
        self._state = int(graph.leads_to[move, answer])
        new_names = graph.new_names[move, answer].tolist()
        self._names = tuple([new_names[name] for name in self._names])

    def _move_for(self, request: Request) -> int | None:
        first, graph = self._best.first_move, self._graph
        name, level = self._names[request.point], request.level or 0
        for move in range(first[self._state], first[self._state + 1]):
            if graph.point[move] == name and graph.level[move] == level:
                return move
        return None
