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

from .bound import Estimate

ALPHA = 0.05  # The chance that an interval misses the true mean.

Scores: TypeAlias = NDArray[np.float64]


@attrs.frozen(eq=False)
class Sample:
    """The scores against one adversary: a row of (lower, upper) bounds for each repeat.

    The two bounds differ only if the optimum is not known exactly. `jump` is what one move of the
    heaviest server adds to a score, or 0 if the matches involve no randomness.

    In a *batch* of samples of equal length, both fields have one more axis, in front.
    """

    scores: Scores
    jump: float | Scores = 0.0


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

    def critical_values(
        self, degrees_of_freedom: Scores, repeats: int
    ) -> tuple[float | Scores, float]:
        """The critical values (t, z), for an estimated and for a known standard error."""
        from scipy.special import ndtri, stdtrit

        if not self.sequential:
            quantile = 1 - self.alpha / 2
            # The t quantile is slow to compute, and in a batch many degrees of freedom are equal.
            distinct, index = np.unique(degrees_of_freedom, return_inverse=True)
            t = stdtrit(distinct, quantile)[index].reshape(np.shape(degrees_of_freedom))
            return t.astype(np.float64), float(ndtri(quantile))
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
    found = estimates([Sample(s.scores[None], s.jump) for s in samples], confidence)
    return found[0] if found else None


def estimates(batches: Sequence[Sample], confidence: Confidence) -> list[Estimate]:
    """The `estimate` for each place in the batches, or an empty list if they have no scores."""
    batches = [batch for batch in batches if batch.scores.size]
    if not batches:
        return []
    lower, upper = np.mean([batch.scores.mean(axis=1) for batch in batches], axis=0).T
    intervals: list[tuple[float, float] | None] = [None] * len(lower)
    if min(batch.scores.shape[1] for batch in batches) >= 2:
        below, above = _margins(batches, confidence)
        low = np.minimum(np.maximum(lower - below, confidence.floor), lower)
        high = np.minimum(upper + above, confidence.ceiling)
        intervals = list(zip(low.tolist(), high.tolist(), strict=True))
        for place in np.flatnonzero(np.isinf(below + above)):
            intervals[place] = None
    return list(map(Estimate, lower.tolist(), upper.tolist(), intervals))


def _margins(batches: Sequence[Sample], confidence: Confidence) -> Scores:
    """How far the intervals extend below the means (row 0) and above them (row 1)."""
    counts = np.array([batch.scores.shape[1] for batch in batches])
    # These three arrays are indexed by end, by place in the batch, and by adversary.
    squares, skews, jumps = np.empty((3, 2, len(batches[0].scores), len(batches)))
    for at, batch in enumerate(batches):
        scores = np.ascontiguousarray(batch.scores.transpose(2, 0, 1))
        shifted = scores - scores[..., :1]
        deviations = shifted - shifted.mean(axis=-1, keepdims=True)
        squared = deviations**2
        squares[..., at], jumps[..., at] = squared.sum(axis=-1), batch.jump
        # If jumps are Poisson, the third central moment divided by the second is the jump size.
        # Scaling both by a power of two loses no digit, and keeps the cubes of huge scores finite.
        second, exponent = np.frexp(squares[..., at])
        third = (deviations * np.ldexp(squared, -exponent[..., None])).sum(axis=-1)
        skews[..., at] = third / np.where(second, second, 1)
    skews[0] *= -1  # Only jumps towards an end count for that end.
    variances = squares / (counts - 1) / counts
    total = variances.sum(axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):  # `where` drops the quotients by zero.
        shares = variances / total[..., None]
        freedom = np.where(total, 1 / (shares**2 / (counts - 1)).sum(axis=-1), 1)  # Welch's rule.
        t, z = confidence.critical_values(freedom, int(counts.min()))
        t_margin = np.where(total, t * np.sqrt(total) / len(batches), 0)

    def allowance(sizes: Scores) -> Scores:
        """The z^2 / 2 extra jumps of a Poisson score interval, as a change in the mean."""
        largest: Scores = (sizes / counts).max(axis=-1)
        return z**2 / 2 * largest / len(batches)

    by_weights = allowance(jumps)
    # Unseen jumps raise a score, but can move a difference of scores (no floor) either way.
    applies = [[confidence.floor == -math.inf], [True]]
    widening = np.maximum(allowance(skews), np.where(applies, by_weights, 0))
    # The sample may also have missed a rare match with one jump fewer, which its skew can't show.
    margins: Scores = np.maximum(widening + np.hypot(t_margin, widening), 2 * by_weights)
    return margins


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
