"""What each entrant is told: its scores beside the field's, its use of time, and its faults.

Every name here is a public one, and every message is redacted. The standings and the matches are
each read once for all entrants, so the work grows only with the size of the tournament.
"""

import json
import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Literal, TypeAlias, TypedDict

import attrs

from ...attacks.result import Attack
from ...game.clocks import TimeControl
from ...game.messages import ROLES, Fault, FaultKind, Role
from ...model.bound import Estimate
from ...tournament.scenario.settings import Setting
from ...tournament.standings.leaderboards import Leaderboard, StandingsData
from ...tournament.store.results import Store
from ..details import without_numbers
from .redaction import PublicNames, redact

_MOST_FAULTS_OF_A_KIND = 5  # The most distinct faults of one kind that a page shows.
_PLAYERS = {*ROLES} - {"adversary", "predictor"}

_Verdict: TypeAlias = Literal["better", "worse", "equal", "unclear"]
# The game, weights, setting, contestant and adversary.
_Pairing: TypeAlias = tuple[str, str, Setting, str, str]


@attrs.frozen
class ScoreLine:
    """An entrant's mean score beside the median of the field's mean scores."""

    score: Estimate | None
    median: Estimate | None  # It has no confidence interval.
    forfeits: int

    def verdict(self, higher_is_better: bool) -> _Verdict | None:
        """Better or worse only if the whole confidence interval is on one side of the median."""
        if not (self.score and self.median):
            return None
        low, high = self.score.interval or (self.score.lower, self.score.upper)
        ends = low, high, self.median.lower, self.median.upper
        if math.isclose(min(ends), max(ends)):  # Equal scores may have been rounded differently.
            return "equal"
        if high < self.median.lower or low > self.median.upper:
            return "better" if (low > self.median.upper) == higher_is_better else "worse"
        return "unclear"


@attrs.frozen(kw_only=True)
class Placing:
    """One row of the standings that an entrant is part of."""

    table: Leaderboard
    played_as: str
    is_adversary: bool = False
    rank: int | None
    field_size: int
    overall: ScoreLine
    against: dict[str, ScoreLine | None] = attrs.Factory(dict)  # None if it didn't play.
    worst_case: Attack | None = None


@attrs.define
class TimeUsed:
    """One entrant's own time, in seconds. A match stores its total, and not each move's time."""

    limits: TimeControl | None = None  # Older results don't hold the limits.
    thinking: float = 0.0
    moves: int = 0
    slowest_per_move: float = 0.0  # The highest mean of one match.
    slowest_match: str = ""
    longest_startup: float = 0.0
    bank: tuple[float, float] | None = None  # Used and allowed, in the match with the least left.

    @property
    def per_move(self) -> float:
        return self.thinking / self.moves

    def add_moves(self, moves: int, seconds: float, match: str) -> None:
        self.thinking += seconds
        self.moves += moves
        if seconds / moves >= self.slowest_per_move:
            self.slowest_per_move, self.slowest_match = seconds / moves, match
        if self.limits and self.limits.bank:
            # The last move's increment comes too late to be used.
            allowed = self.limits.bank + (moves - 1) * self.limits.increment
            if self.bank is None or seconds / allowed > self.bank[0] / self.bank[1]:
                self.bank = seconds, allowed


@attrs.frozen
class FaultSummary:
    """One way in which an entrant failed, with the details of the first time it happened."""

    message_without_numbers: str
    message: str = attrs.field(eq=False)
    round: int = attrs.field(eq=False)
    match: str = attrs.field(eq=False)


@attrs.define
class Feedback:
    time: TimeUsed
    load_error: str | None = None  # Set if the agent could not be entered.
    placings: list[Placing] = attrs.Factory(list)
    faults: dict[FaultKind, Counter[FaultSummary]] = attrs.Factory(dict)
    partner_faults: int = 0  # The faults of the other agent of a composed pair.

    @property
    def fault_count(self) -> int:
        return sum(faults.total() for faults in self.faults.values())

    def commonest_faults(self, kind: FaultKind) -> list[tuple[FaultSummary, int]]:
        return self.faults[kind].most_common(_MOST_FAULTS_OF_A_KIND)

    def add_fault(self, fault: Fault, match: str) -> None:
        message = redact(fault.message)
        summary = FaultSummary(without_numbers(message), message, fault.round, match)
        self.faults.setdefault(fault.kind, Counter())[summary] += 1


class _TimedMatch(TypedDict):
    """The fields of a match's JSON that say how long its seats took."""

    rounds: int
    time: dict[Role, dict[str, float]]


