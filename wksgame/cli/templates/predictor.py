import math

import numpy as np

from wksgame import Rules


class MyPredictor:
    """Expects each point to come again after as many rounds as it did last time."""

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        self.round = 0
        self.last_request: dict[int, int] = {}  # The round of each point's last request.

    def predict(self, point: int) -> float:
        """Return the round, counted from 1, of this point's next request, or math.inf for never."""
        self.round += 1
        last = self.last_request.get(point)
        self.last_request[point] = self.round
        return math.inf if last is None else 2 * self.round - last
