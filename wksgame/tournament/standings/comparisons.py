"""Comparing the contestants of a leaderboard in pairs.

A thousand contestants make half a million pairs, and only the JSON shows them all. So a comparison
is computed when it is read, together with the others that are read with it.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import overload

import attrs
import numpy as np

from ...model.bound import Estimate
from ...model.confidence import Confidence, Sample, counts_differ, estimates
from . import leaderboards as verdicts
from .leaderboards import Comparison


@attrs.frozen(eq=False)
class Contender:
    """What a comparison needs to know of one contestant."""

    forfeits: int
    has_mean: bool
    samples: Mapping[str, Sample]  # By adversary. All contestants have scores in the same repeats.
    adaptive: frozenset[str]  # The adversaries that saw its answers.


class PairedTest:
    """Compares contestants, which it knows by their places in `contenders`.

    `margin` is a difference that doesn't matter. If `is_too_short`, scores decide nothing.
    """

    def __init__(
        self,
        contenders: Sequence[Contender],
        confidence: Confidence,
        margin: float | None,
        *,
        is_too_short: bool,
    ) -> None:
        self._contenders, self._margin, self._is_too_short = contenders, margin, is_too_short
        unbounded = attrs.evolve(confidence, floor=-math.inf, ceiling=math.inf)
        pairs = math.comb(len(contenders), 2)
        self._confidence = unbounded.shared_by(pairs or 1)  # The Bonferroni correction.
        self._opponents = [tuple(each.samples) for each in contenders]
        self._stacked: dict[str, Sample] = {}  # For each adversary, a sample for every place.
        for adversary, any_sample in {
            a: s for c in contenders for a, s in c.samples.items()
        }.items():
            # The rows of contestants that didn't play this adversary are never read.
            samples = [each.samples.get(adversary, any_sample) for each in contenders]
            self._stacked[adversary] = Sample(
                np.array([s.scores for s in samples]), np.array([s.jump for s in samples])
            )

    def compare(self, names: Sequence[str], first: int, seconds: Sequence[int]) -> list[Comparison]:
        """The comparisons of the contestant in place `first` with those in the places `seconds`."""
        by_opponents = defaultdict(list)
        for second in seconds:
            by_opponents[self._opponents[second]].append(second)
        ours, found = self._contenders[first], {}
        for opponents, group in by_opponents.items():
            shared = [adversary for adversary in opponents if adversary in ours.samples]
            differences = self._differences(ours, group, shared)
            for second, (difference, is_identical) in zip(group, differences, strict=True):
                theirs = self._contenders[second]
                difference = difference if ours.has_mean and theirs.has_mean else None
                is_tie = is_identical and ours.forfeits == theirs.forfeits
                verdict = verdicts.TIE if difference and is_tie else self._verdict(difference)
                winner = None
                if self._forfeits_decide(ours.forfeits, theirs.forfeits):
                    verdict = verdicts.FEWER_FORFEITS
                    winner = names[first if ours.forfeits <= theirs.forfeits else second]
                elif verdict == verdicts.BETTER:
                    winner = names[first if difference and difference.upper < 0 else second]
                found[second] = Comparison(names[first], names[second], difference, winner, verdict)
        return [found[second] for second in seconds]

    def _differences(
        self, ours: Contender, places: Sequence[int], adversaries: Sequence[str]
    ) -> Iterator[tuple[Estimate | None, bool]]:
        """For each place, our mean score minus its own, and whether all the scores are equal."""
        rows, samples, is_identical = np.array(places), [], np.ones(len(places), bool)
        for adversary in adversaries:
            own, everyone = ours.samples[adversary], self._stacked[adversary]
            theirs = everyone.scores[rows]
            is_identical &= (own.scores == theirs).all(axis=(1, 2))
            # If both scores divide by the same optimum, subtract lower end from lower end. An
            # adaptive adversary gives each contestant its own optimum, so use opposite ends.
            ends = own.scores - (theirs[..., ::-1] if adversary in ours.adaptive else theirs)
            left, right = ends[..., 0], ends[..., 1]
            ends = np.stack([np.minimum(left, right), np.maximum(left, right)], axis=-1)
            samples.append(Sample(ends, np.maximum(own.jump, np.take(everyone.jump, rows))))
        return itertools.zip_longest(estimates(samples, self._confidence), is_identical.tolist())

    def _forfeits_decide(self, first: int, second: int) -> bool:
        # One chance forfeit must not stop a tournament early, so there the counts are tested too.
        if self._confidence.sequential and first != second:
            return counts_differ(first, second, self._confidence)
        return first != second

    def _verdict(self, difference: Estimate | None) -> str:
        if difference is None:
            return verdicts.NO_SCORE
        if self._is_too_short:
            return verdicts.TOO_SHORT
        low, high = difference.interval or (-math.inf, math.inf)
        if high < 0 or low > 0:
            return verdicts.BETTER
        is_within = self._margin and -self._margin <= low and high <= self._margin
        return verdicts.WITHIN_MARGIN if is_within else verdicts.TOO_CLOSE


@attrs.frozen(eq=False, repr=False)
class Comparisons(Sequence[Comparison]):
    """Every pair of `names`, in the order of `itertools.combinations`. It reads like a list."""

    names: Sequence[str]
    _test: PairedTest

    def __len__(self) -> int:
        return math.comb(len(self.names), 2)

    def __iter__(self) -> Iterator[Comparison]:
        for first in range(count := len(self.names)):
            yield from self._test.compare(self.names, first, range(first + 1, count))

    @overload
    def __getitem__(self, index: int) -> Comparison: ...
    @overload
    def __getitem__(self, index: slice) -> list[Comparison]: ...
    def __getitem__(self, index: int | slice) -> Comparison | list[Comparison]:
        chosen = range(len(self))[index]
        pairs = map(self._places, [chosen] if isinstance(chosen, int) else chosen)
        found = []
        for first, row in itertools.groupby(pairs, lambda pair: pair[0]):
            found += self._test.compare(self.names, first, [second for _, second in row])
        return found if isinstance(index, slice) else found[0]

    def _places(self, index: int) -> tuple[int, int]:
        """The pair at this index. Counted from the end, the rows have 1, 2, 3, ... pairs."""
        from_end, last = len(self) - 1 - index, len(self.names) - 1
        later_rows = (math.isqrt(8 * from_end + 1) - 1) // 2
        return last - 1 - later_rows, last - (from_end - math.comb(later_rows + 1, 2))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Comparisons | list) and list(self) == list(other)

    def __repr__(self) -> str:
        return repr(list(self))
