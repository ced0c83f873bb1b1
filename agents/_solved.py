"""What the agents that play a solved game share."""

import functools
from typing import Literal

import numpy as np

from wksgame import LimitExceeded, Request, Rules, Solution, solve

from ._checks import check_range

DEFAULT_EFFORT = 5  # Well within the default start-up time.


@functools.lru_cache(maxsize=2)
def _solve(game: Literal["wks", "spc", "rsp"], rules: Rules, effort: float) -> Solution | str:
    try:
        return solve(game, rules.weights, rules.points, effort=effort)
    except LimitExceeded as limit:
        return str(limit)


class Solved:
    """Holds a place in the game's solution, which is kept for later matches on the same board."""

    game: Literal["wks", "spc", "rsp"]

    def __init__(
        self, rules: Rules, rng: np.random.Generator, effort: float = DEFAULT_EFFORT
    ) -> None:
        check_range("effort", effort, 0, 1_000_000)
        solution = _solve(self.game, rules, effort)
        if isinstance(solution, str):
            raise LimitExceeded(f"the {self.game} game is not solved on this board: {solution}")
        self._k, self._strategy = rules.k, solution.strategy()


class Optimal(Solved):
    """Takes the agent's side of a solved game."""

    ratio = "the game's value on its board, which no deterministic agent beats"
    traits = ("deterministic", "small boards")

    def _answer(self, request: Request) -> int | None:
        """Make the best move and return it, or None if the request can be ignored."""
        answer = self._strategy.best_answer(request)
        if answer is not None:
            self._strategy.advance(request, answer)
        return answer

    def _covering(self, point: int) -> dict[int, int]:
        """Sent on a hit too: the strategy's servers start on the board, the real ones off it."""
        return {self._strategy.servers.index(point): point}
