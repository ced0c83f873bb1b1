"""Base classes for the agents that play the best strategy found by `wksgame.solve`."""

from typing import Literal

import numpy as np

from wksgame import Request, Rules

from ._solution import cached_solution

DEFAULT_EFFORT = 5  # Seconds, well within the default time limit for an agent's start-up.


class SolvedGamePlayer:
    """Solves `game`, or reuses a recent solution, and holds a strategy at the game's start."""

    game: Literal["wks", "spc", "rsp"]

    def __init__(
        self, rules: Rules, rng: np.random.Generator, effort: float = DEFAULT_EFFORT
    ) -> None:
        solution = cached_solution(self.game, rules, effort)
        self._k, self._strategy = rules.k, solution.strategy()


class OptimalAgent(SolvedGamePlayer):
    """Plays the agent's side of a solved game, against the adversary."""

    ratio = "the game's value on its board, which no deterministic agent beats"
    traits = ("deterministic", "small boards")

    def _play_best_answer(self, request: Request) -> int | None:
        """Make the best move and return it, or None if the request can be ignored."""
        answer = self._strategy.best_answer(request)
        if answer is not None:
            self._strategy.advance(request, answer)
        return answer

    def _move_onto(self, point: int) -> dict[int, int]:
        """The move of the strategy's server on `point` to that point.

        It is needed even if the strategy made no move, because the strategy's servers start on the
        board and the real servers start off it.
        """
        return {self._strategy.servers.index(point): point}
