from collections import Counter

import numpy as np

from wksgame import Rules


class Popularity:
    """Expects each point to keep coming as often as it has so far."""

    source = "Antoniadis, Coester, Eliáš, Polak, Simon 2020"
    traits = ("deterministic",)

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        self._round = 0
        self._requests: Counter[int] = Counter()

    def predict(self, point: int) -> float:
        round = self._round = self._round + 1
        requests = self._requests[point] = self._requests[point] + 1
        return round + round / requests
