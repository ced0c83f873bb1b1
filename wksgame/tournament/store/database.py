"""The SQLite file of a tournament's results: its schema, and opening it to read or to write.

The file uses SQLite's rollback journal. A write-ahead log would need shared memory, which a network
file system lacks, and can't be opened from a read-only folder.
"""

import contextlib
import errno
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path, PurePath

import filelock

from ...errors import BadInput
from .manifests import upgraded_manifest

SCHEMA_VERSION = 6
RESULTS_FILE_NAME = "results.sqlite"
REPORT_NAME = "report.html"
_LOCK_NAME = ".lock"
_JOURNALS = ("-journal", "-wal")
WITNESS_FOLDER_ENDING = "-witnesses"  # After a report's name, for the folder of pages beside it.
# The files and folders that wksgame itself writes into a tournament's output folder.
OUTPUT_FILE_NAMES = (
    *(RESULTS_FILE_NAME + end for end in ("", "-shm", *_JOURNALS)),
    REPORT_NAME,
    Path(REPORT_NAME).stem + WITNESS_FOLDER_ENDING,
    _LOCK_NAME,
)

_BUSY_SECONDS = 60  # How long to wait for another program to unlock the file.
_NO_LOCKS = "its file system doesn't support file locks, so use a folder on a local disk"
_NO_LOCKS_ERRNOS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP)
_APPLICATION_ID = 0x776B7367  # "wksg"
_SCHEMA_1 = f"""
PRAGMA application_id = {_APPLICATION_ID};
CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE pairings (
    key TEXT PRIMARY KEY,
    place INTEGER,  -- its position in the current scenario; null if it isn't part of that scenario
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
_SCHEMA_3 = """
CREATE TABLE manifests (
    key TEXT PRIMARY KEY,  -- the key of a pairing or an attack
    subject TEXT NOT NULL, -- a hash that all versions of that pairing or attack share
    last_run INTEGER NOT NULL,
    manifest TEXT NOT NULL
);
CREATE INDEX manifests_by_subject ON manifests (subject);
CREATE INDEX matches_by_pairing ON matches (pairing);
ALTER TABLE matches ADD COLUMN has_luck INTEGER NOT NULL DEFAULT 1;
"""
_SCHEMA_4 = """
ALTER TABLE attacks ADD COLUMN rematch TEXT;  -- the result after other contestants' witnesses
ALTER TABLE attacks ADD COLUMN faced TEXT;    -- a hash of those witnesses
"""
_SCHEMA_5 = "UPDATE manifests SET manifest = upgraded_manifest(manifest);"
_SCHEMA_6 = """
ALTER TABLE pairings ADD COLUMN setting TEXT NOT NULL DEFAULT '[null, {}]';  -- predictor and views
ALTER TABLE pairings ADD COLUMN swept TEXT NOT NULL DEFAULT '[]';  -- the values of its sweeps
ALTER TABLE pairings ADD COLUMN uses_future INTEGER NOT NULL DEFAULT 0;  -- as its matches show
ALTER TABLE attacks ADD COLUMN setting TEXT NOT NULL DEFAULT '[null, {}]';
ALTER TABLE attacks ADD COLUMN swept TEXT NOT NULL DEFAULT '[]';
"""
# What each schema version adds. Readers upgrade a copy; only a tournament upgrades the file itself.
_UPGRADES = (_SCHEMA_1, _SCHEMA_2, _SCHEMA_3, _SCHEMA_4, _SCHEMA_5, _SCHEMA_6)


@contextlib.contextmanager
def _errors_as_bad_input(path: Path, *, writing: bool) -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        advice, name = "", getattr(error, "sqlite_errorname", "")
        if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            advice = "; another program has it open, so close that and try again"
        elif name.startswith("SQLITE_IOERR") and name.endswith("LOCK"):
            advice = f"; {_NO_LOCKS}"
        elif writing and name.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            advice = "; if the disk is full, make room and run the same command to resume"
        raise BadInput(f"{path}: {error}{advice}") from None


def sqlite_uri(path: PurePath) -> str:
    """The URI of an absolute path. SQLite refuses a host name, as in `file://server/share`, so the
    server of a Windows network share goes into the URI's path: `file:////server/share`."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def _connect(path: Path, mode: str) -> contextlib.closing[sqlite3.Connection]:
    address = f"{sqlite_uri(path.absolute())}?mode={mode}"
    return contextlib.closing(sqlite3.connect(address, uri=True, timeout=_BUSY_SECONDS))


def _schema_version(db: sqlite3.Connection, path: Path) -> int:
    """The schema version of the file, or 0 if the file is empty."""
    if not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        return 0
    if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise BadInput(f"{path} is not a store of wksgame results")
    if not 1 <= (found := db.execute("PRAGMA user_version").fetchone()[0]) <= SCHEMA_VERSION:
        raise BadInput(
            f"{path} has schema version {found}, newer than the version {SCHEMA_VERSION} that this "
            "wksgame reads; upgrade it"
        )
    return int(found)


def _upgrade(db: sqlite3.Connection, version: int) -> None:
    if missing := "".join(_UPGRADES[version:]):
        db.create_function("upgraded_manifest", 1, upgraded_manifest)
        db.executescript(f"BEGIN; {missing} PRAGMA user_version = {SCHEMA_VERSION}; COMMIT;")


def _copy(path: Path, into: sqlite3.Connection) -> None:
    with _connect(path, "rw") as original:  # Writable, to roll back a killed run's journal.
        original.execute("BEGIN")
        original.execute("SELECT count(*) FROM sqlite_master")  # This waits for the lock, or fails.
        original.backup(into)


@contextlib.contextmanager
def open_copy(path: Path) -> Iterator[sqlite3.Connection]:
    """Open a temporary copy of the file, so that a slow reader never blocks a tournament."""
    with _errors_as_bad_input(path, writing=False), contextlib.closing(sqlite3.connect("")) as db:
        try:
            _copy(path, db)
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN")):
                raise
            # SQLite can't roll back a journal in a read-only folder, so copy both files elsewhere.
            with tempfile.TemporaryDirectory() as folder:
                for file in (Path(f"{path}{end}") for end in ("", *_JOURNALS)):
                    if file.exists():
                        shutil.copyfile(file, Path(folder, file.name))
                _copy(Path(folder, path.name), db)
        _upgrade(db, _schema_version(db, path))
        yield db


@contextlib.contextmanager
def open_for_writing(folder: Path) -> Iterator[sqlite3.Connection]:
    """Open the folder's results file, holding a lock that keeps other tournaments out."""
    path = folder / RESULTS_FILE_NAME
    # In some versions of filelock, the fallback for missing locks lets a second holder in.
    lock = filelock.FileLock(folder / _LOCK_NAME, timeout=0, fallback_to_soft=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise BadInput(f"another tournament is already running in {folder}") from None
    except OSError as error:
        reason = _NO_LOCKS if error.errno in _NO_LOCKS_ERRNOS else error.strerror
        raise BadInput(f"can't write to {folder}: {reason}") from None
    try:
        with _errors_as_bad_input(path, writing=True), _connect(path, "rwc") as db:
            version = _schema_version(db, path)
            db.execute("PRAGMA journal_mode = DELETE")
            db.execute("PRAGMA synchronous = NORMAL")
            _upgrade(db, version)
            yield db
    finally:
        lock.release()
