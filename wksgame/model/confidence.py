"""Confidence intervals for a mean score over adversaries, each played in independent repeats.

A plain t interval is too narrow when the mean depends on rare, large *jumps* in the score, such as
a heavy server's moves: a sample that happens to have none looks steady. So each end is widened as
in the score interval for a Poisson count. The jump size is the largest that the weights allow or
that the sample's skew suggests.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

ALPHA = 0.05  # The chance that an interval misses the true mean.

Scores: TypeAlias = NDArray[np.float64]


@attrs.frozen(eq=False)
class Sample:
    """The scores against one adversary: a row of (lower, upper) bounds for each repeat.

    The two bounds differ only if the optimum is not known exactly. `jump` is what one move of the
    heaviest server adds to a score, or 0 if the matches involve no randomness.
    """

    scores: Scores
    jump: float = 0.0


@attrs.frozen
class Estimate:
    """Bounds on a sample mean, and its confidence interval (None if there are too few repeats)."""

    lower: float
    upper: float
    interval: tuple[float, float] | None


@attrs.frozen
class Confidence:
    """Settings for confidence intervals. The true mean is known to be from `floor` to `ceiling`.

    A `sequential` interval holds after every number of repeats at once, so it stays valid when the
    interval itself is used to decide when to stop.
    """

    alpha: float = ALPHA
    floor: float = -math.inf
    ceiling: float = math.inf
    sequential: bool = False

    def shared_by(self, count: int) -> "Confidence":
        """The Bonferroni correction: settings for `count` intervals that must all hold at once."""
        return attrs.evolve(self, alpha=self.alpha / count)

    def critical_values(self, degrees_of_freedom: float, repeats: int) -> tuple[float, float]:
        """The critical values (t, z), for an estimated and for a known standard error."""
        from scipy.special import ndtri, stdtrit

        if not self.sequential:
            quantile = 1 - self.alpha / 2
            return float(stdtrit(degrees_of_freedom, quantile)), float(ndtri(quantile))
        # With a standard normal prior on the effect size, the t test's Bayes factor is a
        # martingale. By Ville's inequality, the chance that it ever reaches 1 / alpha is at most
        # alpha. These lines solve for the t, and the z, at which the factor equals 1 / alpha.
        shrink = 1 / (repeats + 1)
        limit = (self.alpha**2 * shrink) ** (1 / repeats)
        t_squared = (repeats - 1) * (1 - limit) / (limit - shrink) if limit > shrink else math.inf
        return math.sqrt(t_squared), math.sqrt(-math.log(limit) * (repeats + 1))


def estimate(samples: Sequence[Sample], confidence: Confidence) -> Estimate | None:
    """The mean of the samples' means, with Welch's t interval, widened for jumps.

    The adversaries are a fixed set, not a random one, so only the variance within samples counts.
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
    """How far the interval extends below the mean (`end` is 0) or above it (`end` is 1)."""
    counts = np.array([len(sample.scores) for sample in samples])
    shifted = (sample.scores[:, end] - sample.scores[0, end] for sample in samples)
    deviations = [each - each.mean() for each in shifted]
    variances = np.array([(each**2).sum() for each in deviations]) / (counts - 1) / counts
    total = variances.sum()
    freedom = 1 / ((variances / total) ** 2 / (counts - 1)).sum() if total else 1  # Welch's rule.
    t, z = confidence.critical_values(freedom, int(counts.min()))
    t_margin = t * math.sqrt(total) / len(samples) if total else 0.0

    def allowance(jumps: Sequence[float]) -> float:
        """The z^2 / 2 extra jumps of a Poisson score interval, as a change in the mean."""
        return z**2 / 2 * float(max(np.array(jumps) / counts)) / len(samples)

    # If jumps are Poisson, the third central moment divided by the second is the jump size.
    sign = 1 if end else -1  # Only jumps towards this end count.
    skews = [sign * float(np.average(d, weights=d**2)) if (d**2).any() else 0 for d in deviations]
    by_weights = allowance([sample.jump for sample in samples])
    # Unseen jumps raise a score, but can move a difference of scores (no floor) either way.
    widening = max(allowance(skews), by_weights if end or confidence.floor == -math.inf else 0.0)
    # The sample may also have missed a rare match with one jump fewer, which its skew can't show.
    return max(widening + math.hypot(t_margin, widening), 2 * by_weights)


def largest_mean(samples: Sequence[Sample], confidence: Confidence) -> Estimate | None:
    """The largest of the samples' means. Any might be the largest, so all intervals must hold."""
    shared = confidence.shared_by(len(samples))
    estimates = [found for sample in samples if (found := estimate([sample], shared))]
    if not estimates:
        return None
    intervals = [found.interval for found in estimates if found.interval]
    interval = None
    if len(intervals) == len(estimates):
        interval = max(low for low, _ in intervals), max(high for _, high in intervals)
    return Estimate(max(e.lower for e in estimates), max(e.upper for e in estimates), interval)


def counts_differ(first: int, second: int, confidence: Confidence) -> bool:
    """Whether two event counts show unequal rates. The test may be repeated as they grow."""
    total = first + second
    # The test uses the Bayes factor of a uniform prior on the first count's share, against 1/2.
    log_beta = math.lgamma(first + 1) + math.lgamma(second + 1) - math.lgamma(total + 2)
    return log_beta + total * math.log(2) >= -math.log(confidence.alpha)
