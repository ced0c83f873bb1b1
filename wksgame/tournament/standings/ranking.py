"""From one table's scores to ranks, intervals and verdicts."""

import itertools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TypeVar

import attrs
import numpy as np

from ...model.exact import Exact, quotient
from ...model.intervals import (
    Confidence,
    Estimate,
    Sample,
    Scores,
    counts_differ,
    estimate,
    largest_mean,
)
from ...model.rules import parse_weights
from ..scenario.reading import RankBy
from ..store.results import StoredScore
from . import leaderboards as verdicts
from .leaderboards import Adversary, Comparison, Contestant, Leaderboard

_LARGEST_SCORE = 1e150  # Its square is still a float.
# In a match shorter than this many times heaviest / lightest, the heaviest can barely pay its way.
_ROUNDS_PER_WEIGHT_RATIO = 2
_REPEATS_FOR_A_TIE = 10  # Before identical results end a tournament in which luck has a part.


class PairingScores:
    """The matches of one pairing."""

    def __init__(self, repeats: int) -> None:
        self.scores: Scores = np.full((repeats, 2), np.nan)
        self.forfeited = np.zeros(repeats, bool)
        self.adversary_forfeits = self.rounds = 0
        self.thinking = 0.0
        self.adaptive = self.is_randomized = False
        self.longest = 0
        self.miss_ratios: list[float] = []
        self._inverse_benchmarks = 0.0

    def add(self, match: StoredScore) -> None:
        if match.score_lower is not None and match.score_upper is not None:
            ends = match.score_lower, match.score_upper
            self.scores[match.repeat - 1] = [min(end, _LARGEST_SCORE) for end in ends]
            self._inverse_benchmarks += 1 / match.benchmark if match.benchmark else 0
        if match.forfeited_by == "adversary":
            self.adversary_forfeits += 1
        elif match.forfeited_by:
            self.forfeited[match.repeat - 1] = True
        self.adaptive |= bool(match.adaptive)
        self.rounds += match.rounds
        self.thinking += match.thinking
        self.is_randomized |= bool(match.is_randomized)
        self.miss_ratios += [] if match.miss_ratio is None else [match.miss_ratio]
        self.longest = max(self.longest, match.rounds)

    def jump(self, heaviest: Exact) -> float:
        """What one move of that weight adds to a score, on average, if luck could bring one."""
        scored = self.scores[~np.isnan(self.scores[:, 0])]
        if not len(scored) or not (self.is_randomized or np.ptp(scored, axis=0).any()):
            return 0.0
        return min(quotient(heaviest, 1) * self._inverse_benchmarks / len(scored), _LARGEST_SCORE)


