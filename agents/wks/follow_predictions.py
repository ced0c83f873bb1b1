import numpy as np

from wksgame import Moves, Rules

from ._latest import LatestFirst


class FollowPredictions:
    """Moves the server whose point is predicted last; on a tie, the lowest-numbered.

    Servers that are not yet placed go first. With true predictions and equal weights, this is
    Belady's rule, and so the optimum.
    """

    source = "Lykouris, Vassilvitskii 2018, where it is called the blind oracle"
    traits = ("deterministic", "needs a predictor")

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        self._k = rules.k
        self._points: list[int] = []  # The point of each server that has been placed.
        self._server_on: dict[int, int] = {}
        self._due = LatestFirst()

    def serve(self, point: int, prediction: float) -> Moves:
        moves = {}
        if (server := self._server_on.get(point)) is None:
            server = self._server_on[point] = self._free_a_server(point)
            moves[server] = point
        self._due.set(server, prediction)
        return moves

    def _free_a_server(self, point: int) -> int:
        if len(self._points) < self._k:
            self._points.append(point)
            return len(self._points) - 1
        server = self._due.latest()
        del self._server_on[self._points[server]]
        self._points[server] = point
        return server
