import numpy as np

from wksgame import Moves, Rules

from ._marks import MarksServers


class PredictiveMarking(MarksServers):
    """Marks servers as marking does, and moves the unmarked one whose point is predicted last.

    A miss on a point that had no server when the phase began starts a chain. A miss on a point that
    a chain evicted extends that chain. A long chain shows that the predictions are wrong, so past
    the length H(k) = 1 + 1/2 + ... + 1/k it moves a random unmarked server instead.
    """

    source = "Lykouris, Vassilvitskii 2018"
    traits = ("randomized", "needs a predictor")

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        super().__init__(rules, rng)
        self._longest_trusted = sum(1 / term for term in range(1, rules.k + 1))
        self._predictions = [0.0] * rules.k  # For each server's point.
        self._by_prediction: list[int] = []  # Holds every unmarked server, the latest at the end.
        self._chain_lengths: dict[int, int] = {}  # By the point that each chain evicted last.

    def serve(self, point: int, prediction: float) -> Moves:
        moves = {}
        if (server := self._server_on.get(point)) is None:
            server = self._server_on[point] = self._free_a_server(point)
            moves[server] = point
        self._mark(server)
        self._predictions[server] = prediction
        return moves

    def _free_a_server(self, point: int) -> int:
        if len(self._points) < len(self._order):
            self._points.append(point)
            return len(self._points) - 1
        if not self._unmarked_count:
            self._start_phase()
        length = self._chain_lengths.pop(point, 0) + 1
        if length <= self._longest_trusted:
            while self._place[server := self._by_prediction.pop()] >= self._unmarked_count:
                pass
        else:
            server = self._order[self._dice.below(self._unmarked_count)]
        evicted, self._points[server] = self._points[server], point
        del self._server_on[evicted]
        self._chain_lengths[evicted] = length
        return server

    def _start_phase(self) -> None:
        k = self._unmarked_count = len(self._order)
        self._chain_lengths.clear()
        # A server's prediction changes only as it is marked, so one sort serves the whole phase.
        # The sort is stable, so a tie goes to the lowest-numbered server.
        self._by_prediction = sorted(range(k - 1, -1, -1), key=self._predictions.__getitem__)
