from wksgame import Moves, Request

from .._solved import Optimal


class OptimalRsp(Optimal):
    """Plays the solved rsp game: the best deterministic worst case on a small board."""

    game = "rsp"
    _level = 0

    def follow(self, point: int, level: int) -> Moves:
        # The strategy hears only of misses, each with the highest level since the last one.
        self._level = max(self._level, level)
        if self._answer(Request(point, self._level)) is not None:
            self._level = 0
        return self._covering(point)

    def state_summary(self) -> object:
        return self._strategy.place, self._level
