from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from wksgame import Rules

from .._checks import check_table
from .._work_tables import MAX_CELLS, Costs, standing_on, whole_costs


class PatternWorkFunction:
    """The work function over hierarchical patterns.

    `W(X)` is the cost of the cheapest pattern so far whose last labels can be `X`. The agent takes
    the level that minimises lambda times its cost, plus the least `W(X)` among the labels `X` that
    its own pattern would then allow. Ties go to the lower level.
    """

    source = "adapted from the work function of Bansal, Eliáš, Koumoutsos 2017"
    traits = ("deterministic", "table of n^k cells")

    def __init__(self, rules: Rules, rng: np.random.Generator, lambda_: float = 0.5) -> None:
        check_table("pattern-work-function", rules, rules.points, MAX_CELLS)
        weights, damped, dtype = whole_costs(rules, lambda_)
        self._level_costs = list(accumulate(weights))
        self._damped_costs = [0, *accumulate(damped)]
        self._work: Costs = np.zeros((rules.points,) * rules.k, dtype)
        self._allowed = np.ones(self._work.shape, bool)
        self._started = False

    def extend(self, point: int) -> int:
        k = self._work.ndim
        covering = np.zeros_like(self._allowed)
        for server in range(k):
            covering[standing_on(server, point)] = True
        self._advance_work(covering)

        options = []
        freed = self._allowed
        for level in range(k + 1):
            if level:
                freed = np.logical_or.reduce(freed, axis=level - 1, keepdims=True)
            if (self._started or level == k) and (allowed := freed & covering).any():
                options.append(
                    (self._work[allowed].min() + self._damped_costs[level], level, allowed)
                )
        _, level, self._allowed = min(options)
        self._started = True
        return level

    def _advance_work(self, covering: NDArray[np.bool_]) -> None:
        best = freed = self._work
        for server, cost in enumerate(self._level_costs):
            freed = freed.min(axis=server, keepdims=True)
            best = np.minimum(best, freed + cost)
        # Only differences matter, and none exceeds the cost of the top level.
        self._work = best - best[covering].min()
        self._work[~covering] = 2 * self._level_costs[-1]
