"""Results in SQLite, committed as matches end.

When an agent, a trace or a rule changes, a pairing gets a new key. The old rows stay in the file
under the old one, out of sight until their manifest is true again.
"""

import contextlib
import json
import os
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import attrs

from ...attacks.result import Attack
from ...errors import BadInput
from ...game.result import Result
from ...game.structuring import structure
from ...model.exact import from_json, to_json
from ...text import short_repr
from ..jobs import PlayedMatch
from ..scenario.schedule import Pairing, PlannedAttack, WorkItem
from .database import FILE_NAME, copy_of, locked

# Every ingredient of some results, by name, with the state that it was in.
Manifest: TypeAlias = dict[str, str]

_KEY_IN_NAME = 10
_CURRENT = """
FROM matches JOIN pairings ON key = pairing
WHERE place IS NOT NULL AND skipped IS NULL AND repeat <= ?
"""


@attrs.frozen
class StoredPairing:
    key: str
    game: str
    weights: str
    adversary: str
    contestant: str
    skipped: str | None


@attrs.frozen
class StoredAttack:
    key: str
    game: str
    weights: str
    contestant: str
    skipped: str | None
    result: Attack | None


class StoredScore(NamedTuple):
    """The columns of a match that standings need."""

    key: str
    repeat: int
    forfeited_by: str | None
    adaptive: int
    score_lower: float | None
    score_upper: float | None
    rounds: int
    thinking: float
    is_randomized: int = 1
    benchmark: float | None = None  # What the score's cost was divided by.
    miss_ratio: float | None = None


class Version(NamedTuple):
    key: str
    manifest: Manifest
    has_results: bool


def match_name(key: str, repeat: int) -> str:
    return f"{key[:_KEY_IN_NAME]}-{repeat}"


