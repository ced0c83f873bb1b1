from itertools import accumulate

import numpy as np

from wksgame import Rules

from .._checks import check_servers
from ._credits import CreditedLabels


class Credit:
    """Keeps a labelling in mind, and opens a level when a missed point has earned its cost.

    A point earns credit against each heavier server with every miss, and loses it with every hit of
    that server, down to none. Once its credit would have paid for the level, it takes the label.
    """

    traits = ("deterministic",)

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        check_servers("credit", rules.k, 64)
        prices = [-(-cost // rules.weights[0]) for cost in accumulate(rules.weights)]
        self._k = rules.k
        self._lightest: int | None = None
        self._heavier = CreditedLabels(prices[1:])
        self._last: int | None = None

    def extend(self, point: int) -> int:
        previous, self._last = self._last, point
        if point in (previous, self._lightest) or self._heavier.hit(point):
            return 0
        if self._lightest is None:  # A label that nothing has used yet is still free to choose.
            self._lightest = point
            return self._k if previous is None else 0
        if self._heavier.adopt(point):
            return 0
        server = self._heavier.miss(point)
        self._lightest = point if server is None else None
        return 1 if server is None else server + 2

    def state_summary(self) -> object:
        return self._lightest, self._last, self._heavier.state_summary()
