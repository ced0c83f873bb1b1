"""Ranking the contestants and adversaries of one game at one list of weights.

A match's score has a lower and an upper end, which differ if only bounds on the optimum are known.
Lower scores are better. In each repeat, every contestant plays one match against every adversary.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import TypeVar

import attrs
import numpy as np

from ...model.bound import Estimate
from ...model.confidence import Confidence, Sample, Scores, estimate, largest_mean
from ...model.exact import Exact, quotient
from ...model.rules import parse_weights
from ..scenario.reading import RATIO_RANKINGS, RankBy
from ..store.rows import StoredScore
from . import leaderboards as verdicts
from .comparisons import Comparisons, Contender, PairedTest
from .leaderboards import AdversaryStanding, Comparison, ContestantStanding, Leaderboard
from .totals import totals_of

_LARGEST_SCORE = 1e150  # Scores are capped so that their squares, in variances, stay finite.
# A match needs this many rounds, times heaviest / lightest weight. In a shorter match, a move of
# the heaviest server can barely save as much as it costs.
_ROUNDS_PER_WEIGHT_RATIO = 2
_REPEATS_FOR_A_TIE = 10  # Where play is random, a tie is final only after this many repeats.


class PairingScores:
    """The scores and totals of one contestant's matches against one adversary."""

    def __init__(self, repeats: int) -> None:
        self.scores = np.full((repeats, 2), np.nan)  # Both ends for each repeat, or NaN if none.
        self.forfeited = np.zeros(repeats, bool)  # The repeats that the contestant forfeited.
        self.terms: dict[int, Scores] = {}  # As in `StoredScore`, by the repeat's index.
        self.prediction_errors: list[float] = []
        self.predictor_forfeits = 0
        self.adversary_forfeits = self.total_rounds = self.most_rounds = self.points = 0
        self.thinking_seconds = 0.0
        self.adaptive = self.is_randomized = False
        self.miss_ratios: list[float] = []
        self._score_per_cost = 0.0  # What one unit of cost adds to a score, summed over matches.

    def add(self, match: StoredScore) -> None:
        if match.score_lower is not None and match.score_upper is not None:
            ends = match.score_lower, match.score_upper
            self.scores[match.repeat - 1] = [min(end, _LARGEST_SCORE) for end in ends]
            self._score_per_cost += 1 / match.denominator if match.denominator else 0
        if match.forfeited_by == "adversary":
            self.adversary_forfeits += 1
        elif match.forfeited_by == "predictor":
            self.predictor_forfeits += 1
        elif match.forfeited_by:
            self.forfeited[match.repeat - 1] = True
        if match.terms:
            self.terms[match.repeat - 1] = np.array(match.terms)
        if match.prediction_error is not None:
            self.prediction_errors.append(match.prediction_error)
        self.adaptive |= bool(match.adaptive)
        self.total_rounds += match.rounds
        self.thinking_seconds += match.thinking_seconds
        self.is_randomized |= bool(match.is_randomized)
        self.miss_ratios += [] if match.miss_ratio is None else [match.miss_ratio]
        self.most_rounds = max(self.most_rounds, match.rounds)
        self.points = max(self.points, match.points)

    def jump(self, weight: Exact) -> float:
        """How much one move of this weight raises a score, on average; 0 if play is deterministic.

        Confidence intervals are widened to allow for it, since a sample may lack such rare moves.
        """
        scored = self.scores[~np.isnan(self.scores[:, 0])]
        if not len(scored) or not (self.is_randomized or np.ptp(scored, axis=0).any()):
            return 0.0
        return min(quotient(weight, 1) * self._score_per_cost / len(scored), _LARGEST_SCORE)


