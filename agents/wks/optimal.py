from wksgame import Moves, Request

from .._solved import Optimal


class OptimalWks(Optimal):
    """Plays the solved wks game: the best worst case on a small board."""

    game = "wks"

    def serve(self, point: int) -> Moves:
        self._answer(Request(point))
        return self._covering(point)

    def state_summary(self) -> object:
        return self._strategy.place
