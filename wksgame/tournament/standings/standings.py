"""Building a tournament's standings: one leaderboard for each game and list of weights.

Only complete repeats count: those in which every contestant has played every adversary.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from ...attacks.result import Attack
from ...match.history import Row
from ...match.result import Result
from ...match.structuring import structure
from ...model.exact import from_json, to_json
from ...text import listed, pluralize, printable
from ..scenario.reading import RankBy
from ..store.results import Store, reading
from .comparisons import Comparisons
from .leaderboards import (
    Comparison,
    ContestantStanding,
    HigherMean,
    Leaderboard,
    NotEntered,
    Skipped,
    StandingsData,
)
from .ranking import PairingScores, ScoreTable
from .wording import standings_html, standings_text, verdict

# A match's ratio includes the cost of placing the servers, which the long run doesn't.
_CLEARLY = 0.02


@attrs.frozen(repr=False)
class Standings(StandingsData):
    """A tournament's rankings, with the same fields as `wksgame tournament --json` prints."""

    _folder: Path | None = attrs.field(default=None, eq=False)

    def to_dict(self) -> dict[str, Any]:
        """The fields of the JSON."""

        def serialize(owner: object, field: object, value: object) -> object:
            if isinstance(value, Comparisons):
                return None  # They are filled in below.
            return value.to_dict() if isinstance(value, Attack) else value

        is_public = attrs.filters.exclude("_folder", "overview", "games")
        fields = attrs.asdict(self, value_serializer=serialize, filter=is_public)
        for table, table_fields in zip(self.tables, fields["tables"], strict=True):
            table_fields["comparisons"] = list(map(_comparison_fields, table.comparisons))
        return fields

    def to_json(self) -> str:
        """The line that `wksgame tournament --json` prints."""
        return to_json(self.to_dict())

    def rows(self) -> list[Row]:
        """A flat row for each contestant of each table, for `pandas.DataFrame`."""
        return [_contestant_row(table, each) for table in self.tables for each in table.contestants]

    def match_rows(self) -> list[Row]:
        """A flat row for each match of the scenario last run, read afresh from its folder."""
        assert self._folder, "run_tournament sets the folder of the standings that it returns"
        with reading(self._folder) as store:
            rows = (from_json(line) for _, line in store.rows())
            return [{"repeat": row["repeat"], **structure(row, Result).row()} for row in rows]

    def __repr__(self) -> str:
        leaders = (f"{table.game} at {table.weights}: {verdict(table)}" for table in self.tables)
        done = pluralize(self.complete_repeats, "repeat")
        return printable(f"<Standings after {done}; {listed(leaders, 3, '; ')}>")

    __str__ = standings_text
    _repr_html_ = standings_html


def _comparison_fields(comparison: Comparison) -> dict[str, object]:
    """As `attrs.asdict`, which is too slow for the pairs of a thousand contestants."""
    mean = comparison.difference
    difference = mean and {"lower": mean.lower, "upper": mean.upper, "interval": mean.interval}
    return {
        "first": comparison.first,
        "second": comparison.second,
        "difference": difference,
        "winner": comparison.winner,
        "verdict": comparison.verdict,
    }


def _contestant_row(table: Leaderboard, contestant: ContestantStanding) -> Row:
    row: Row = {
        "game": table.game,
        "weights": table.weights,
        "rank": contestant.rank,
        "contestant": contestant.name,
        "rank_by": table.rank_by,
    }
    for name, mean in (("mean", contestant.mean), ("worst_mean", contestant.worst)):
        values = (mean.upper, mean.lower, *(mean.interval or ())) if mean else ()
        names = (name, f"{name}_lower", f"{name}_ci_low", f"{name}_ci_high")
        row |= dict.fromkeys(names) | dict(zip(names, values, strict=False))
    attack = contestant.worst_found
    return row | {
        "worst_found": (math.inf if attack.unbounded else attack.found) if attack else None,
        "worst_found_by": ("forfeit" if attack.fault else attack.method) if attack else None,
        "miss_ratio": contestant.miss_ratio,
        "forfeits": contestant.forfeits,
        "seconds_per_move": contestant.seconds_per_move,
        "too_short": table.rounds_needed is not None,
        "worst_case": attack.headline if attack else None,
        "worst_case_upper": attack.upper if attack else None,
    }


