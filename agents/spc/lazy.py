import numpy as np

from wksgame import FeasibleLabels, Rules


class Lazy:
    """Picks the lowest level that still lets the servers serve every request."""

    traits = ("deterministic",)

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        self._labels = FeasibleLabels(rules.k)

    def extend(self, point: int) -> int:
        level = 0
        while not self._labels.allows(point, level):
            level += 1
        self._labels.push(point, level)
        return level