class ScoreTable:
    """One table's cells, by contestant and adversary."""

    def __init__(
        self,
        game: str,
        weights: str,
        cells: dict[tuple[str, str], PairingScores],
        stop_margin: float | None = None,
        rank_by: RankBy = "ratio",
    ) -> None:
        self._game, self._weights, self._cells, self._margin = game, weights, cells, stop_margin
        lightest, *_, self._heaviest = 2 * parse_weights(weights)
        self._rank_by = rank_by
        self._confidence = Confidence(
            floor=float(rank_by == "ratio" and game != "rsp"),  # RSP can beat its benchmark.
            ceiling=1 if rank_by == "misses" else math.inf,
            sequential=stop_margin is not None,
        )
        if rank_by == "misses":  # Every miss weighs the same.
            lightest = self._heaviest = 1
        needed = math.ceil(Fraction(_ROUNDS_PER_WEIGHT_RATIO * self._heaviest, lightest))
        is_short = 0 < max(cell.longest for cell in cells.values()) < needed
        self._rounds_needed = needed if is_short and lightest < self._heaviest else None
        self._contestants = list(dict.fromkeys(contestant for contestant, _ in cells))
        self._adversaries = list(dict.fromkeys(adversary for _, adversary in cells))
        self._samples: dict[str, dict[str, Sample]] = {name: {} for name in self._contestants}
        for adversary in self._adversaries:
            self._pair_up(adversary)

    def _facing(self, adversary: str) -> dict[str, PairingScores]:
        met = (name for name in self._contestants if (name, adversary) in self._cells)
        return {name: self._cells[name, adversary] for name in met}

    def _pair_up(self, adversary: str) -> None:
        """Give every contestant a score in the same repeats.

        A repeat that the adversary spoiled for anyone counts for no one. A contestant's forfeit
        counts as the worst score that anyone had against this adversary.
        """
        cells = self._facing(adversary)
        scores = np.array([cell.scores for cell in cells.values()])
        forfeited = np.array([cell.forfeited for cell in cells.values()])
        if not np.isnan(scores).all():
            scores[forfeited] = np.nanmax(scores, axis=(0, 1))
        usable = ~np.isnan(scores).any(axis=(0, 2))
        for name, sample in zip(cells, scores, strict=True):
            self._samples[name][adversary] = Sample(
                sample[usable], cells[name].jump(self._heaviest)
            )

    def _contestant(self, name: str) -> Contestant:
        cells = [self._cells[name, adversary] for adversary in self._samples[name]]
        has_finished = any(not np.isnan(cell.scores).all() for cell in cells)
        samples = {
            a: sample if has_finished else Sample(sample.scores[:0])
            for a, sample in self._samples[name].items()
        }
        against = {
            adversary: estimate([sample], self._confidence) for adversary, sample in samples.items()
        }
        means = {adversary: found.upper for adversary, found in against.items() if found}
        rounds = sum(cell.rounds for cell in cells)
        missed = [float(np.mean(cell.miss_ratios)) for cell in cells if cell.miss_ratios]
        return Contestant(
            miss_ratio=float(np.mean(missed)) if missed else None,
            name=name,
            forfeits=sum(int(cell.forfeited.sum()) for cell in cells),
            mean=estimate(list(samples.values()), self._confidence),
            worst=largest_mean(list(samples.values()), self._confidence),
            worst_adversary=max(means, key=means.__getitem__, default=None),
            seconds_per_move=sum(cell.thinking for cell in cells) / rounds if rounds else None,
            against=against,
        )

    def _adversary(self, name: str, ranked: Sequence[str]) -> Adversary:
        cells = self._facing(name)
        # Every adversary is measured on the same contestants, and on the matches they finished.
        scores = np.array([cells[c].scores for c in ranked or cells])
        scores = scores[:, ~np.isnan(scores).all(axis=(0, 2))]
        jump = max(cell.jump(self._heaviest) for cell in cells.values()) / len(scores)
        return Adversary(
            name=name,
            adaptive=any(cell.adaptive for cell in cells.values()),
            forfeits=sum(cell.adversary_forfeits for cell in cells.values()),
            forced=estimate([Sample(np.nanmean(scores, axis=0), jump)], self._confidence),
        )

    def _compare(self, first: Contestant, second: Contestant, confidence: Confidence) -> Comparison:
        differences, is_identical = [], first.forfeits == second.forfeits
        for adversary, ours in self._samples[first.name].items():
            if theirs := self._samples[second.name].get(adversary):
                is_identical &= np.array_equal(ours.scores, theirs.scores)
                # A shared optimum lies at the same place in both brackets; separate ones needn't.
                separate = self._cells[first.name, adversary].adaptive
                ends = np.sort(
                    ours.scores - (theirs.scores[:, ::-1] if separate else theirs.scores)
                )
                differences.append(Sample(ends, max(ours.jump, theirs.jump)))
        difference = estimate(differences, confidence) if first.mean and second.mean else None
        # Where forfeits can end the repeats, a chance one must not.
        forfeits = first.forfeits, second.forfeits
        if counts_differ(*forfeits, confidence) if confidence.sequential else len({*forfeits}) > 1:
            winner = min(first, second, key=lambda contestant: contestant.forfeits)
            return Comparison(
                first.name, second.name, difference, winner.name, verdicts.FEWER_FORFEITS
            )
        verdict = verdicts.TIE if difference and is_identical else self._verdict(difference)
        if verdict != verdicts.BETTER:
            return Comparison(first.name, second.name, difference, None, verdict)
        winner = first if difference and difference.upper < 0 else second
        return Comparison(first.name, second.name, difference, winner.name, verdict)

    def _verdict(self, difference: Estimate | None) -> str:
        if difference is None:
            return verdicts.NO_SCORE
        if self._rounds_needed:
            return verdicts.TOO_SHORT
        low, high = difference.interval or (-math.inf, math.inf)
        if high < 0 or low > 0:
            return verdicts.BETTER
        is_within = self._margin and -self._margin <= low and high <= self._margin
        return verdicts.WITHIN_MARGIN if is_within else verdicts.TOO_CLOSE

    def table(self) -> Leaderboard:
        entries = [self._contestant(name) for name in self._contestants]
        complete = [c for c in entries if len(c.against) == len(self._adversaries)]
        contestants = _ranked((c.forfeits, c.mean.upper if c.mean else np.inf, c) for c in complete)
        contestants += [c for c in entries if len(c.against) < len(self._adversaries)]
        opponents = (
            self._adversary(name, [c.name for c in complete]) for name in self._adversaries
        )
        adversaries = _ranked(
            (a.forfeits, -a.forced.upper if a.forced else 0, a) for a in opponents
        )
        pairs = list(itertools.combinations(contestants, 2))
        confidence = attrs.evolve(self._confidence, floor=-math.inf, ceiling=math.inf).shared_by(
            len(pairs) or 1
        )
        comparisons = [self._compare(*pair, confidence) for pair in pairs]
        table = Leaderboard(
            self._game, self._weights, contestants, adversaries, comparisons, self._rounds_needed
        )
        is_settled = table.leader is not None and all(map(self._is_final, table.open_comparisons))
        return attrs.evolve(table, is_settled=is_settled, rank_by=self._rank_by)

    def _is_final(self, comparison: Comparison) -> bool:
        if comparison.verdict == verdicts.TIE:
            repeats = len(next(iter(self._cells.values())).scores)
            interval = comparison.difference and comparison.difference.interval
            return interval == (0, 0) or repeats >= _REPEATS_FOR_A_TIE
        return comparison.verdict in (verdicts.WITHIN_MARGIN, verdicts.TOO_SHORT)


_Entry = TypeVar("_Entry", Contestant, Adversary)


def _ranked(entries: Iterable[tuple[int, float, _Entry]]) -> list[_Entry]:
    """Fewest forfeits first, so that a forfeit never improves a rank. Equals share a rank."""
    ranked: list[_Entry] = []
    for _, equals in itertools.groupby(sorted(entries, key=lambda e: e[:2]), key=lambda e: e[:2]):
        rank = len(ranked) + 1
        ranked += [attrs.evolve(entry, rank=rank) for _, _, entry in equals]
    return ranked
