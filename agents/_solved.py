"""What the agents that play a solved game share."""

import functools
from typing import Literal

from wksgame import LimitExceeded, Rules, Solution, solve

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

    def __init__(self, rules: Rules, effort: float) -> None:
        check_range("effort", effort, 0, 1_000_000)
        solution = _solve(self.game, rules, effort)
        if isinstance(solution, str):
            raise LimitExceeded(f"the {self.game} game is not solved on this board: {solution}")
        self._strategy = solution.strategy()
