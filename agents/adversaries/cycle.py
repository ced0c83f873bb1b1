from collections.abc import Iterator

import numpy as np

from wksgame import Rules


class Cycle:
    """Requests the points 0, 1, ..., n - 1 in order, over and over."""

    traits = ("oblivious", "deterministic")

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        self._points = rules.points

    def requests(self) -> Iterator[int]:
        while True:
            yield from range(self._points)
