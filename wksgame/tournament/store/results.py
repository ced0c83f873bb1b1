"""Reading and writing a tournament's results, which are committed to SQLite as matches end.

A pairing is one contestant against one adversary, and plays one match in each repeat. Its matches
are stored under a key, with a manifest of the inputs that they depend on. When an agent, a trace or
a rule changes, the pairing gets a new key. The old rows stay in the file under the old key, and
count again if the inputs are changed back. Attacks are stored in the same way.
"""

import contextlib
import json
import os
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from ...attacks.result import Attack
from ...errors import BadInput
from ...game.views import SEATS
from ...match.config import TraceFile
from ...match.result import Result
from ...match.structuring import structure
from ...model.exact import from_json, to_json
from ...text import encodable, short_repr
from ..jobs import PlayedMatch
from ..scenario.reading import RankBy
from ..scenario.schedule import Pairing, PlannedAttack
from ..scenario.settings import Setting
from ..scenario.sweeps import Swept
from .attacks import StoredAttack, with_witnesses_to_face
from .database import RESULTS_FILE_NAME, open_copy, open_for_writing
from .manifests import Manifest
from .rows import (
    FIGURES,
    StoredPairing,
    StoredScore,
    StoredVersion,
    parse_setting,
    parse_swept,
    setting_columns,
    with_figures,
)

_KEY_DIGITS_IN_ID = 10
_ATTACK_ID_ENDING = "-worst"
_FROM_CURRENT = """
FROM matches JOIN pairings ON key = pairing
WHERE place IS NOT NULL AND skipped IS NULL AND repeat <= ?
"""


def match_id(key: str, repeat: int) -> str:
    """The ID by which `wksgame replay --match` finds a stored match."""
    return f"{key[:_KEY_DIGITS_IN_ID]}-{repeat}"


def attack_id(key: str) -> str:
    """The ID by which `wksgame replay --match` finds a stored attack's witness."""
    return key[:_KEY_DIGITS_IN_ID] + _ATTACK_ID_ENDING


