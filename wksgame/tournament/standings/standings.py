"""Building a tournament's standings: one leaderboard for each game, weights and setting.

Only complete repeats count: those in which every contestant has played every adversary.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import attrs

from ...attacks.result import Attack
from ...match.history import Row
from ...match.result import Result
from ...match.structuring import structure
from ...model.exact import from_json, to_json
from ...text import listed, pluralize, printable
from ..scenario.reading import RankBy
from ..scenario.settings import Setting
from ..scenario.sweeps import parameters_in
from ..store.results import Store, reading
from ..store.rows import StoredPairing
from .added_fields import flat_rows, setting_fields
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
_NOT_IN_JSON = ("_folder", "overview", "games", "swept", "means_against")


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

        def is_public(field: "attrs.Attribute[object]", value: object) -> bool:
            if field.name in ("prediction_error", "predictor_forfeits"):
                return value is not None
            return bool(value) if field.name == "setting" else field.name not in _NOT_IN_JSON

        fields = attrs.asdict(self, value_serializer=serialize, filter=is_public)
        for table, table_fields in zip(self.tables, fields["tables"], strict=True):
            table_fields["comparisons"] = list(map(_comparison_fields, table.comparisons))
        return fields

    def to_json(self) -> str:
        """The line that `wksgame tournament --json` prints."""
        return to_json(self.to_dict())

    def rows(self) -> list[Row]:
        """A flat row for each contestant of each table, for `pandas.DataFrame`."""
        return flat_rows(contestant_rows(self.tables))

    def match_rows(self) -> list[Row]:
        """A flat row for each match of the scenario last run, read afresh from its folder."""
        assert self._folder, "run_tournament sets the folder of the standings that it returns"
        with reading(self._folder) as store:
            rows, swept = ((key, from_json(line)) for key, line in store.rows()), store.swept()
            return flat_rows(
                (
                    {"repeat": row["repeat"], **structure(row, Result).row()},
                    parameters_in(swept[key]),
                )
                for key, row in rows
            )

    def __repr__(self) -> str:
        leaders = (f"{t.game} at {t.weights}{t.setting.suffix}: {verdict(t)}" for t in self.tables)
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


def contestant_rows(tables: Sequence[Leaderboard]) -> Iterator[tuple[Row, dict[str, object]]]:
    """Each contestant's row in each table, with its swept parameters."""
    has_settings = any(table.setting for table in tables)
    for table in tables:
        added = setting_fields(table.setting, table.prediction_error) if has_settings else {}
        for each in table.contestants:
            yield _contestant_row(table, each) | added, parameters_in(each.swept)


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

    by_table: dict[tuple[str, str, Setting], list[StoredPairing]] = defaultdict(list)
    for p in pairings:
        if complete and not p.skipped:
            by_table[p.game, p.weights, p.setting].append(p)

    def ranked(games: Sequence[str], weights: str, setting: Setting) -> Leaderboard:
        own = [p for game in games for p in by_table[game, weights, setting]]
        cells = {(p.contestant, p.adversary): scores[p.key] for p in own}
        board = weights, setting.of_attack
        of_table = (a for a in attacks if a.game in games and (a.weights, a.setting) == board)
        table = ScoreTable(games[-1], weights, cells, margin, rank_by).table()
        table = _with_sweeps(attrs.evolve(table, games=tuple(games), setting=setting), own)
        if setting.predictor:
            errors = [error for cell in cells.values() for error in cell.prediction_errors]
            forfeits = sum(cell.predictor_forfeits for cell in cells.values())
            error = fmean(errors) if errors else None
            table = attrs.evolve(table, prediction_error=error, predictor_forfeits=forfeits)
        return _with_attacks(table, cells, {a.contestant: a.result for a in of_table})

    tables = {key: ranked([key[0]], *key[1:]) for key in by_table}
    overview = dict(tables)
    for (game, weights, setting), pairs in tables.items():
        if game == "composed" and _are_comparable(pairs, tables.get(("wks", weights, setting))):
            overview[game, weights, setting] = ranked(["composed", "wks"], weights, setting)
            del overview["wks", weights, setting]
    opponents = [(p, p.adversary) for p in pairings] + [(a, "the attack") for a in attacks]
    skipped = [
        Skipped(item.game, item.weights, opponent, item.contestant, item.skipped, item.setting)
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


def _with_sweeps(table: Leaderboard, pairings: Sequence[StoredPairing]) -> Leaderboard:
    own = {p.contestant: tuple(s for s in p.swept if s.owner != "adversary") for p in pairings}
    theirs = {p.adversary: tuple(s for s in p.swept if s.owner == "adversary") for p in pairings}
    contestants = [attrs.evolve(each, swept=own[each.name]) for each in table.contestants]
    adversaries = [attrs.evolve(each, swept=theirs[each.name]) for each in table.adversaries]
    return attrs.evolve(table, contestants=contestants, adversaries=adversaries)


def _with_attacks(
    table: Leaderboard,
    scores: Mapping[tuple[str, str], PairingScores],
    found: Mapping[str, Attack | None],
) -> Leaderboard:
    contestants = [attrs.evolve(c, worst_found=found.get(c.name)) for c in table.contestants]
    if table.ranks_by_ratio and not table.rounds_needed:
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
