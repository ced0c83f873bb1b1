import numpy as np

from wksgame import Dice, FeasibleLabels, Rules


class MySpc:
    """Moves nothing while it can, and now and then opens a heavier level."""

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        self.rules = rules  # rules.weights, rules.k and rules.points
        # Draw only with these, so that a seed repeats the match and `attack` can prove a bound.
        self.dice = Dice(rng)
        self.labels = FeasibleLabels(rules.k)

    def extend(self, point: int) -> int:
        """Return a level: that many of the lightest servers move now. The first must be k."""
        level = 0
        while not self.labels.allows(point, level):
            level += 1
        while 0 < level < self.rules.k and self.dice.chance(0.05):
            level += 1
        self.labels.push(point, level)
        return level
