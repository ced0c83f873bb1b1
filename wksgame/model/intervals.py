"""Confidence intervals for a mean over adversaries, each with independent repeats.

A t interval fails when the mean hangs on rare, large jumps, such as a heavy server's moves: a
sample without them looks steady. So each end gets the allowance that the score interval of a
Poisson count has, for jumps of the largest size that the weights allow or that the sample's skew
shows.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

ALPHA = 0.05

Scores: TypeAlias = NDArray[np.float64]


@attrs.frozen(eq=False)
class Sample:
    """`scores` has a row for each repeat, with two ends that differ if the optimum is bracketed.

    `jump` is what one move of the heaviest server adds to a score, or 0 if luck has no part.
    """

    scores: Scores
    jump: float = 0.0


@attrs.frozen
class Estimate:
    """A mean, as a range if optima are bracketed, and its interval if there are repeats enough."""

    lower: float
    upper: float
    interval: tuple[float, float] | None


@attrs.frozen
class Confidence:
    """A mean lies from `floor` to `ceiling`. An interval that is `sequential` holds after every
    number of repeats at once, so it is still valid where looking at it made the repeats stop."""

    alpha: float = ALPHA
    floor: float = -math.inf
    ceiling: float = math.inf
    sequential: bool = False

    def shared_by(self, count: int) -> "Confidence":
        """For each of several intervals that must hold together, after Bonferroni."""
        return attrs.evolve(self, alpha=self.alpha / count)

    def multipliers(self, freedom: float, repeats: int) -> tuple[float, float]:
        """How many standard errors make the margin: estimated ones, and known ones."""
        from scipy.special import ndtri, stdtrit

        if not self.sequential:
            return float(stdtrit(freedom, 1 - self.alpha / 2)), float(ndtri(1 - self.alpha / 2))
        # With a standard normal prior on the effect size, the t test's Bayes factor is a
        # martingale, so by Ville's inequality it ever reaches 1 / alpha with a probability of at
        # most alpha.
        shrunk = 1 / (repeats + 1)
        bar = (self.alpha**2 * shrunk) ** (1 / repeats)
        t_squared = (repeats - 1) * (1 - bar) / (bar - shrunk) if bar > shrunk else math.inf
        return math.sqrt(t_squared), math.sqrt(-math.log(bar) * (repeats + 1))


def estimate(samples: Sequence[Sample], confidence: Confidence) -> Estimate | None:
    """The mean of the samples' means, with Welch's t interval, widened for jumps.

    The adversaries are fixed, not drawn, so only the variance within each one counts.
    """
    samples = [sample for sample in samples if len(sample.scores)]
    if not samples:
        return None
    lower, upper = np.mean([sample.scores.mean(axis=0) for sample in samples], axis=0).tolist()
    if min(len(sample.scores) for sample in samples) < 2:
        return Estimate(lower, upper, None)
    below, above = _margin(samples, 0, confidence), _margin(samples, 1, confidence)
    if math.isinf(below + above):
        return Estimate(lower, upper, None)
    low, high = max(lower - below, confidence.floor), min(upper + above, confidence.ceiling)
    return Estimate(lower, upper, (min(low, lower), high))


def _margin(samples: Sequence[Sample], end: int, confidence: Confidence) -> float:
    counts = np.array([len(sample.scores) for sample in samples])
    shifted = (sample.scores[:, end] - sample.scores[0, end] for sample in samples)
    deviations = [each - each.mean() for each in shifted]
    variances = np.array([(each**2).sum() for each in deviations]) / (counts - 1) / counts
    total = variances.sum()
    freedom = 1 / ((variances / total) ** 2 / (counts - 1)).sum() if total else 1
    t, z = confidence.multipliers(freedom, int(counts.min()))
    spread = t * math.sqrt(total) / len(samples) if total else 0.0

    def allowance(jumps: Sequence[float]) -> float:
        return z**2 / 2 * float(max(np.array(jumps) / counts)) / len(samples)

    # For Poisson counts of a jump, the third moment over the second is the size of that jump.
    outward = 1 if end else -1
    skews = [
        outward * float(np.average(d, weights=d**2)) if (d**2).any() else 0 for d in deviations
    ]
    possible = allowance([sample.jump for sample in samples])
    likely = max(allowance(skews), possible if end or confidence.floor == -math.inf else 0.0)
    # A sample may also lack a rare match with one jump fewer, which shows in no skew.
    return max(likely + math.hypot(spread, likely), 2 * possible)


def largest_mean(samples: Sequence[Sample], confidence: Confidence) -> Estimate | None:
    """The largest of the samples' means. Which is largest is itself uncertain, hence Bonferroni."""
    shared = confidence.shared_by(len(samples))
    each = [found for sample in samples if (found := estimate([sample], shared))]
    if not each:
        return None
    intervals = [found.interval for found in each if found.interval]
    interval = None
    if len(intervals) == len(each):
        interval = max(low for low, _ in intervals), max(high for _, high in intervals)
    return Estimate(max(e.lower for e in each), max(e.upper for e in each), interval)


def counts_differ(first: int, second: int, confidence: Confidence) -> bool:
    """Whether two counts of events are too far apart for equal rates, however often one looks."""
    total = first + second
    likelihood = math.lgamma(first + 1) + math.lgamma(second + 1) - math.lgamma(total + 2)
    return likelihood + total * math.log(2) >= -math.log(confidence.alpha)
