from wksgame import Moves, Request

from .._randomized import RandomizedAgent


class RandomizedWks(RandomizedAgent):
    """Plays the randomized solution of the wks game: near the best worst case on a small board."""

    game = "wks"

    def serve(self, point: int) -> Moves:
        return self._serve(Request(point))
