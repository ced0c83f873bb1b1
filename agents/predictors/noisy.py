import math

import numpy as np

from wksgame import Rules

from .._checks import check_range

# This is after the end of any match, since one with `truth` has at most 10,000,000 rounds. It is
# finite, so that enough noise can make a point that does come again seem later still.
NEVER = 20_000_000
_BATCH = 1024  # numpy draws a batch much more quickly than as many single numbers.


class Noisy:
    """Predicts the true round plus a lognormal(0, sigma) draw, so it is always late."""

    source = "Lykouris, Vassilvitskii 2018"
    traits = ("randomized", "uses the future")

    def __init__(self, rules: Rules, rng: np.random.Generator, sigma: float = 1) -> None:
        check_range("sigma", sigma, 0, 1_000)
        self._rng, self._sigma = rng, sigma
        self._noise: list[float] = []

    def predict(self, point: int, truth: float) -> float:
        if not self._noise:
            self._noise = self._rng.lognormal(0, self._sigma, _BATCH).tolist()
        return (NEVER if truth == math.inf else truth) + self._noise.pop()
