"""Results in SQLite, committed as matches end.

A pairing's key hashes all that its results depend on. When an agent, a trace or a rule changes, the
old rows stay in the file under their old key, out of sight until that key is current again.
"""

import contextlib
import json
import os
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import filelock

from ..attacks.result import Attack, attack_from_json
from ..errors import BadInput
from ..game.result import Result, structure_result
from ..model.exact import from_json, to_json
from .schedule import Pairing, PlannedAttack

SCHEMA_VERSION = 2
FILE_NAME = "results.sqlite"

_APPLICATION_ID = 0x776B7367  # "wksg"
_SCHEMA_1 = f"""
PRAGMA application_id = {_APPLICATION_ID};
CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE pairings (
    key TEXT PRIMARY KEY,
    place INTEGER,  -- in the current scenario; null if it isn't part of it
    game TEXT NOT NULL, weights TEXT NOT NULL, adversary TEXT NOT NULL, contestant TEXT NOT NULL,
    skipped TEXT    -- the reason why it can't play
);
CREATE TABLE matches (
    repeat INTEGER NOT NULL, pairing TEXT NOT NULL REFERENCES pairings,
    forfeited_by TEXT, adaptive INTEGER NOT NULL, score_lower REAL, score_upper REAL,
    rounds INTEGER NOT NULL, thinking REAL NOT NULL,
    sequence TEXT,  -- a hash of the requests, where their optimum is known
    result TEXT NOT NULL,
    PRIMARY KEY (repeat, pairing)
);
"""
_SCHEMA_2 = """
CREATE TABLE attacks (
    key TEXT PRIMARY KEY,
    place INTEGER,  -- as for pairings
    game TEXT NOT NULL, weights TEXT NOT NULL, contestant TEXT NOT NULL,
    skipped TEXT,
    result TEXT     -- null until it is done
);
"""
# What each version adds. A store is read as it is, and upgraded when a tournament writes to it.
_UPGRADES = (_SCHEMA_1, _SCHEMA_2)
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
                    (p.key, place, p.template.game, p.weights, p.adversary, p.contestant)
                    for place, p in enumerate(pairings)
                ),
            )
            self._db.execute("UPDATE attacks SET place = NULL")
            self._db.executemany(
                "INSERT INTO attacks VALUES (?, ?, ?, ?, ?, NULL, NULL) "
                "ON CONFLICT (key) DO UPDATE SET place = excluded.place, skipped = NULL",
                (
                    (a.key, place, a.template.game, a.weights, a.contestant)
                    for place, a in enumerate(attacks)
                ),
            )
            self._db.executemany(
                "INSERT OR REPLACE INTO settings VALUES (?, ?)",
                ((name, json.dumps(value)) for name, value in settings.items()),
            )

    def add(self, pairing: Pairing, repeat: int, result: Result, sequence: str | None) -> None:
        command = pairing.config(repeat).command()
        row = result.to_dict() | {"repeat": repeat, "command": command}
        thinking = sum(time.thinking for role, time in result.time.items() if role != "adversary")
        score = attrs.astuple(result.ratio) if result.ratio else (None, None)
        verdict = (result.fault and result.fault.seat, result.adaptive, *score)
        with self._db:
            self._db.execute(
                "INSERT INTO matches VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (repeat, pairing.key, *verdict, result.rounds, thinking, sequence, to_json(row)),
            )

    def skip(self, pairing: Pairing, reason: str) -> None:
        with self._db:
            self._db.execute("UPDATE pairings SET skipped = ? WHERE key = ?", (reason, pairing.key))

    def add_attack(self, attack: PlannedAttack, result: Attack) -> None:
        with self._db:
            query = "UPDATE attacks SET result = ? WHERE key = ?"
            self._db.execute(query, (result.to_json(), attack.key))

    def skip_attack(self, attack: PlannedAttack, reason: str) -> None:
        with self._db:
            self._db.execute("UPDATE attacks SET skipped = ? WHERE key = ?", (reason, attack.key))

    def attacks(self) -> list[StoredAttack]:
        """The current attacks, whether done or not."""
        if _version(self._db) < 2:
            return []
        query = (
            "SELECT key, game, weights, contestant, skipped, result FROM attacks "
            "WHERE place IS NOT NULL ORDER BY place"
        )
        return [
            StoredAttack(key, game, weights, name, skipped, result and attack_from_json(result))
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
        return structure_result(from_json(self._db.execute(query, (repeat, key)).fetchone()[0]))

    def counts(self) -> dict[str, int]:
        query = f"SELECT key, count(*) {_CURRENT} GROUP BY key"
        return dict(self._db.execute(query, (self.setting("repeats"),)))

    def complete_repeats(self) -> int:
        """How many repeats from the first have every match played."""
        needed = sum(not pairing.skipped for pairing in self.pairings())
        query = f"SELECT repeat, count(*) {_CURRENT} GROUP BY repeat ORDER BY repeat"
        complete = 0
        for repeat, count in self._db.execute(query, (self.setting("repeats"),)):
            if (repeat, count) != (complete + 1, needed):
                break
            complete = repeat
        return complete

    def scores(self, repeats: int) -> Iterator[StoredScore]:
        query = f"SELECT {', '.join(StoredScore._fields)} {_CURRENT}"
        return map(StoredScore._make, self._db.execute(query, (repeats,)))

    def rows(self) -> Iterator[tuple[str, str]]:
        """Each current match's pairing key and its result as JSON, in the order of the schedule."""
        query = f"SELECT key, result {_CURRENT} ORDER BY repeat, place"
        return self._db.execute(query, (self.setting("repeats"),))


@contextlib.contextmanager
def _connection(path: Path, mode: str) -> Iterator[sqlite3.Connection]:
    try:
        with contextlib.closing(
            sqlite3.connect(f"{path.absolute().as_uri()}?mode={mode}", uri=True, timeout=30)
        ) as db:
            yield db
    except sqlite3.DatabaseError as error:
        advice = ""
        if mode == "rwc" and isinstance(error, sqlite3.OperationalError):
            advice = "; if the disk is full, make room, and the same command goes on from here"
        raise BadInput(f"{path}: {error}{advice}") from None


def _version(db: sqlite3.Connection) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def _has_schema(db: sqlite3.Connection, path: Path) -> bool:
    if not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        return False
    if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise BadInput(f"{path} is not a store of wksgame results")
    if not 1 <= (found := _version(db)) <= SCHEMA_VERSION:
        raise BadInput(
            f"{path} has schema version {found}, newer than the version {SCHEMA_VERSION} that this "
            "wksgame reads; upgrade it"
        )
    return True


@contextlib.contextmanager
def reading(folder: str | os.PathLike[str]) -> Iterator[Store]:
    """One consistent view of the results, even while a tournament adds to them."""
    path = Path(folder, FILE_NAME)
    nothing = BadInput(f"{folder} holds no tournament results")
    if not path.is_file():
        raise nothing
    with _connection(path, "rw") as db:  # Not read-only: a killed run's journal must be replayed.
        db.execute("BEGIN")
        if not _has_schema(db, path) or not Store(db).setting("repeats"):
            raise nothing
        yield Store(db)


@contextlib.contextmanager
def writing(folder: Path) -> Iterator[Store]:
    path = folder / FILE_NAME
    lock = filelock.FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise BadInput(f"another tournament is already running in {folder}") from None
    except OSError as error:
        raise BadInput(f"can't write to {folder}: {error.strerror}") from None
    try:
        with _connection(path, "rwc") as db:
            if missing := "".join(_UPGRADES[_version(db) if _has_schema(db, path) else 0 :]):
                db.executescript(
                    f"BEGIN; {missing} PRAGMA user_version = {SCHEMA_VERSION}; COMMIT;"
                )
            db.execute("PRAGMA journal_mode = WAL")
            db.execute("PRAGMA synchronous = NORMAL")
            yield Store(db)
            # Back to one plain file, which also opens from a read-only folder.
            db.execute("PRAGMA busy_timeout = 0")
            with contextlib.suppress(sqlite3.OperationalError):
                db.execute("PRAGMA journal_mode = DELETE")
    finally:
        lock.release()
