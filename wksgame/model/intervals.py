"""Confidence intervals for a mean over adversaries, each with independent repeats."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

ALPHA = 0.05

# A row for each repeat, with the two ends of a score. They differ if the optimum is bracketed.
Sample: TypeAlias = NDArray[np.float64]


@attrs.frozen
class Estimate:
    """A mean, as a range if optima are bracketed, and its interval if there are repeats enough."""

    lower: float
    upper: float
    interval: tuple[float, float] | None


def estimate(samples: Sequence[Sample], alpha: float = ALPHA) -> Estimate | None:
    """The mean of the samples' means, with Welch's t interval.

    The adversaries are fixed, not drawn, so only the variance within each one counts.
    """
    from scipy.special import stdtrit

    samples = [sample for sample in samples if len(sample)]
    if not samples:
        return None
    lower, upper = np.mean([sample.mean(axis=0) for sample in samples], axis=0).tolist()
    counts = np.array([len(sample) for sample in samples])
    if counts.min() < 2:
        return Estimate(lower, upper, None)

    def margin(end: int) -> float:
        variances = np.array([np.var(s[:, end] - s[0, end], ddof=1) for s in samples]) / counts
        if not (total := variances.sum()):
            return 0.0
        freedom = 1 / ((variances / total) ** 2 / (counts - 1)).sum()
        return float(stdtrit(freedom, 1 - alpha / 2)) * math.sqrt(total) / len(samples)

    return Estimate(lower, upper, (lower - margin(0), upper + margin(1)))


def largest_mean(samples: Sequence[Sample]) -> Estimate | None:
    """The largest of the samples' means. Which is largest is itself uncertain, hence Bonferroni."""
    each = [found for sample in samples if (found := estimate([sample], ALPHA / len(samples)))]
    if not each:
        return None
    intervals = [found.interval for found in each if found.interval]
    interval = None
    if len(intervals) == len(each):
        interval = max(low for low, _ in intervals), max(high for _, high in intervals)
    return Estimate(max(e.lower for e in each), max(e.upper for e in each), interval)
