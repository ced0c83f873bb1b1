"""Total cost over total optimum, with a confidence interval.

That is the mean of the matches' ratios if each is weighted by its optimum. The delta method turns
it into a plain mean: a match scores the overall ratio, plus the amount by which its cost exceeds
what that ratio predicts, divided by the mean optimum. Intervals and paired comparisons then work on
those scores as on any others.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ...model.bound import Estimate
from ...model.confidence import Confidence, Sample, Scores, estimate


class Totals(NamedTuple):
    """One contestant's total ratio, at both ends, and its scores by adversary."""

    ends: list[float]
    samples: dict[str, Sample]

    def estimate(self, confidence: Confidence) -> Estimate | None:
        """The scores' own mean has rounding errors, which would set equal totals apart."""
        if not (found := estimate(list(self.samples.values()), confidence)):
            return None
        (lower, upper), around = self.ends, found.interval
        interval = around and (lower + (around[0] - found.lower), upper + (around[1] - found.upper))
        return Estimate(lower, upper, interval)


def totals_of(ratios: Mapping[str, Sample], terms: Mapping[str, Scores]) -> Totals:
    """`terms` has the `ratios` as fractions: by repeat, numerator or denominator, and end."""
    scored = {adversary: terms[adversary] for adversary, s in ratios.items() if s.scores.size}
    samples = dict(ratios)
    if not scored:
        return Totals([], samples)
    costs, optima = (
        [math.fsum(x for each in scored.values() for x in each[:, part, end]) for end in (0, 1)]
        for part in (0, 1)
    )
    ends = [cost / optimum for cost, optimum in zip(costs, optima, strict=True)]
    for adversary, each in scored.items():
        # The mean of the samples' means must count every match once, whatever their lengths.
        count, cost, optimum = len(each) * len(scored), each[:, 0], each[:, 1]
        jump = ratios[adversary].jump * optimum[:, 1].mean() * count / optima[1]
        samples[adversary] = Sample(ends + (cost - optimum * ends) * count / optima, jump)
    return Totals(ends, samples)
