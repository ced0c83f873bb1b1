from collections.abc import Iterator, Sequence

import numpy as np

from wksgame import Dice, Request, Rules

from .._checks import check_range


class Planted:
    """Requests the points of k hidden servers, and reveals as the level how many of them moved.

    At level `l` the `l` lightest hidden servers move to random points. A round's level is at least
    `l` with probability `churn ** l`.
    """

    traits = ("oblivious", "randomized", "reveals levels")

    @staticmethod
    def universe(weights: Sequence[object], wanted: int | None) -> int:
        return wanted or 2 * len(weights) + 2

    def __init__(self, rules: Rules, rng: np.random.Generator, churn: float = 0.25) -> None:
        check_range("churn", churn, 0, 1)
        self._rules, self._dice, self._churn = rules, Dice(rng), churn

    def requests(self) -> Iterator[Request]:
        k, dice = self._rules.k, self._dice
        hidden = [0] * k
        level = k
        while True:
            for server in range(level):
                hidden[server] = dice.below(self._rules.points)
            yield Request(hidden[dice.below(k)], level)
            level = 0
            while level < k and dice.fraction() < self._churn:
                level += 1
