from wksgame import Request

from .._randomized import RandomizedAgent


class RandomizedSpc(RandomizedAgent):
    """Plays the randomized solution of the spc game: near the best worst case on a small board."""

    game = "spc"
    _has_started = False

    def extend(self, point: int) -> int:
        level = self._strategy.answer(Request(point), self._dice)
        is_first, self._has_started = not self._has_started, True
        return self._k if is_first else level

    def state_summary(self) -> object:
        return self._strategy.place, self._has_started
