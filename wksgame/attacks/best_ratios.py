"""The best ratios that any agent can have on a board, to show beside an attack's result."""

import functools
from fractions import Fraction

from ..errors import BadInput
from ..game.messages import GameName
from ..model.bound import Bound
from ..model.rules import Rules
from ..solvers.games.solving import SolvedGame, solve
from ..solvers.randomized.known import paging_value, solved_bounds


def _solved_game(game: GameName) -> SolvedGame:
    """A composed pair does the same job as a WkS agent."""
    return "wks" if game == "composed" else game


@functools.lru_cache(maxsize=4)
def deterministic_value(game: GameName, rules: Rules, effort: float) -> Fraction | None:
    """None if the game can't be solved within the effort."""
    try:
        return solve(_solved_game(game), rules.weights, rules.points, effort=effort).exact
    except BadInput:
        return None


def known_randomized_value(game: GameName, rules: Rules) -> Bound[float] | None:
    if rules.points > rules.k and (value := paging_value(_solved_game(game), rules)):
        return Bound.exactly(value)
    bounds = solved_bounds(_solved_game(game), rules)
    return Bound(*bounds) if bounds else None


@functools.lru_cache(maxsize=4)
def randomized_value(game: GameName, rules: Rules, effort: float) -> Bound[float] | None:
    """None if the value is not known, and can't be bounded within the effort."""
    if known := known_randomized_value(game, rules):
        return known
    try:
        found = solve(
            _solved_game(game), rules.weights, rules.points, randomized=True, effort=effort
        )
    except BadInput:
        return None
    return found.bound
