"""The standings of one game at one list of weights."""

import attrs

from ...attacks.result import Attack
from ...model.intervals import Estimate
from ..scenario.reading import RankBy

BETTER = "better"
FEWER_FORFEITS = "fewer forfeits"
TIE = "tie"
WITHIN_MARGIN = "within the margin"
TOO_CLOSE = "too close to call"
TOO_SHORT = "too short to tell"
NO_SCORE = "no score"


@attrs.frozen(kw_only=True)
class Contestant:
    """`rank` is None for one that was skipped against an adversary that others met."""

    rank: int | None = None
    name: str
    forfeits: int
    mean: Estimate | None
    worst: Estimate | None
    worst_adversary: str | None
    seconds_per_move: float | None
    against: dict[str, Estimate | None]
    worst_found: Attack | None = None
    miss_ratio: float | None = None  # The mean over adversaries, of the finished matches.


@attrs.frozen(kw_only=True)
class Adversary:
    rank: int | None = None
    name: str
    adaptive: bool
    forfeits: int
    forced: Estimate | None


@attrs.frozen
class Comparison:
    """`difference` is the first's score less the second's, match by match."""

    first: str
    second: str
    difference: Estimate | None
    winner: str | None
    verdict: str


@attrs.frozen
class Leaderboard:
    """With `rounds_needed`, the matches were too short for the weights, and name no winner.
    It `is_settled` if more repeats would not change what it says of the leader."""

    game: str
    weights: str
    contestants: list[Contestant]
    adversaries: list[Adversary]
    comparisons: list[Comparison]
    rounds_needed: int | None = None
    is_settled: bool = False
    rank_by: RankBy = "ratio"

    @property
    def places(self) -> int:
        """The decimals to show of a score."""
        return 2 if self.rank_by == "ratio" else 3

    @property
    def leader(self) -> Contestant | None:
        first = self.contestants[0]
        return first if first.rank and first.mean else None

    @property
    def attacks(self) -> dict[str, Attack]:
        """What was found against each contestant that was attacked, by name."""
        return {c.name: c.worst_found for c in self.contestants if c.worst_found}

    @property
    def open_comparisons(self) -> list[Comparison]:
        """Of the leader with each ranked contestant that it has not been shown to beat."""
        ranked = {contestant.name for contestant in self.contestants if contestant.rank}
        first = self.contestants[0].name
        return [
            c
            for c in self.comparisons
            if c.first == first and c.second in ranked and c.winner != first
        ]

    @property
    def rivals(self) -> list[str]:
        """The ranked contestants that the leader has not been shown to beat."""
        return [comparison.second for comparison in self.open_comparisons]
