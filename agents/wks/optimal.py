import numpy as np

from wksgame import Moves, Request, Rules

from .._solved import DEFAULT_EFFORT, Solved


class OptimalWks(Solved):
    """Plays the solved wks game: the best worst case on a small board."""

    game = "wks"
    ratio = "the game's value on its board, which no deterministic agent beats"
    traits = ("deterministic", "small boards")

    def __init__(
        self, rules: Rules, rng: np.random.Generator, effort: float = DEFAULT_EFFORT
    ) -> None:
        super().__init__(rules, effort)

    def serve(self, point: int) -> Moves:
        server = self._strategy.best_answer(Request(point))
        if server is not None:
            self._strategy.advance(Request(point), server)
        # Also on a hit, since the strategy's servers start on the board and the real ones off it.
        return {self._strategy.servers.index(point): point}

    def state_summary(self) -> object:
        return self._strategy.place
