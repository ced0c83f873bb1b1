from wksgame import Moves, Request

from .._randomized import RandomizedAgent


class RandomizedRsp(RandomizedAgent):
    """Plays the randomized solution of the rsp game: near the best worst case on a small board."""

    game = "rsp"
    declines_delay = True

    def follow(self, point: int, level: int) -> Moves:
        return self._serve(Request(point, level))
