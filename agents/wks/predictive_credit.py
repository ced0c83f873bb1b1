import math

import numpy as np

from wksgame import Moves, Rules

from .._checks import check_range, check_servers
from ._latest import LatestFirst


class _HeavyServer:
    """A server that is heavier than the lightest, and each point's credit with it."""

    def __init__(self, price: float) -> None:
        self.price = price
        self.due = math.inf  # The prediction for its point.
        self.hits = 0
        # Each credit is stored plus the number of hits, so one hit lowers them all at once.
        self.credits: dict[int, int] = {}

    def add_credit(self, point: int) -> int:
        stored = self.credits[point] = max(self.credits.get(point, 0), self.hits) + 1
        return stored - self.hits


class PredictiveCredit:
    """Follows the predictions with its lightest servers, and moves a heavier one once that pays.

    A miss gives the point one credit with each heavier server, and a hit on such a server takes one
    from every point. A server moves to a point whose credit reaches `price` times its weight, in
    units of the lightest weight. Predictions can bring that move forward: the misses that the point
    is expected to have before the server is needed count too, up to `trust` times the credit. So
    however wrong the predictions are, real misses have paid for a fixed share of each heavy move.
    """

    traits = ("deterministic", "needs a predictor")

    def __init__(
        self, rules: Rules, rng: np.random.Generator, trust: float = 5, price: float = 2
    ) -> None:
        check_range("trust", trust, 0, 1_000_000)
        check_range("price", price, 0, 1_000_000)
        lightest = rules.weights[0]
        self._light_count = rules.weights.count(lightest)
        heavier = rules.weights[self._light_count :]
        check_servers("predictive-credit, apart from the lightest weight,", len(heavier), 64)
        # No credit reaches 2^64, and the cap keeps a huge weight within a float.
        self._heavy = {
            server: _HeavyServer(price * (min(weight, lightest * 2**64) / lightest))
            for server, weight in enumerate(heavier, self._light_count)
        }
        self._trust = trust
        self._light_due = LatestFirst()
        self._light_predictions: dict[int, float] = {}
        self._points: dict[int, int] = {}
        self._server_on: dict[int, int] = {}
        self._round = 0
        self._last: int | None = None

    def serve(self, point: int, prediction: float) -> Moves:
        self._round += 1
        moves = {}
        if (server := self._server_on.get(point)) is None:
            server = self._choose(point, prediction)
            if server in self._points:
                del self._server_on[self._points[server]]
            self._server_on[point] = server
            self._points[server] = moves[server] = point
        if heavy := self._heavy.get(server):
            heavy.due = prediction
            # Any server would have served an immediate repeat for nothing.
            if point != self._last and not moves:
                heavy.hits += 1
        else:
            self._light_due.set(server, prediction)
            self._light_predictions[server] = prediction
        self._last = point
        return moves

    def _choose(self, point: int, prediction: float) -> int:
        if len(self._points) < self._light_count:
            return len(self._points)
        light = self._light_due.latest()
        gap = prediction - self._round
        # A heavy server gains only if it is needed after both this point and the light server.
        needed_after = max(prediction, self._light_predictions[light])
        paid_for = []
        for server, heavy in self._heavy.items():
            credit, expected = heavy.add_credit(point), 0.0
            if gap > 0 and heavy.due > needed_after:
                expected = min((heavy.due - self._round) / gap, self._trust * credit)
            if credit + expected >= heavy.price:
                paid_for.append(server)
        if not paid_for:
            return light
        self._heavy[paid_for[0]].credits.clear()
        return paid_for[0]
