import itertools
from collections.abc import Iterator

import numpy as np

from wksgame import Dice, Rules


class UniformRandom:
    """Requests a uniformly random point each round."""

    traits = ("oblivious", "randomized")

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        self._points, self._dice = rules.points, Dice(rng)

    def requests(self) -> Iterator[int]:
        return map(self._dice.below, itertools.repeat(self._points))
