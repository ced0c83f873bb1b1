"""Solved games, kept so that an agent's later matches in one process needn't solve them again."""

import functools
from typing import Literal

from wksgame import LimitExceeded, Rules, Solution, solve

from ._checks import check_range


def cached_solution(
    game: Literal["wks", "spc", "rsp"], rules: Rules, effort: float, *, randomized: bool = False
) -> Solution:
    check_range("effort", effort, 0, 1_000_000)
    solution = _solve(game, rules, effort, randomized)
    if isinstance(solution, str):
        raise LimitExceeded(f"the {game} game is not solved on this board: {solution}")
    return solution


@functools.lru_cache(maxsize=4)
def _solve(
    game: Literal["wks", "spc", "rsp"], rules: Rules, effort: float, randomized: bool
) -> Solution | str:
    """The solution, or why there is none. The reason is returned so that it is cached too."""
    try:
        return solve(game, rules.weights, rules.points, randomized=randomized, effort=effort)
    except LimitExceeded as limit:
        return str(limit)