def standings_of(store: Store, repeats: int | None = None) -> Standings:
    """The standings over the first `repeats` repeats, or by default over all complete repeats."""
    pairings, attacks = store.pairings(), store.attacks()
    complete = repeats or store.complete_repeats()
    margin: float | None = store.setting("stop margin")
    rank_by: RankBy = store.setting("rank by") or "ratio"
    scores = {pairing.key: PairingScores(complete) for pairing in pairings if not pairing.skipped}
    for score in store.scores(complete):
        scores[score.key].add(score)

    by_table: dict[tuple[str, str], dict[tuple[str, str], PairingScores]] = defaultdict(dict)
    for p in pairings:
        if complete and not p.skipped:
            by_table[p.game, p.weights][p.contestant, p.adversary] = scores[p.key]

    def ranked(games: Sequence[str], weights: str) -> Leaderboard:
        cells = {pair: cell for game in games for pair, cell in by_table[game, weights].items()}
        of_table = (a for a in attacks if a.game in games and a.weights == weights)
        table = ScoreTable(games[-1], weights, cells, margin, rank_by).table()
        table = attrs.evolve(table, games=tuple(games))
        return _with_attacks(table, cells, {a.contestant: a.result for a in of_table})

    tables = {(game, weights): ranked([game], weights) for game, weights in by_table}
    overview = dict(tables)
    for (game, weights), pairs in tables.items():
        if game == "composed" and _are_comparable(pairs, tables.get(("wks", weights))):
            overview[game, weights] = ranked(["composed", "wks"], weights)
            del overview["wks", weights]
    opponents = [(p, p.adversary) for p in pairings] + [(a, "the attack") for a in attacks]
    skipped = [
        Skipped(item.game, item.weights, opponent, item.contestant, item.skipped)
        for item, opponent in opponents
        if item.skipped
    ]
    to_do = sum(not (a.result or a.skipped) or a.needs_a_rematch for a in attacks)
    scenario, seed, planned = map(store.setting, ("scenario", "seed", "repeats"))
    not_entered = [NotEntered(*each) for each in store.setting("not entered") or []]
    stopped = complete == store.setting("stopped after") and complete < planned
    return Standings(
        scenario=scenario,
        seed=seed,
        repeats=planned,
        complete_repeats=complete,
        tables=list(tables.values()),
        skipped=skipped,
        all_skipped=not scores,
        attacks_to_do=to_do,
        not_entered=not_entered,
        stopped_early=stopped,
        overview=list(overview.values()),
    )


def _are_comparable(one: Leaderboard, other: Leaderboard | None) -> bool:
    """Whether two tables have the same adversaries, and no contestant's name in common."""
    return (
        other is not None
        and {a.name for a in one.adversaries} == {a.name for a in other.adversaries}
        and {c.name for c in one.contestants}.isdisjoint(c.name for c in other.contestants)
    )


def _with_attacks(
    table: Leaderboard,
    scores: Mapping[tuple[str, str], PairingScores],
    found: Mapping[str, Attack | None],
) -> Leaderboard:
    contestants = [attrs.evolve(c, worst_found=found.get(c.name)) for c in table.contestants]
    if table.rank_by == "ratio" and not table.rounds_needed:
        contestants = [
            attrs.evolve(c, mean_above_worst_found=_higher_mean(c, scores)) for c in contestants
        ]
    return attrs.evolve(table, contestants=contestants)


def _higher_mean(
    contestant: ContestantStanding, scores: Mapping[tuple[str, str], PairingScores]
) -> HigherMean | None:
    """The highest of the contestant's means whose whole interval is above what the attack found."""
    if not (attack := contestant.worst_found) or attack.found is None:
        return None
    ceiling = max(attack.found, *(attack.interval or (0,))) * (1 + _CLEARLY)
    higher = []
    for adversary, mean in contestant.against.items():
        matches = scores[contestant.name, adversary]
        # An adversary that sees random answers can do more than any fixed input can.
        is_comparable = not (matches.adaptive and matches.is_randomized) and not contestant.forfeits
        if is_comparable and mean and mean.interval and mean.interval[0] > ceiling:
            higher.append(HigherMean(adversary, matches.points, mean.lower))
    return max(higher, key=lambda each: each.mean, default=None)