class Store:
    """An open results file. "Current" rows belong to the scenario that was last run."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def setting(self, name: str) -> Any:
        row = self._db.execute("SELECT value FROM settings WHERE name = ?", (name,)).fetchone()
        return row and json.loads(row[0])

    def set_current(
        self,
        pairings: Sequence[Pairing],
        attacks: Sequence[PlannedAttack],
        manifests: Mapping[str, Manifest],
        settings: Mapping[str, object],
    ) -> None:
        """Make these the current pairings, attacks and settings, all at once.

        Whatever was skipped is tried again, since the cause may have been specific to a machine.
        """
        update = (
            "ON CONFLICT (key) DO UPDATE "
            "SET place = excluded.place, skipped = NULL, swept = excluded.swept"
        )
        with self._db:
            self._db.execute("UPDATE pairings SET place = NULL")
            self._db.executemany(
                f"INSERT INTO pairings VALUES (?, ?, ?, ?, ?, ?, NULL, ?, ?, 0) {update}",
                (
                    (
                        p.key,
                        place,
                        p.base_config.game,
                        p.weights,
                        p.adversary,
                        p.contestant,
                        *setting_columns(p),
                    )
                    for place, p in enumerate(pairings)
                ),
            )
            self._db.execute("UPDATE attacks SET place = NULL")
            self._db.executemany(
                "INSERT INTO attacks (key, place, game, weights, contestant, setting, swept) "
                f"VALUES (?, ?, ?, ?, ?, ?, ?) {update}",
                (
                    (a.key, place, a.base_config.game, a.weights, a.contestant, *setting_columns(a))
                    for place, a in enumerate(attacks)
                ),
            )
            query = "SELECT coalesce(max(last_run), 0) + 1 FROM manifests"
            [run] = self._db.execute(query).fetchone()
            for item in (*pairings, *attacks):
                row = item.key, item.subject, run, manifests[item.key].to_json()
                self._db.execute("INSERT OR REPLACE INTO manifests VALUES (?, ?, ?, ?)", row)
            for name, value in settings.items():
                self.set_setting(name, value)

    def set_setting(self, name: str, value: object) -> None:
        self._db.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", (name, json.dumps(value)))

    def commit(self) -> None:
        """Make all changes durable, and visible to other readers."""
        self._db.commit()

    def versions(self, subject: str) -> list[StoredVersion]:
        """Every stored version of one pairing or attack, the most recently used first."""
        query = (
            "SELECT key, manifest, EXISTS (SELECT 1 FROM matches WHERE pairing = m.key) "
            "OR EXISTS (SELECT 1 FROM attacks AS a WHERE a.key = m.key AND result IS NOT NULL), "
            "last_run FROM manifests AS m WHERE subject = ? ORDER BY last_run DESC"
        )
        return [
            StoredVersion(key, Manifest.from_json(text), bool(has_results), last_run)
            for key, text, has_results, last_run in self._db.execute(query, (subject,))
        ]

    def match_to_check(self, key: str) -> tuple[int, Result]:
        """The repeat and result of a pairing's first finished match, or else of its first one."""
        query = (
            "SELECT repeat FROM matches WHERE pairing = ? "
            "ORDER BY forfeited_by IS NOT NULL, repeat LIMIT 1"
        )
        [repeat] = self._db.execute(query, (key,)).fetchone()
        return repeat, self.result(key, repeat)

    def forfeit_to_check(self, key: str, seat: str) -> tuple[int, Result] | None:
        """The repeat and result of a seat's first forfeit in a pairing, other than a timeout."""
        query = (
            "SELECT min(repeat) FROM matches WHERE pairing = ? AND forfeited_by = ? "
            "AND json_extract(result, '$.fault.kind') != 'timeout'"
        )
        [repeat] = self._db.execute(query, (key, seat)).fetchone()
        return None if repeat is None else (repeat, self.result(key, repeat))

    def set_manifest(self, key: str, manifest: Manifest) -> None:
        query = "UPDATE manifests SET manifest = ? WHERE key = ?"
        self._db.execute(query, (manifest.to_json(), key))

    def count_without_manifest(self) -> int:
        """Count the current matches that have no manifest, as in schema versions 1 and 2."""
        query = f"SELECT count(*) {_FROM_CURRENT} AND key NOT IN (SELECT key FROM manifests)"
        return int(self._db.execute(query, (self.last_repeat,)).fetchone()[0])

    @property
    def last_repeat(self) -> int:
        """The last repeat that counts: the last planned, unless the tournament stopped early."""
        return int(self.setting("stopped after") or self.setting("repeats") or 0)

    def add_match(self, pairing: Pairing, repeat: int, played: PlayedMatch) -> None:
        result = played.result
        command = pairing.config(repeat).command()
        row = result.to_dict() | {"repeat": repeat, "command": command}
        thinking = sum(
            t.thinking for role, t in result.time.items() if role in SEATS[result.game][1:]
        )
        score = attrs.astuple(result.ratio) if result.ratio else (None, None)
        outcome = (result.fault and result.fault.seat, result.adaptive, *score)
        details = (result.rounds, thinking, played.sequence, to_json(row), played.is_randomized)
        self._db.execute(
            "INSERT INTO matches VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (repeat, pairing.key, *outcome, *details),
        )
        if result.uses_future:
            self._db.execute("UPDATE pairings SET uses_future = 1 WHERE key = ?", (pairing.key,))

    def update_paths(self, pairing: Pairing) -> bool:
        """Rewrite the paths in a pairing's matches if its files have moved, and say if they had."""
        query = "SELECT repeat, result FROM matches WHERE pairing = ?"
        updates = []
        for repeat, text in self._db.execute(query, (pairing.key,)):
            row, config = from_json(text), pairing.config(repeat)
            if row["command"] == config.command():
                break
            row["command"] = config.command()
            if isinstance(config.trace, TraceFile) and row.get("trace"):
                row["trace"]["file"] = encodable(config.trace.path)
            updates.append((to_json(row), repeat, pairing.key))
        query = "UPDATE matches SET result = ? WHERE repeat = ? AND pairing = ?"
        self._db.executemany(query, updates)
        return bool(updates)

    def skip(self, pairing: Pairing, reason: str) -> None:
        self._db.execute("UPDATE pairings SET skipped = ? WHERE key = ?", (reason, pairing.key))

    def update_attack(self, attack: StoredAttack) -> None:
        """A result of None leaves that part of the attack to be run again."""
        query = "UPDATE attacks SET skipped = ?, result = ?, rematch = ?, faced = ? WHERE key = ?"
        texts = (each and to_json(each.to_stored_dict()) for each in (attack.first, attack.rematch))
        faced = attack.rematch_witnesses_hash if attack.rematch else None
        self._db.execute(query, (attack.skipped, *texts, faced, attack.key))

    def attacks(self) -> list[StoredAttack]:
        """The current attacks, whether done or not."""
        query = (
            "SELECT key, game, weights, contestant, skipped, result, rematch, faced, setting, "
            "swept FROM attacks WHERE place IS NOT NULL ORDER BY place"
        )
        attacks, settings, rows = [], self._settings(), self._db.execute(query)
        for key, game, weights, name, skipped, *texts, faced, setting, swept in rows:
            first, rematch = (text and structure(from_json(text), Attack) for text in texts)
            attack = StoredAttack(key, game, weights, name, skipped, first, rematch, faced)
            attacks.append(
                attrs.evolve(attack, setting=settings[setting], swept=parse_swept(swept))
            )
        # A tournament from before there were rematches is complete without them.
        return with_witnesses_to_face(attacks) if self.setting("has rematches") else attacks

    def pairings(self) -> list[StoredPairing]:
        query = (
            "SELECT key, game, weights, adversary, contestant, skipped, setting, swept "
            "FROM pairings WHERE place IS NOT NULL ORDER BY place"
        )
        settings, rows = self._settings(), self._db.execute(query)
        return [
            StoredPairing(
                key, game, weights, adversary, name, skipped, settings[setting], parse_swept(swept)
            )
            for key, game, weights, adversary, name, skipped, setting, swept in rows
        ]

    def _settings(self) -> dict[str, Setting]:
        """The current settings by their column. Any match shows if a predictor uses the future."""
        query = (
            "SELECT setting, uses_future FROM pairings WHERE place IS NOT NULL "
            "UNION SELECT setting, 0 FROM attacks WHERE place IS NOT NULL"
        )
        found = [(text, parse_setting(text).predictor, m) for text, m in self._db.execute(query)]
        marked = {predictor for _, predictor, mark in found if mark}
        return {text: parse_setting(text, predictor in marked) for text, predictor, _ in found}

    def pairing_settings(self) -> dict[str, Setting]:
        """The setting of every pairing, current or not, by its key."""
        rows = self._db.execute("SELECT key, setting, uses_future FROM pairings ORDER BY place")
        return {key: parse_setting(text, bool(mark)) for key, text, mark in rows}

    def swept(self) -> dict[str, tuple[Swept, ...]]:
        """The swept parameters of every pairing, current or not, by its key."""
        rows = self._db.execute("SELECT key, swept FROM pairings")
        return {key: parse_swept(swept) for key, swept in rows}

    def played_in(self, repeat: int) -> dict[str, str | None]:
        """The key of each pairing that played this repeat, with its requests' hash if stored."""
        query = "SELECT pairing, sequence FROM matches WHERE repeat = ?"
        return dict(self._db.execute(query, (repeat,)))

    def result(self, key: str, repeat: int) -> Result:
        query = "SELECT result FROM matches WHERE repeat = ? AND pairing = ?"
        return structure(from_json(self._db.execute(query, (repeat, key)).fetchone()[0]), Result)

    def counts(self) -> dict[str, int]:
        """How many current matches each pairing has played, by the pairing's key."""
        query = f"SELECT key, count(*) {_FROM_CURRENT} GROUP BY key"
        return dict(self._db.execute(query, (self.last_repeat,)))

    def complete_repeats(self) -> int:
        """How many consecutive repeats, starting with the first, have all their matches."""
        needed = sum(not pairing.skipped for pairing in self.pairings())
        query = f"SELECT repeat, count(*) {_FROM_CURRENT} GROUP BY repeat ORDER BY repeat"
        complete = 0
        for repeat, count in self._db.execute(query, (self.last_repeat,)):
            if (repeat, count) != (complete + 1, needed):
                break
            complete = repeat
        return complete

    def has_played(self, repeats: int) -> bool:
        """Whether the first `repeats` repeats are complete. A cheap query rules out most calls."""
        query = (
            "SELECT 1 FROM pairings WHERE place IS NOT NULL AND skipped IS NULL "
            "AND key NOT IN (SELECT pairing FROM matches WHERE repeat = ?)"
        )
        is_missing = self._db.execute(query, (repeats,)).fetchone()
        return not is_missing and self.complete_repeats() >= repeats

    def scores(self, repeats: int) -> Iterator[StoredScore]:
        """The current matches of the first `repeats` repeats, scored by the setting "rank by"."""
        query = (
            "SELECT key, repeat, forfeited_by, adaptive, score_lower, score_upper, rounds, "
            f"thinking, has_luck, {FIGURES}, json_extract(result, '$.points'), game {_FROM_CURRENT}"
        )
        rank_by: RankBy = self.setting("rank by") or "ratio"
        for *columns, figures, points, game in self._db.execute(query, (repeats,)):
            yield with_figures(
                StoredScore(*columns)._replace(points=points), figures, game, rank_by
            )

    def match(self, id: str) -> tuple[Result, str]:
        """The result of the match with this `match_id`, and the command that plays it again."""
        key_prefix, _, repeat = id.partition("-")
        query = "SELECT result FROM matches WHERE repeat = ? AND substr(pairing, 1, ?) = ?"
        found = self._db.execute(query, (repeat, _KEY_DIGITS_IN_ID, key_prefix)).fetchone()
        if not found:
            raise BadInput(f"there is no match {short_repr(id)}; copy its command from the report")
        row = from_json(found[0])
        return structure(row, Result), row["command"]

    def attack(self, id: str) -> Attack | None:
        """The result of the current attack with this `attack_id`, or None for a match's ID."""
        if not id.endswith(_ATTACK_ID_ENDING):
            return None
        for attack in self.attacks():
            if attack_id(attack.key) == id and attack.result:
                return attack.result
        raise BadInput(f"there is no witness {short_repr(id)}; copy its command from the report")

    def rows(self) -> Iterator[tuple[str, str]]:
        """Each current match's pairing key and its result as JSON, in the order of the schedule."""
        query = f"SELECT key, result {_FROM_CURRENT} ORDER BY repeat, place"
        return self._db.execute(query, (self.last_repeat,))

    def all_rows(self) -> Iterator[tuple[str, str, bool]]:
        """As `rows`, for every match, with whether it is current. Current matches come first."""
        query = (
            "SELECT key, result, place IS NOT NULL AND skipped IS NULL AND repeat <= ? AS current "
            "FROM matches JOIN pairings ON key = pairing ORDER BY current DESC, repeat, place"
        )
        rows = self._db.execute(query, (self.last_repeat,))
        return ((key, row, bool(is_current)) for key, row, is_current in rows)


@contextlib.contextmanager
def reading(folder: str | os.PathLike[str]) -> Iterator[Store]:
    """One consistent view of the results, even while a tournament adds to them."""
    path = Path(folder, RESULTS_FILE_NAME)
    no_results = BadInput(f"{folder} holds no tournament results")
    if not path.is_file():
        raise no_results
    with open_copy(path) as db:
        if not Store(db).setting("repeats"):
            raise no_results
        yield Store(db)


@contextlib.contextmanager
def writing(folder: Path) -> Iterator[Store]:
    with open_for_writing(folder) as db:
        yield Store(db)
