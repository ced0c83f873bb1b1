import numpy as np

from wksgame import Moves, Request, Rules

from .._solved import DEFAULT_EFFORT, Solved


class OptimalRsp(Solved):
    """Plays the solved rsp game: the best deterministic worst case on a small board."""

    game = "rsp"
    ratio = "the game's value on its board, which no deterministic agent beats"
    traits = ("deterministic", "small boards")

    def __init__(
        self, rules: Rules, rng: np.random.Generator, effort: float = DEFAULT_EFFORT
    ) -> None:
        super().__init__(rules, effort)
        self._level = 0

    def follow(self, point: int, level: int) -> Moves:
        # The strategy hears only of misses, each with the highest level since the last one.
        self._level = max(self._level, level)
        request = Request(point, self._level)
        server = self._strategy.best_answer(request)
        if server is not None:
            self._strategy.advance(request, server)
            self._level = 0
        # Also on a hit, since the strategy's servers start on the board and the real ones off it.
        return {self._strategy.servers.index(point): point}

    def state_summary(self) -> object:
        return self._strategy.place, self._level