class ScoreTable:
    """Builds a leaderboard from `cells`, the scores of each (contestant, adversary) that played.

    `stop_margin` is given if the tournament may stop early. A smaller difference doesn't matter.
    """

    def __init__(
        self,
        game: str,
        weights: str,
        cells: dict[tuple[str, str], PairingScores],
        stop_margin: float | None = None,
        rank_by: RankBy = "ratio",
    ) -> None:
        self._game, self._weights, self._cells, self._margin = game, weights, cells, stop_margin
        self._rank_by = rank_by
        self._confidence = Confidence(
            # No ratio is below 1, except in the rsp game, which doesn't divide by the optimum.
            floor=1.0 if rank_by in RATIO_RANKINGS and game != "rsp" else 0.0,
            ceiling=1 if rank_by == "misses" else math.inf,
            sequential=stop_margin is not None,
        )
        ascending = (1,) if rank_by == "misses" else parse_weights(weights)  # A miss counts as 1.
        lightest, self._heaviest = ascending[0], ascending[-1]
        needed = math.ceil(Fraction(_ROUNDS_PER_WEIGHT_RATIO * self._heaviest, lightest))
        is_short = 0 < max(cell.most_rounds for cell in cells.values()) < needed
        self._rounds_needed = needed if is_short and lightest < self._heaviest else None
        self._contestants = list(dict.fromkeys(contestant for contestant, _ in cells))
        self._adversaries = list(dict.fromkeys(adversary for _, adversary in cells))
        self._samples: dict[str, dict[str, Sample]] = {name: {} for name in self._contestants}
        self._terms: dict[str, dict[str, Scores]] = {name: {} for name in self._contestants}
        for adversary in self._adversaries:
            self._add_paired_samples(adversary)

    def _cells_against(self, adversary: str) -> dict[str, PairingScores]:
        played = (name for name in self._contestants if (name, adversary) in self._cells)
        return {name: self._cells[name, adversary] for name in played}

    def _add_paired_samples(self, adversary: str) -> None:
        """Give every contestant a score in the same repeats, so that they can be compared in pairs.

        A repeat that the adversary or the predictor forfeited against anyone counts for no one. A
        contestant's forfeit counts as the worst score that anyone had against this adversary.
        """
        cells = self._cells_against(adversary)
        scores = np.array([cell.scores for cell in cells.values()])  # By contestant, repeat, end.
        forfeited = np.array([cell.forfeited for cell in cells.values()])
        if not np.isnan(scores).all():
            scores[forfeited] = np.nanmax(scores, axis=(0, 1))
        usable = ~np.isnan(scores).any(axis=(0, 2))
        for (name, cell), own in zip(cells.items(), scores, strict=True):
            self._samples[name][adversary] = Sample(own[usable], cell.jump(self._heaviest))
        if self._rank_by == "total":
            self._add_terms(adversary, np.flatnonzero(usable).tolist())

    def _add_terms(self, adversary: str, repeats: Sequence[int]) -> None:
        """A forfeit has no optimum, so it takes that of another match, if it can in its repeat."""
        cells = self._cells_against(adversary)
        optima = {at: terms[1] for cell in cells.values() for at, terms in cell.terms.items()}
        for name, cell in cells.items():
            rows = []
            for at, score in zip(repeats, self._samples[name][adversary].scores, strict=True):
                optimum = optima.get(at, next(iter(optima.values())))
                rows.append(cell.terms.get(at, [score * optimum, optimum]))
            self._terms[name][adversary] = np.array(rows)

    def _scores(self, name: str, adversaries: Iterable[str]) -> dict[str, Sample]:
        """The samples whose mean is a contestant's score against these adversaries together."""
        samples = {adversary: self._samples[name][adversary] for adversary in adversaries}
        return totals_of(samples, self._terms[name]).samples if self._terms[name] else samples

    def _mean(self, name: str, adversaries: Iterable[str]) -> Estimate | None:
        samples = {adversary: self._samples[name][adversary] for adversary in adversaries}
        if self._terms[name]:
            return totals_of(samples, self._terms[name]).estimate(self._confidence)
        return estimate(list(samples.values()), self._confidence)

    def _has_scores(self, name: str) -> bool:
        """Forfeits alone give no mean."""
        return not all(np.isnan(self._cells[name, a].scores).all() for a in self._samples[name])

    def _means_against(self, adversaries: Sequence[str]) -> dict[str, Estimate]:
        played = (name for name, own in self._samples.items() if own.keys() >= {*adversaries})
        means = {name: self._mean(name, adversaries) for name in filter(self._has_scores, played)}
        return {name: mean for name, mean in means.items() if mean}

    def _contestant(self, name: str) -> ContestantStanding:
        cells = [self._cells[name, adversary] for adversary in self._samples[name]]
        scored = list(self._samples[name]) if self._has_scores(name) else []
        against = dict.fromkeys(self._samples[name]) | {a: self._mean(name, [a]) for a in scored}
        each_alone = [self._scores(name, [adversary])[adversary] for adversary in scored]
        means = {adversary: mean.upper for adversary, mean in against.items() if mean}
        rounds = sum(cell.total_rounds for cell in cells)
        seconds = sum(cell.thinking_seconds for cell in cells)
        miss_ratios = [float(np.mean(cell.miss_ratios)) for cell in cells if cell.miss_ratios]
        return ContestantStanding(
            miss_ratio=float(np.mean(miss_ratios)) if miss_ratios else None,
            name=name,
            forfeits=sum(int(cell.forfeited.sum()) for cell in cells),
            mean=self._mean(name, scored),
            worst=largest_mean(each_alone, self._confidence) if scored else None,
            worst_adversary=max(means, key=means.__getitem__, default=None),
            seconds_per_move=seconds / rounds if rounds else None,
            against=against,
        )

    def _adversary(self, name: str, ranked: Sequence[ContestantStanding]) -> AdversaryStanding:
        cells = self._cells_against(name)
        # Every adversary is measured on the same contestants, and on the matches they finished.
        scores = np.array([cells[each].scores for each in [c.name for c in ranked] or cells])
        scores = scores[:, ~np.isnan(scores).all(axis=(0, 2))]
        jump = max(cell.jump(self._heaviest) for cell in cells.values()) / len(scores)
        return AdversaryStanding(
            name=name,
            adaptive=any(cell.adaptive for cell in cells.values()),
            forfeits=sum(cell.adversary_forfeits for cell in cells.values()),
            forced=estimate([Sample(np.nanmean(scores, axis=0), jump)], self._confidence),
        )

    def _comparisons(self, contestants: Sequence[ContestantStanding]) -> Comparisons:
        contenders = []
        for each in contestants:
            samples = self._scores(each.name, self._samples[each.name])
            adaptive = frozenset(a for a in samples if self._cells[each.name, a].adaptive)
            # Totals over different adversaries can't be compared on just the shared ones.
            has_mean = bool(each.mean and (each.rank or self._rank_by != "total"))
            contenders.append(Contender(each.forfeits, has_mean, samples, adaptive))
        is_too_short = bool(self._rounds_needed)
        test = PairedTest(contenders, self._confidence, self._margin, is_too_short=is_too_short)
        return Comparisons([each.name for each in contestants], test)

    def table(self) -> Leaderboard:
        everyone = [self._contestant(name) for name in self._contestants]
        played_all = [c for c in everyone if len(c.against) == len(self._adversaries)]
        contestants = _ranked(played_all, lambda c: c.mean.upper if c.mean else math.inf)
        contestants += [c for c in everyone if len(c.against) < len(self._adversaries)]
        adversaries = [self._adversary(name, played_all) for name in self._adversaries]
        adversaries = _ranked(adversaries, lambda a: -a.forced.upper if a.forced else 0)
        comparisons = self._comparisons(contestants)
        table = Leaderboard(
            self._game, self._weights, contestants, adversaries, comparisons, self._rounds_needed
        )
        is_settled = table.leader is not None and all(map(self._is_final, table.open_comparisons))
        return attrs.evolve(
            table, is_settled=is_settled, rank_by=self._rank_by, means_against=self._means_against
        )

    def _is_final(self, comparison: Comparison) -> bool:
        """Whether more repeats would be of no use to a comparison that has no winner."""
        if comparison.verdict == verdicts.TIE:
            repeats = len(next(iter(self._cells.values())).scores)
            interval = comparison.difference and comparison.difference.interval
            return interval == (0, 0) or repeats >= _REPEATS_FOR_A_TIE
        return comparison.verdict in (verdicts.WITHIN_MARGIN, verdicts.TOO_SHORT)


_Standing = TypeVar("_Standing", ContestantStanding, AdversaryStanding)


def _ranked(rows: Iterable[_Standing], score: Callable[[_Standing], float]) -> list[_Standing]:
    """Rank by forfeits first, so that a forfeit never improves a rank, and then by lowest score."""

    def key(row: _Standing) -> tuple[int, float]:
        return row.forfeits, score(row)

    ranked: list[_Standing] = []
    for _, equals in itertools.groupby(sorted(rows, key=key), key):
        rank = len(ranked) + 1
        ranked += [attrs.evolve(row, rank=rank) for row in equals]
    return ranked
