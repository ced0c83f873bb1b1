"""Random draws whose outcomes can be listed, so that an attack can analyse an agent exactly."""

import bisect
import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Protocol, TypeAlias

import numpy as np

from ..text import short_repr

Number: TypeAlias = int | float | Fraction

_WORD = 1 << 64
_STEP = 2.0**-53  # The distance between two values of `fraction`.
_LARGEST_BLOCK = 2048


class Script(Protocol):
    """Decides the draws in place of the generator, while an attack tries each outcome in turn."""

    def choose(self, count: int, chances: Sequence[Fraction] | None = None) -> int:
        """One of `count` results, which have these chances or else are equally likely."""


class Dice:
    """Random draws for an agent, made from the generator that the agent was given.

    If an agent draws only with `below`, `chance` and `pick`, then `attack` can list every outcome,
    and so prove an upper bound on its ratio. Those draws have exactly the stated probabilities.

    Args:
        rng: The agent's generator.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._script: Script | None = getattr(rng, "dice_script", None)
        self._words: list[int] = []
        self._block = 16
        self._last_weights: Sequence[Number] | None = None
        self._totals: list[Number] = []
        self._shares: list[float] = []

    def below(self, count: int) -> int:
        """Draw a whole number.

        Args:
            count: How many results there are; from 1 to 2 ** 64.

        Returns:
            One of `0..count-1`, each as likely as the others.
        """
        if type(count) is not int and isinstance(count, np.integer):
            count = int(count)
        if type(count) is not int or not 0 < count <= _WORD:
            raise ValueError(f"below() takes a whole number from 1 to 2**64: {short_repr(count)}")
        if self._script:
            return self._script.choose(count)
        while True:
            word = self._words.pop() if self._words else self._next_word()
            value = word % count
            # The highest words would favour the low values, so they are drawn again.
            if word - value + count <= _WORD:
                return value

    def chance(self, probability: Number) -> bool:
        """Draw an event.

        Args:
            probability: From 0 to 1.

        Returns:
            True with that probability.
        """
        if not 0 <= probability <= 1:
            raise ValueError(f"chance() takes a probability from 0 to 1: {short_repr(probability)}")
        if self._script:
            exact = _exact(probability)
            return not self._script.choose(2, (exact, 1 - exact))
        drawn = self.fraction()
        if abs(drawn - probability) > 4 * _STEP:
            return bool(drawn < probability)
        return not self._settle(drawn, [_exact(probability), Fraction(1)])

    def pick(self, weights: Sequence[Number]) -> int:
        """Draw one of several options. It is quickest if given the same tuple each time.

        Args:
            weights: A number for each option. None is negative, and some are positive. Floats
                are added up as floats, so one that is tiny beside the others is lost.

        Returns:
            The index of an option, with a probability in proportion to its weight.
        """
        if weights is not self._last_weights:
            self._prepare(weights)
        if self._script:
            ends = [Fraction(0), *self._exact_shares()]
            chances = [end - start for start, end in pairwise(ends)]
            return self._script.choose(len(chances), chances)
        drawn = self.fraction()
        index: int = bisect.bisect_left(self._shares, drawn - 4 * _STEP)
        if self._shares[index] > drawn + 4 * _STEP:
            return index
        return self._settle(drawn, self._exact_shares())

    def fraction(self) -> float:
        """Draw a float. Its outcomes can't be listed, so an agent that uses it gets no upper bound.

        Returns:
            A number from 0 up to but not including 1, uniformly.
        """
        return ((self._words.pop() if self._words else self._next_word()) >> 11) * _STEP

    def _next_word(self) -> int:
        # One call into numpy costs as much as a whole round, so words are drawn in blocks. Raw
        # words are the part of numpy's stream that stays the same from release to release.
        words: list[int] = self._rng.bit_generator.random_raw(self._block).tolist()
        self._words = words[::-1]
        self._block = min(2 * self._block, _LARGEST_BLOCK)
        return self._words.pop()

    def _prepare(self, weights: Sequence[Number]) -> None:
        plain = [each.item() if isinstance(each, np.generic) else each for each in weights]
        totals = list(accumulate(plain))
        if not plain or min(plain) < 0 or not 0 < totals[-1] < math.inf:
            raise ValueError(
                f"pick() takes weights from 0 up, and some above 0: {short_repr(weights)}"
            )
        self._totals, self._shares = totals, [float(total / totals[-1]) for total in totals]
        self._last_weights = weights if type(weights) is tuple else None  # A list may change.

    def _exact_shares(self) -> list[Fraction]:
        return [_exact(total) / _exact(self._totals[-1]) for total in self._totals]

    def _settle(self, drawn: float, ends: Sequence[Fraction]) -> int:
        """Which of the ranges up to `ends` holds a draw that is too near an end for floats to tell.

        The draw stands for a real number whose further digits are drawn until they decide.
        """
        low, width = Fraction(drawn), Fraction(_STEP)
        while ends[bisect.bisect_right(ends, low)] < low + width:
            low, width = low + width * Fraction(self.fraction()), width * Fraction(_STEP)
        return sum(end <= low for end in ends)

    def __getstate__(self) -> dict[str, object]:
        """The last weights only save time. An attack compares pickles, so they are left out."""
        return vars(self) | {"_last_weights": None, "_totals": [], "_shares": []}


def _exact(number: Number) -> Fraction:
    return Fraction(number.item() if isinstance(number, np.generic) else number)
