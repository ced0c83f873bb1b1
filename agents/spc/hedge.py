from fractions import Fraction
from itertools import accumulate

import numpy as np

from wksgame import Rules

from .._checks import check_servers
from ._credits import CreditedLabels

_PATIENCE = Fraction(4, 5)  # Of level 2's price.


class Hedge:
    """Keeps its second label open between the points that deserve it most, and tracks its regret.

    A point's *lag* is how many more light moves it would have cost to keep the second server there
    than on the best point. The agent takes level 0 only if that keeps the least lagging of its
    feasible labels, and level 2 once even that one lags by most of the price. Any heavier servers
    get their labels as in `credit`.
    """

    traits = ("deterministic",)

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        check_servers("hedge", rules.k, 64)
        prices = [-(-cost // rules.weights[0]) for cost in accumulate(rules.weights)]
        self._k, self._price = rules.k, prices[min(1, rules.k - 1)]
        self._heavier = CreditedLabels(prices[2:])
        self._last: int | None = None
        self._recent: tuple[int, ...] = ()  # The last two points that the heavier labels missed.
        self._savings: dict[int, int] = {}
        self._best = 0
        self._served: set[int] = set()  # The points of the lowest level's last interval.
        self._open: set[int] | None = None  # The feasible second labels; None for every point.

    def extend(self, point: int) -> int:
        previous, self._last = self._last, point
        if point == previous:
            return 0
        level = self._choose(point) if self._k > 1 else 1
        return self._k if previous is None else level

    def _choose(self, point: int) -> int:
        if self._heavier.hit(point) or self._recent[-1:] == (point,):
            return 0
        self._note(point)
        served = self._served | {point}
        kept = self._open if len(served) < 2 else served & (self._open or served)
        regret = self._least_lag(self._open)
        is_due = regret >= _PATIENCE * self._price
        if len(served) <= 2 and kept != set() and self._least_lag(kept) == regret and not is_due:
            self._served, self._open = served, kept
            return 0
        if self._heavier.adopt(point):
            return 0
        if (heavier := self._heavier.miss(point)) is not None:
            self._served, self._open = set(), None
            self._savings.clear()
            return heavier + 3
        self._served = {point}
        if is_due:
            self._open = None
        return 2 if is_due else 1

    def _note(self, point: int) -> None:
        """A second server on the point saves a move. So does one on the last point, if the light
        server could then have stayed here."""
        savers = self._recent if self._recent[-2:-1] == (point,) else (point,)
        self._savings |= {saver: self._best - self._lag(saver) + 1 for saver in savers}
        self._best = max(self._best, *(self._savings[saver] for saver in savers))
        self._recent = (*self._recent[-1:], point)

    def _lag(self, point: int) -> int:
        """At most the price, since for that the server could have come from the best point."""
        if point not in self._savings:
            return self._price
        return min(self._best - self._savings[point], self._price)

    def _least_lag(self, labels: set[int] | None) -> int:
        return 0 if labels is None else min(map(self._lag, labels))

    def state_summary(self) -> object:
        lags = sorted((p, self._lag(p)) for p in self._savings if self._lag(p) < self._price)
        labels = sorted(self._served), self._open and sorted(self._open)
        return lags, labels, self._recent, self._last, self._heavier.state_summary()
