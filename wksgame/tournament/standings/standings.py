"""From stored matches to rankings, per game and weights, over complete repeats only."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs

from ...attacks.result import Attack
from ...game.history import Row
from ...game.result import Result
from ...game.structuring import structure
from ...model.exact import from_json, to_json
from ...text import listed, pluralize, printable
from ..scenario.reading import RankBy
from ..store.results import Store, StoredAttack, StoredPairing, reading
from .leaderboards import Contestant, Leaderboard
from .ranking import PairingScores, ScoreTable
from .wording import standings_html, standings_text, verdict


@attrs.frozen
class Skipped:
    game: str
    weights: str
    adversary: str
    contestant: str
    reason: str


@attrs.frozen
class NotEntered:
    """What a pattern matched, but could not be loaded."""

    name: str
    role: str
    reason: str


@attrs.frozen(repr=False)
class Standings:
    """What a tournament's complete repeats show, as `wksgame tournament --json` has it."""

    scenario: str
    seed: str
    repeats: int
    complete_repeats: int
    tables: list[Leaderboard]
    skipped: list[Skipped]
    all_skipped: bool
    attacks_to_do: int = 0
    not_entered: list[NotEntered] = attrs.Factory(list)
    stopped_early: bool = False  # Because every table was settled.
    _folder: Path | None = attrs.field(default=None, eq=False)

    def to_dict(self) -> dict[str, Any]:
        """The fields of the JSON."""

        def plain(owner: object, field: object, value: object) -> object:
            return value.to_dict() if isinstance(value, Attack) else value

        return attrs.asdict(self, value_serializer=plain, filter=attrs.filters.exclude("_folder"))

    def to_json(self) -> str:
        """The line that `wksgame tournament --json` prints."""
        return to_json(self.to_dict())

    def rows(self) -> list[Row]:
        """A flat row for each contestant of each table, for `pandas.DataFrame`."""
        return [_row(table, each) for table in self.tables for each in table.contestants]

    def match_rows(self) -> list[Row]:
        """A flat row for each current match, read from the tournament's folder as it is now."""
        assert self._folder, "only a run gives out standings"
        with reading(self._folder) as store:
            rows = (from_json(line) for _, line in store.rows())
            return [{"repeat": row["repeat"], **structure(row, Result).row()} for row in rows]

    def __repr__(self) -> str:
        leaders = (f"{table.game} at {table.weights}: {verdict(table)}" for table in self.tables)
        done = pluralize(self.complete_repeats, "repeat")
        return printable(f"<Standings after {done}; {listed(leaders, 3, '; ')}>")

    __str__ = standings_text
    _repr_html_ = standings_html


def _row(table: Leaderboard, contestant: Contestant) -> Row:
    row: Row = {
        "game": table.game,
        "weights": table.weights,
        "rank": contestant.rank,
        "contestant": contestant.name,
        "rank_by": table.rank_by,
    }
    for name, found in (("mean", contestant.mean), ("worst_mean", contestant.worst)):
        figures = (found.upper, found.lower, *(found.interval or ())) if found else ()
        names = (name, f"{name}_lower", f"{name}_ci_low", f"{name}_ci_high")
        row |= dict.fromkeys(names) | dict(zip(names, figures, strict=False))
    attack = contestant.worst_found
    return row | {
        "worst_found": (math.inf if attack.unbounded else attack.found) if attack else None,
        "worst_found_by": ("forfeit" if attack.fault else attack.method) if attack else None,
        "miss_ratio": contestant.miss_ratio,
        "forfeits": contestant.forfeits,
        "seconds_per_move": contestant.seconds_per_move,
        "too_short": table.rounds_needed is not None,
    }


def standings_of(store: Store, repeats: int | None = None) -> Standings:
    """Over the complete repeats, or over that many of them."""
    pairings, complete = store.pairings(), repeats or store.complete_repeats()
    margin: float | None = store.setting("stop margin")
    rank_by: RankBy = store.setting("rank by") or "ratio"
    cells = {pairing.key: PairingScores(complete) for pairing in pairings if not pairing.skipped}
    for score in store.scores(complete):
        cells[score.key].add(score)

    groups: dict[tuple[str, str], list[StoredPairing]] = defaultdict(list)
    for pairing in pairings:
        if complete and not pairing.skipped:
            groups[pairing.game, pairing.weights].append(pairing)
    tables = [
        ScoreTable(
            game,
            weights,
            {(p.contestant, p.adversary): cells[p.key] for p in members},
            margin,
            rank_by,
        ).table()
        for (game, weights), members in groups.items()
    ]
    skipped = [
        Skipped(p.game, p.weights, p.adversary, p.contestant, p.skipped)
        for p in pairings
        if p.skipped
    ]
    attacks = store.attacks()
    tables = [_with_worst_found(table, attacks) for table in tables]
    skipped += [
        Skipped(a.game, a.weights, "the attack", a.contestant, a.skipped)
        for a in attacks
        if a.skipped
    ]
    to_do = sum(not (attack.result or attack.skipped) for attack in attacks)
    scenario, seed, planned = map(store.setting, ("scenario", "seed", "repeats"))
    absent = [NotEntered(*each) for each in store.setting("not entered") or []]
    stopped = complete == store.setting("stopped after") and complete < planned
    return Standings(
        scenario, seed, planned, complete, tables, skipped, not cells, to_do, absent, stopped
    )


def _with_worst_found(table: Leaderboard, attacks: Sequence[StoredAttack]) -> Leaderboard:
    found = {
        a.contestant: a.result
        for a in attacks
        if (a.game, a.weights) == (table.game, table.weights)
    }
    contestants = [attrs.evolve(c, worst_found=found.get(c.name)) for c in table.contestants]
    return attrs.evolve(table, contestants=contestants)
