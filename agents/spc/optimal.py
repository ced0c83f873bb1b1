from wksgame import Request

from .._solved import OptimalAgent


class OptimalSpc(OptimalAgent):
    """Plays the solved spc game: the best worst case on a small board."""

    game = "spc"
    _has_started = False

    def extend(self, point: int) -> int:
        level = self._play_best_answer(Request(point)) or 0
        is_first, self._has_started = not self._has_started, True
        return self._k if is_first else level

    def state_summary(self) -> object:
        return self._strategy.place, self._has_started
