from fractions import Fraction

import numpy as np

from wksgame import Dice, Rules

from ._on_miss import MovesOnMiss

_MOST_SERVERS_WITH_EXACT_ODDS = 64  # The sum of many different fractions has very many digits.


class Harmonic(MovesOnMiss):
    """On a miss, moves a server with probability proportional to 1 / its weight."""

    traits = ("randomized",)

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        super().__init__(rules)
        self._dice = Dice(rng)
        pairs = zip(self._numerators(rules.k), rules.weights, strict=True)
        odds = [Fraction(numerator, weight) for numerator, weight in pairs]
        # The lightest has the best odds, and dividing by them keeps huge weights within a float.
        number = Fraction if rules.k <= _MOST_SERVERS_WITH_EXACT_ODDS else float
        self._odds = tuple(number(share / odds[0]) for share in odds)

    def _numerators(self, k: int) -> list[int]:
        return [1] * k

    def _choose(self) -> int:
        return self._dice.pick(self._odds)

    def state_summary(self) -> object:
        return self._servers
