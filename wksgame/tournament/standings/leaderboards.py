"""The data classes of a tournament's standings. Their field names are keys of its JSON.

A leaderboard, or table, ranks the contestants of one game at one list of weights and in one
setting, by a score for which lower is better. A pairing is one contestant against one adversary. In
each repeat of the tournament, every pairing plays one match.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction

import attrs

from ...attacks.result import Attack
from ...model.bound import Bound, Estimate
from ...text import pluralize
from ..scenario.reading import RATIO_RANKINGS, RankBy
from ..scenario.settings import NO_SETTING, Setting
from ..scenario.sweeps import Swept

# The verdicts that a comparison of two contestants can have.
BETTER = "better"
FEWER_FORFEITS = "fewer forfeits"
TIE = "tie"
WITHIN_MARGIN = "within the margin"
TOO_CLOSE = "too close to call"
TOO_SHORT = "too short to tell"
NO_SCORE = "no score"


@attrs.frozen
class HigherMean:
    """A mean ratio that is clearly above what the attack found, and where it was measured."""

    adversary: str
    points: int
    mean: float


@attrs.frozen(kw_only=True)
class ContestantStanding:
    rank: int | None = None  # None if it was skipped against an adversary that others played.
    name: str
    forfeits: int
    mean: Estimate | None
    worst: Estimate | None  # The highest mean score against a single adversary.
    worst_adversary: str | None
    seconds_per_move: float | None
    against: dict[str, Estimate | None]  # The mean score against each adversary, by name.
    worst_found: Attack | None = None
    miss_ratio: float | None = None  # The mean over adversaries, counting finished matches only.
    mean_above_worst_found: HigherMean | None = None
    swept: tuple[Swept, ...] = ()  # Its own and its setting's. This field is not in the JSON.


@attrs.frozen(kw_only=True)
class AdversaryStanding:
    rank: int | None = None
    name: str
    adaptive: bool
    forfeits: int
    forced: Estimate | None  # The contestants' mean score against this adversary.
    swept: tuple[Swept, ...] = ()  # This field is not in the JSON.


@attrs.frozen
class Comparison:
    first: str
    second: str
    difference: Estimate | None  # The mean of first's score minus second's, paired by repeat.
    winner: str | None
    verdict: str


@attrs.frozen
class Leaderboard:
    game: str
    weights: str
    contestants: list[ContestantStanding]
    adversaries: list[AdversaryStanding]
    # Each contestant with each later one. They are computed when read, so read only those you need.
    comparisons: Sequence[Comparison]
    rounds_needed: int | None = None  # Set if the matches were too short to compare scores.
    is_settled: bool = False  # Whether more repeats would leave the leader's verdicts unchanged.
    rank_by: RankBy = "ratio"
    # The games that the contestants played. An overview joins two. This field is not in the JSON.
    games: tuple[str, ...] = attrs.Factory(lambda self: (self.game,), takes_self=True)
    # The JSON has these three only where there is a setting, or a predictor.
    setting: Setting = NO_SETTING
    prediction_error: float | None = None  # The mean over the finished matches.
    predictor_forfeits: int | None = None
    # The means over some adversaries only, by contestant. This field is not in the JSON.
    means_against: Callable[[Sequence[str]], dict[str, Estimate]] = attrs.field(
        default=lambda _: {}, eq=False, repr=False
    )

    @property
    def ranks_by_ratio(self) -> bool:
        return self.rank_by in RATIO_RANKINGS

    @property
    def places(self) -> int:
        """How many decimal places of a score to show."""
        return 2 if self.rank_by == "ratio" else 3

    @property
    def leader(self) -> ContestantStanding | None:
        first = self.contestants[0]
        return first if first.rank and first.mean else None

    @property
    def attacks(self) -> dict[str, Attack]:
        """The worst case found for each contestant that was attacked, by the contestant's name."""
        return {c.name: c.worst_found for c in self.contestants if c.worst_found}

    @property
    def attack_board(self) -> str:
        """The size of the board that all the attacks used, as in `3 points`."""
        return pluralize(next(iter(self.attacks.values())).points, "point")

    @property
    def best_deterministic(self) -> Fraction | None:
        """The best worst case of any deterministic agent on the attacks' board, if it is known."""
        return next((each.value for each in self.attacks.values() if each.value), None)

    @property
    def best_randomized(self) -> Bound[float] | None:
        """Bounds on the same for randomized agents."""
        return next(filter(None, (each.randomized_value for each in self.attacks.values())), None)

    @property
    def best_possible(self) -> dict[bool, Bound[float]]:
        """Those of the two that are known, by whether they are for randomized agents."""
        known = {False: Bound.exactly(self.best_deterministic)} if self.best_deterministic else {}
        return known | ({True: self.best_randomized} if self.best_randomized else {})

    def comparison(self, first: int, second: int) -> Comparison:
        """The comparison of the contestants at two different indexes, given in either order."""
        first, second = sorted((first, second))
        in_earlier_rows = first * (2 * len(self.contestants) - first - 1) // 2
        return self.comparisons[in_earlier_rows + second - first - 1]

    @property
    def open_comparisons(self) -> list[Comparison]:
        """The leader's comparisons with the ranked contestants that it is not shown to beat."""
        leader, *others = self.contestants
        with_ranked = self.comparisons[: sum(bool(each.rank) for each in others)]
        return [comparison for comparison in with_ranked if comparison.winner != leader.name]

    @property
    def rivals(self) -> list[str]:
        """The ranked contestants that the leader has not been shown to beat."""
        return [comparison.second for comparison in self.open_comparisons]


@attrs.frozen
class Skipped:
    game: str
    weights: str
    adversary: str  # For a skipped attack, the words "the attack".
    contestant: str
    reason: str
    setting: Setting = NO_SETTING  # The JSON has this only where there is one.


@attrs.frozen
class NotEntered:
    """An agent that a glob in the scenario matched, but that could not be loaded."""

    name: str
    role: str
    reason: str


@attrs.frozen
class StandingsData:
    """The fields of the public class `Standings`, which adds methods to show and export them."""

    scenario: str
    seed: str
    repeats: int  # How many were planned.
    complete_repeats: int
    tables: list[Leaderboard]
    skipped: list[Skipped]
    all_skipped: bool
    attacks_to_do: int = 0
    not_entered: list[NotEntered] = attrs.Factory(list)
    stopped_early: bool = False  # Whether play ended early because every table was settled.
    # As `tables`, but composed pairs are ranked together with the WkS agents, which do the same job
    # on the same inputs. Such a table's game is "wks". This field is not in the JSON.
    overview: list[Leaderboard] = attrs.Factory(list)
