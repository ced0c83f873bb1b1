import numpy as np

from wksgame import Request, Rules

from .._solved import DEFAULT_EFFORT, Solved


class OptimalSpc(Solved):
    """Plays the solved spc game: the best worst case on a small board."""

    game = "spc"
    ratio = "the game's value on its board, which no deterministic agent beats"
    traits = ("deterministic", "small boards")

    def __init__(
        self, rules: Rules, rng: np.random.Generator, effort: float = DEFAULT_EFFORT
    ) -> None:
        super().__init__(rules, effort)
        self._least_level = rules.k

    def extend(self, point: int) -> int:
        level = self._strategy.best_answer(Request(point))
        if level is not None:
            self._strategy.advance(Request(point), level)
        least, self._least_level = self._least_level, 0
        return max(level or 0, least)

    def state_summary(self) -> object:
        return self._strategy.place, self._least_level
