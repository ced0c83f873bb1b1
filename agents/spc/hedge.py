from fractions import Fraction
from itertools import accumulate

import numpy as np

from wksgame import Rules

from .._checks import check_servers
from ._credits import CreditedLabels

_LAG_THRESHOLD = Fraction(4, 5)  # The share of level 2's price at which a lag triggers level 2.


class Hedge:
    """Leaves the second server's position undecided, and moves it when every option lags.

    The second server's *label* is the point on which it is assumed to have stood since it last
    moved, and several labels may be feasible. A point's *lag* is how many more moves of the
    lightest server it would have cost to keep the second server there than on the best point. The
    agent picks level 0 only if the least lag among the feasible labels stays the same, and level 2
    once that lag is most of level 2's price. Heavier servers follow the `credit` agent's rule.
    """

    traits = ("deterministic",)

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        check_servers("hedge", rules.k, 64)
        # The price of each level from 1 up, in moves of the lightest server, rounded up.
        prices = [-(-cost // rules.weights[0]) for cost in accumulate(rules.weights)]
        self._k, self._price = rules.k, prices[min(1, rules.k - 1)]
        self._heavier = CreditedLabels(prices[2:])
        self._last: int | None = None
        self._recent: tuple[int, ...] = ()  # The last two points that no heavier server covered.
        self._savings: dict[int, int] = {}  # Light moves saved by a second server on each point.
        self._best_saving = 0
        self._served: set[int] = set()  # Points left to the two lightest since the last move.
        self._feasible: set[int] | None = None  # The feasible second labels; None means all.

    def extend(self, point: int) -> int:
        previous, self._last = self._last, point
        if point == previous:
            return 0
        level = self._choose(point) if self._k > 1 else 1
        return self._k if previous is None else level

    def _choose(self, point: int) -> int:
        if self._heavier.hit(point) or self._recent[-1:] == (point,):
            return 0
        self._update_savings(point)
        served = self._served | {point}
        narrowed = self._feasible if len(served) < 2 else served & (self._feasible or served)
        lag = self._least_lag(self._feasible)
        is_due = lag >= _LAG_THRESHOLD * self._price
        can_stay = len(served) <= 2 and narrowed != set()
        if can_stay and self._least_lag(narrowed) == lag and not is_due:
            self._served, self._feasible = served, narrowed
            return 0
        if self._heavier.adopt(point):
            return 0
        if (heavier := self._heavier.miss(point)) is not None:
            self._served, self._feasible = set(), None
            self._savings.clear()
            return heavier + 3  # `_heavier` counts from the server of level 3.
        self._served = {point}
        if is_due:
            self._feasible = None
        return 2 if is_due else 1

    def _update_savings(self, point: int) -> None:
        """Credit a saved move to a second server on `point`. After the requests a, b, a, credit b
        as well, since a second server on b would have let the lightest stay on a."""
        savers = self._recent if self._recent[-2:-1] == (point,) else (point,)
        self._savings |= {saver: self._best_saving - self._lag(saver) + 1 for saver in savers}
        self._best_saving = max(self._best_saving, *(self._savings[saver] for saver in savers))
        self._recent = (*self._recent[-1:], point)

    def _lag(self, point: int) -> int:
        """A lag is capped at level 2's price, the cost of coming from the best point instead."""
        if point not in self._savings:
            return self._price
        return min(self._best_saving - self._savings[point], self._price)

    def _least_lag(self, labels: set[int] | None) -> int:
        return 0 if labels is None else min(map(self._lag, labels))

    def state_summary(self) -> object:
        lags = sorted((p, self._lag(p)) for p in self._savings if self._lag(p) < self._price)
        labels = sorted(self._served), self._feasible and sorted(self._feasible)
        return lags, labels, self._recent, self._last, self._heavier.state_summary()
