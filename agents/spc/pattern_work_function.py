from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from wksgame import Rules

from .._work_tables import Costs, check_table, standing_on, whole_costs


class PatternWorkFunction:
    """The work function algorithm, applied to levels instead of to moves of single servers.

    `W(X)` is the least cost of any levels so far that let the servers end in placement `X`. The
    agent picks the level that minimises lambda times the level's cost, plus the least `W(X)` among
    the placements that its own levels would then allow. Ties go to the lower level.
    """

    source = "adapted from the work function of Bansal, Eliáš, Koumoutsos 2017"
    traits = ("deterministic", "table of n^k cells")

    def __init__(self, rules: Rules, rng: np.random.Generator, lambda_: float = 0.5) -> None:
        check_table("pattern-work-function", rules.k, rules.points)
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
        freed = self._allowed  # Each level frees one more server to be anywhere.
        for level in range(k + 1):
            if level:
                freed = np.logical_or.reduce(freed, axis=level - 1, keepdims=True)
            if (self._started or level == k) and (allowed := freed & covering).any():
                score = self._work[allowed].min() + self._damped_costs[level]
                options.append((score, level, allowed))
        _, level, self._allowed = min(options)
        self._started = True
        return level

    def _advance_work(self, covering: NDArray[np.bool_]) -> None:
        best = freed = self._work
        for server, cost in enumerate(self._level_costs):
            freed = freed.min(axis=server, keepdims=True)
            best = np.minimum(best, freed + cost)
        # Only differences matter. None exceeds the top level's cost, so twice that is out of reach.
        self._work = best - best[covering].min()
        self._work[~covering] = 2 * self._level_costs[-1]
