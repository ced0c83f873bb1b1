import heapq

import numpy as np

from wksgame import Moves, Rules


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
        # Each server's entry is minus its point's prediction, and its number. The heap also holds
        # entries that have been replaced, which are skipped.
        self._entries: dict[int, tuple[float, int]] = {}
        self._heap: list[tuple[float, int]] = []

    def serve(self, point: int, prediction: float) -> Moves:
        moves = {}
        if (server := self._server_on.get(point)) is None:
            server = self._server_on[point] = self._free_a_server(point)
            moves[server] = point
        entry = self._entries[server] = -prediction, server
        heapq.heappush(self._heap, entry)
        if len(self._heap) > 4 * len(self._entries):
            self._heap = sorted(self._entries.values())
        return moves

    def _free_a_server(self, point: int) -> int:
        if len(self._points) < self._k:
            self._points.append(point)
            return len(self._points) - 1
        while (entry := heapq.heappop(self._heap)) is not self._entries[entry[1]]:
            pass
        server = entry[1]
        del self._server_on[self._points[server]]
        self._points[server] = point
        return server