def gather_feedback(
    store: Store, standings: StandingsData, names: PublicNames
) -> dict[str, Feedback]:
    """Each entrant's feedback, by its public name. `standings` must have public names too."""
    limits = TimeControl(**stored) if (stored := store.setting("time limits")) else None
    feedback: dict[str, Feedback] = defaultdict(lambda: Feedback(TimeUsed(limits)))
    pairings = {pairing.key: pairing for pairing in store.pairings()}
    for label, role, reason in store.setting("not entered") or []:
        if role != "predictor":
            feedback[names.of(label)].load_error = redact(reason)

    forfeits: Counter[_Pairing] = Counter()
    for key, line in store.rows():
        row, pairing = json.loads(line), pairings[key]
        fault = Fault(**row["fault"]) if row["fault"] else None
        adversary, setting = names.of(pairing.adversary), names.of_setting(pairing.setting)
        if fault and fault.seat in _PLAYERS and row["repeat"] <= standings.complete_repeats:
            contestant = names.of_contestant(pairing.game, pairing.contestant)
            forfeits[pairing.game, pairing.weights, setting, contestant, adversary] += 1
        for role, label in row["agents"].items():
            if names.is_entrant(label, role):
                match = f"the {pairing.game} game at weights {pairing.weights}"
                match += "" if role == "adversary" else f" against {adversary}"
                match += setting.suffix
                _add_match(feedback[names.of(label)], role, row, fault, match)

    # The entrants in each row of the standings, by its game, its name and if it is an adversary's.
    owners: dict[tuple[str, str, bool], list[Feedback]] = defaultdict(list)
    for pairing in pairings.values():
        game, adversary = pairing.game, names.of(pairing.adversary)
        players = [feedback[name] for name in names.entrants_in(game, pairing.contestant)]
        owners[game, names.of_contestant(game, pairing.contestant), False] = players
        if names.is_entrant(pairing.adversary, "adversary"):
            owners[game, adversary, True] = [feedback[adversary]]
    for table in standings.tables:
        for placing in _placings(table, forfeits):
            for own in owners[table.game, placing.played_as, placing.is_adversary]:
                own.placings.append(placing)
    return feedback


def _add_match(
    own: Feedback, role: Role, row: _TimedMatch, fault: Fault | None, match: str
) -> None:
    is_at_fault = fault is not None and fault.seat == role
    if fault and is_at_fault:
        own.add_fault(fault, match)
    elif fault and {role, fault.seat} <= _PLAYERS:
        own.partner_faults += 1
    if time := row["time"].get(role):
        own.time.longest_startup = max(own.time.longest_startup, time["startup"])
        # Rounds are played in batches, so after any other fault the number of moves is unknown.
        timed_out = fault is not None and is_at_fault and fault.kind == "timeout"
        moves = row["rounds"] + timed_out
        if (timed_out or not fault) and moves and time["thinking"]:
            own.time.add_moves(moves, time["thinking"], match)


def _median(means: Iterable[Estimate | None]) -> Estimate | None:
    """The medians of the lower and of the upper bounds, which bound the median of the means."""
    if not (known := [mean for mean in means if mean]):
        return None
    lower = statistics.median(mean.lower for mean in known)
    return Estimate(lower, statistics.median(mean.upper for mean in known), None)


def _placings(table: Leaderboard, forfeits: Counter[_Pairing]) -> Iterator[Placing]:
    ranked = [row for row in table.contestants if row.rank]
    median = _median(row.mean for row in ranked)
    medians = {
        adversary.name: _median(row.against.get(adversary.name) for row in table.contestants)
        for adversary in table.adversaries
    }
    for row in table.contestants:
        against: dict[str, ScoreLine | None] = dict.fromkeys(medians)
        for name, score in row.against.items():
            lost = forfeits[table.game, table.weights, table.setting, row.name, name]
            against[name] = ScoreLine(score, medians[name], lost)
        yield Placing(
            table=table,
            played_as=row.name,
            rank=row.rank,
            field_size=len(ranked),
            # An unranked contestant's mean is over fewer adversaries, so it can't be compared.
            overall=ScoreLine(row.mean, median if row.rank else None, row.forfeits),
            against=against,
            worst_case=row.worst_found,
        )
    median = _median(adversary.forced for adversary in table.adversaries)
    for adversary in table.adversaries:
        yield Placing(
            table=table,
            played_as=adversary.name,
            is_adversary=True,
            rank=adversary.rank,
            field_size=len(table.adversaries),
            overall=ScoreLine(adversary.forced, median, adversary.forfeits),
        )
