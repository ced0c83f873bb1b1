from wksgame import Moves, Request

from .._solved import OptimalAgent


class OptimalWks(OptimalAgent):
    """Plays the solved wks game: the best worst case on a small board."""

    game = "wks"

    def serve(self, point: int) -> Moves:
        self._play_best_answer(Request(point))
        return self._move_onto(point)

    def state_summary(self) -> object:
        return self._strategy.place
