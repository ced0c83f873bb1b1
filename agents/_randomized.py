"""Base classes for the agents that play the strategies found by `solve` with `randomized=True`."""

from typing import Literal

import numpy as np

from wksgame import Dice, Moves, Request, Rules

from ._solution import cached_solution

DEFAULT_EFFORT = 8  # Seconds, within the default time limit for an agent's start-up.


class RandomizedPlayer:
    """Solves `game`, or reuses a recent solution, and holds a strategy at the game's start."""

    game: Literal["wks", "spc", "rsp"]

    def __init__(
        self, rules: Rules, rng: np.random.Generator, effort: float = DEFAULT_EFFORT
    ) -> None:
        solution = cached_solution(self.game, rules, effort, randomized=True)
        self._k, self._dice, self._strategy = rules.k, Dice(rng), solution.randomized_strategy()
        self._servers = [-1] * rules.k


class RandomizedAgent(RandomizedPlayer):
    """Plays the agent's side of the solution."""

    ratio = "the upper bound that solve --randomized proves at the same effort"
    traits = ("randomized", "small boards")

    def _serve(self, request: Request) -> Moves:
        """A real server joins the strategy's only to serve a miss, so it never moves more often."""
        server = self._strategy.answer(request, self._dice)
        if request.point in self._servers:
            return {}
        self._servers[server] = request.point
        return {server: request.point}

    def state_summary(self) -> object:
        return self._strategy.place, self._servers