class Store:
    """An open results file. "Current" rows belong to the scenario that was last run."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def setting(self, name: str) -> Any:
        row = self._db.execute("SELECT value FROM settings WHERE name = ?", (name,)).fetchone()
        return row and json.loads(row[0])

    def adopt(
        self,
        pairings: Sequence[Pairing],
        attacks: Sequence[PlannedAttack],
        manifests: Mapping[str, Manifest],
        settings: Mapping[str, object],
    ) -> None:
        """Make these the current pairings, attacks and settings, all at once.

        Skipped ones get another try, since the reason may have been this machine's.
        """
        with self._db:
            self._db.execute("UPDATE pairings SET place = NULL")
            self._db.executemany(
                "INSERT INTO pairings VALUES (?, ?, ?, ?, ?, ?, NULL) "
                "ON CONFLICT (key) DO UPDATE SET place = excluded.place, skipped = NULL",
                (
                    (p.key, place, p.base_config.game, p.weights, p.adversary, p.contestant)
                    for place, p in enumerate(pairings)
                ),
            )
            self._db.execute("UPDATE attacks SET place = NULL")
            self._db.executemany(
                "INSERT INTO attacks VALUES (?, ?, ?, ?, ?, NULL, NULL) "
                "ON CONFLICT (key) DO UPDATE SET place = excluded.place, skipped = NULL",
                (
                    (a.key, place, a.base_config.game, a.weights, a.contestant)
                    for place, a in enumerate(attacks)
                ),
            )
            run = self._db.execute(
                "SELECT coalesce(max(last_run), 0) + 1 FROM manifests"
            ).fetchone()[0]
            self._db.executemany(
                "INSERT OR REPLACE INTO manifests VALUES (?, ?, ?, ?)",
                (
                    (e.key, e.subject, run, json.dumps(manifests[e.key]))
                    for e in (*pairings, *attacks)
                ),
            )
            for name, value in settings.items():
                self.set(name, value)

    def set(self, name: str, value: object) -> None:
        self._db.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", (name, json.dumps(value)))

    def commit(self) -> None:
        """Until this, what was set, added or skipped is seen by nobody else, and may be lost."""
        self._db.commit()

    def versions(self, subject: str) -> list[Version]:
        """Each key that a pairing or an attack has had, the last used first."""
        query = (
            "SELECT key, manifest, EXISTS (SELECT 1 FROM matches WHERE pairing = m.key) "
            "OR EXISTS (SELECT 1 FROM attacks AS a WHERE a.key = m.key AND result IS NOT NULL) "
            "FROM manifests AS m WHERE subject = ? ORDER BY last_run DESC"
        )
        found = self._db.execute(query, (subject,))
        return [Version(key, json.loads(manifest), bool(has)) for key, manifest, has in found]

    def set_manifest(self, entry: WorkItem, manifest: Manifest) -> None:
        query = "UPDATE manifests SET manifest = ? WHERE key = ?"
        self._db.execute(query, (json.dumps(manifest), entry.key))

    def unverifiable_results(self) -> int:
        """The current matches that were stored without a manifest."""
        query = f"SELECT count(*) {_CURRENT} AND key NOT IN (SELECT key FROM manifests)"
        return int(self._db.execute(query, (self.last_repeat,)).fetchone()[0])

    @property
    def last_repeat(self) -> int:
        """The last that counts: where the tournament stopped of itself, if it did."""
        return int(self.setting("stopped after") or self.setting("repeats") or 0)

    def add(self, pairing: Pairing, repeat: int, played: PlayedMatch) -> None:
        result = played.result
        command = pairing.config(repeat).command()
        row = result.to_dict() | {"repeat": repeat, "command": command}
        thinking = sum(time.thinking for role, time in result.time.items() if role != "adversary")
        score = attrs.astuple(result.ratio) if result.ratio else (None, None)
        verdict = (result.fault and result.fault.seat, result.adaptive, *score)
        details = (result.rounds, thinking, played.sequence, to_json(row), played.is_randomized)
        self._db.execute(
            "INSERT INTO matches VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (repeat, pairing.key, *verdict, *details),
        )

    def skip(self, pairing: Pairing, reason: str) -> None:
        self._db.execute("UPDATE pairings SET skipped = ? WHERE key = ?", (reason, pairing.key))

    def add_attack(self, attack: PlannedAttack, result: Attack) -> None:
        query = "UPDATE attacks SET result = ? WHERE key = ?"
        self._db.execute(query, (result.to_json(), attack.key))

    def skip_attack(self, attack: PlannedAttack, reason: str) -> None:
        self._db.execute("UPDATE attacks SET skipped = ? WHERE key = ?", (reason, attack.key))

    def attacks(self) -> list[StoredAttack]:
        """The current attacks, whether done or not."""
        query = (
            "SELECT key, game, weights, contestant, skipped, result FROM attacks "
            "WHERE place IS NOT NULL ORDER BY place"
        )
        return [
            StoredAttack(
                key, game, weights, name, skipped, result and structure(from_json(result), Attack)
            )
            for key, game, weights, name, skipped, result in self._db.execute(query)
        ]

    def pairings(self) -> list[StoredPairing]:
        query = (
            "SELECT key, game, weights, adversary, contestant, skipped FROM pairings "
            "WHERE place IS NOT NULL ORDER BY place"
        )
        return [StoredPairing(*row) for row in self._db.execute(query)]

    def played_in(self, repeat: int) -> dict[str, str | None]:
        """The keys of the pairings that have played this repeat, each with its sequence."""
        query = "SELECT pairing, sequence FROM matches WHERE repeat = ?"
        return dict(self._db.execute(query, (repeat,)))

    def result(self, key: str, repeat: int) -> Result:
        query = "SELECT result FROM matches WHERE repeat = ? AND pairing = ?"
        return structure(from_json(self._db.execute(query, (repeat, key)).fetchone()[0]), Result)

    def counts(self) -> dict[str, int]:
        query = f"SELECT key, count(*) {_CURRENT} GROUP BY key"
        return dict(self._db.execute(query, (self.last_repeat,)))

    def complete_repeats(self) -> int:
        """How many repeats from the first have every match played."""
        needed = sum(not pairing.skipped for pairing in self.pairings())
        query = f"SELECT repeat, count(*) {_CURRENT} GROUP BY repeat ORDER BY repeat"
        complete = 0
        for repeat, count in self._db.execute(query, (self.last_repeat,)):
            if (repeat, count) != (complete + 1, needed):
                break
            complete = repeat
        return complete

    def has_played(self, repeats: int) -> bool:
        """Whether every match of the first repeats is there. It is quick to say no."""
        query = (
            "SELECT 1 FROM pairings WHERE place IS NOT NULL AND skipped IS NULL "
            "AND key NOT IN (SELECT pairing FROM matches WHERE repeat = ?)"
        )
        is_missing = self._db.execute(query, (repeats,)).fetchone()
        return not is_missing and self.complete_repeats() >= repeats

    def scores(self, repeats: int) -> Iterator[StoredScore]:
        query = (
            "SELECT key, repeat, forfeited_by, adaptive, score_lower, score_upper, rounds, "
            "thinking, has_luck, json_extract(result, '$.cost', '$.pattern_cost', "
            f"'$.optimum.lower', '$.misses'), game {_CURRENT}"
        )
        rank_by = self.setting("rank by") or "ratio"
        for *columns, figures, game in self._db.execute(query, (repeats,)):
            # As floats, which are infinite where the weights have hundreds of digits.
            cost, pattern_cost, optimum, misses = json.loads(figures, parse_int=float)
            score = StoredScore(*columns)._replace(
                benchmark=pattern_cost if game == "rsp" else optimum
            )
            if score.rounds and not score.forfeited_by:
                score = score._replace(miss_ratio=misses and misses / score.rounds)
                if rank_by != "ratio":
                    total = (
                        misses if rank_by == "misses" else pattern_cost if game == "spc" else cost
                    )
                    each = total / score.rounds
                    score = score._replace(
                        score_lower=each, score_upper=each, benchmark=score.rounds
                    )
            yield score

    def match(self, name: str) -> tuple[Result, str]:
        """The result and command of the match that `match_name` gave this name."""
        start, _, repeat = name.partition("-")
        query = "SELECT result FROM matches WHERE repeat = ? AND substr(pairing, 1, ?) = ?"
        if not (found := self._db.execute(query, (repeat, _KEY_IN_NAME, start)).fetchone()):
            raise BadInput(
                f"there is no match {short_repr(name)}; copy its command from the report"
            )
        row = from_json(found[0])
        return structure(row, Result), row["command"]

    def rows(self) -> Iterator[tuple[str, str]]:
        """Each current match's pairing key and its result as JSON, in the order of the schedule."""
        query = f"SELECT key, result {_CURRENT} ORDER BY repeat, place"
        return self._db.execute(query, (self.last_repeat,))

    def all_rows(self) -> Iterator[tuple[str, bool]]:
        """Every match's result as JSON, and whether it is current. Those that are come first."""
        query = (
            "SELECT result, place IS NOT NULL AND skipped IS NULL AND repeat <= ? AS current "
            "FROM matches JOIN pairings ON key = pairing ORDER BY current DESC, repeat, place"
        )
        return ((row, bool(now)) for row, now in self._db.execute(query, (self.last_repeat,)))


@contextlib.contextmanager
def reading(folder: str | os.PathLike[str]) -> Iterator[Store]:
    """One consistent view of the results, even while a tournament adds to them."""
    path = Path(folder, FILE_NAME)
    nothing = BadInput(f"{folder} holds no tournament results")
    if not path.is_file():
        raise nothing
    with copy_of(path) as db:
        if not Store(db).setting("repeats"):
            raise nothing
        yield Store(db)


@contextlib.contextmanager
def writing(folder: Path) -> Iterator[Store]:
    with locked(folder) as db:
        yield Store(db)
