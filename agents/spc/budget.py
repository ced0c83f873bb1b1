from fractions import Fraction
from itertools import accumulate

import numpy as np

from wksgame import FeasibleLabels, Rules


class Budget:
    """Picks level l once lower levels have cost the l-th server's weight since it last moved.

    Level l moves the l lightest servers. The agent picks level 0 whenever that is feasible, so a
    level that is due waits for the next request that needs a move.
    """

    traits = ("deterministic",)

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        self._weights = rules.weights
        self._level_costs = list(accumulate(rules.weights))
        self._labels = FeasibleLabels(rules.k)
        self._spent: int | Fraction = 0
        # For each server, the total spending at which it is next due to move.
        self._due_at: list[int | Fraction] = [0] * rules.k

    def extend(self, point: int) -> int:
        level = 0 if self._labels.allows(point, 0) else self._spend_on_highest_due_level()
        self._labels.push(point, level)
        return level

    def _spend_on_highest_due_level(self) -> int:
        level = len(self._due_at)
        while level > 1 and self._spent < self._due_at[level - 1]:
            level -= 1
        self._spent += self._level_costs[level - 1]
        for server in range(1, level):
            self._due_at[server] = self._spent + self._weights[server]
        return level

    def state_summary(self) -> object:
        return self._labels, [max(due - self._spent, 0) for due in self._due_at]
