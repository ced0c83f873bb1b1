from wksgame import Moves, Request

from .._solved import OptimalAgent


class OptimalRsp(OptimalAgent):
    """Plays the solved rsp game: the best deterministic worst case on a small board."""

    game = "rsp"
    declines_delay = True
    _level = 0  # The highest level since the last miss.

    def follow(self, point: int, level: int) -> Moves:
        # The solved game has only misses, so a hit's level is carried over to the next miss.
        self._level = max(self._level, level)
        if self._play_best_answer(Request(point, self._level)) is not None:
            self._level = 0
        return self._move_onto(point)

    def state_summary(self) -> object:
        return self._strategy.place, self._level
