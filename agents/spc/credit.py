from itertools import accumulate

import numpy as np

from wksgame import Rules

from .._checks import check_servers
from ._credits import CreditedLabels


class Credit:
    """Imagines a position for each server, and moves one to a point that misses often enough.

    Each miss on a point gives it one credit with every server but the lightest. Each hit on such a
    server takes one credit with it from every point. A server moves to a point whose credit,
    counted in moves of the lightest server, would pay for the level that moves that server.
    """

    traits = ("deterministic",)

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        check_servers("credit", rules.k, 64)
        prices = [-(-cost // rules.weights[0]) for cost in accumulate(rules.weights)]
        self._k = rules.k
        self._lightest_point: int | None = None
        self._heavier = CreditedLabels(prices[1:])
        self._last: int | None = None

    def extend(self, point: int) -> int:
        previous, self._last = self._last, point
        if point in (previous, self._lightest_point) or self._heavier.hit(point):
            return 0
        if self._lightest_point is None:  # An unused server may as well have been here already.
            self._lightest_point = point
            return self._k if previous is None else 0
        if self._heavier.adopt(point):
            return 0
        server = self._heavier.miss(point)
        self._lightest_point = point if server is None else None
        return 1 if server is None else server + 2  # `_heavier` counts from the server of level 2.

    def state_summary(self) -> object:
        return self._lightest_point, self._last, self._heavier.state_summary()
