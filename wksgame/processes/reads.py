"""Tracking what this process's Python code reads, to tell later whether a stored result is stale.

Each file, folder, package or environment variable ("setting") is reported once, as a note of the
form `KIND TARGET`. An agent could evade the tracking or forge notes, so this is not for security.
"""

import contextlib
import functools
import os
import sys
from collections.abc import Callable, Sequence
from importlib.util import source_from_cache
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal["file", "written", "listing", "exists", "package", "setting", "cwd"]

UNTRACKED_READS = (
    "unseen "  # The code started a program or loaded a library, whose reads we can't see.
)
TOO_MANY_NOTES = "countless "  # There were too many notes to keep.
MAX_NOTES = 20_000
NOTE_PREFIX = b"\0wksgame note\0"  # Starts a note on stderr. A zero byte ends the note.

# In a tournament's worker: the notes of the current job, including those from agents' processes.
current_job_notes: set[str] = set()

_UNTRACKABLE_EVENTS = (
    *("subprocess.Popen", "os.system", "os.exec", "os.posix_spawn", "os.spawn"),
    *("ctypes.dlopen", "sqlite3.connect"),
)
_SPAWNING_MODULES = ("multiprocessing.popen_spawn_posix", "multiprocessing.forkserver")
_WRITE_FLAGS = os.O_WRONLY | os.O_RDWR


def stderr_reporter() -> Callable[[str], None]:
    """A function that writes a note to stderr unbuffered, since the process may be killed."""
    log = os.dup(2)

    def send(note: str) -> None:
        with contextlib.suppress(OSError):
            os.write(log, NOTE_PREFIX + os.fsencode(note).replace(b"\0", b"")[:4000] + b"\0")

    return send


class _ReadTracker:
    def __init__(self, report: Callable[[str], None]) -> None:
        self._report = report
        self._seen: set[str] = set()
        folders = [
            *(p for p in sys.path if os.path.basename(p) in ("site-packages", "dist-packages")),
            os.path.dirname(os.__file__),
            os.path.dirname(os.path.dirname(__file__)),
            *("/proc", "/sys", "/dev"),
        ]
        self._libraries = tuple(os.path.join(folder, "") for folder in folders)
        # The shipped agents' files are tracked even if they are installed among the libraries.
        self._shipped = f"{os.sep}wksgame_agents{os.sep}"

    def _note(self, note: str) -> None:
        if note not in self._seen and len(self._seen) <= MAX_NOTES:
            self._seen.add(note)
            self._report(note if len(self._seen) <= MAX_NOTES else TOO_MANY_NOTES)

    def _is_library(self, path: str) -> bool:
        return os.path.join(path, "").startswith(self._libraries) and self._shipped not in path

    def note_path(self, kind: Kind, given: object) -> None:
        if isinstance(given, str | bytes | os.PathLike):
            with contextlib.suppress(OSError):
                path = os.path.abspath(name := os.fsdecode(given))
                if not self._is_library(path) and "__pycache__" not in path:
                    self._note(f"{kind} {path}")
                    if not os.path.isabs(name):
                        self._note(f"cwd {os.getcwd()}")

    def on_audit_event(self, event: str, arguments: Sequence[object]) -> None:
        if event == "open":
            path, _, flags = arguments
            is_written = isinstance(flags, int) and flags & _WRITE_FLAGS
            if isinstance(path, str) and path.endswith(".pyc") and not is_written:
                self._refuse_bytecode(path)
            self.note_path("written" if is_written else "file", path)
        elif event == "os.rename":
            self.note_path("written", arguments[1])
        elif event in ("os.listdir", "os.scandir"):
            # An import lists folders too, but depends only on the names that it looks for.
            if "importlib" not in sys._getframe(1).f_code.co_filename:
                self.note_path("listing", arguments[0] or ".")
        elif event in _UNTRACKABLE_EVENTS and arguments[0] is not None:
            self._note(UNTRACKED_READS)
            self.note_path("file", arguments[0] if event != "os.system" else None)

    def _refuse_bytecode(self, path: str) -> None:
        """Force an import from source. A .pyc is checked only to the second, so it may be stale."""
        with contextlib.suppress(ValueError):
            source = source_from_cache(path)
            self.note_path("file", source)
            if not self._is_library(source) and self._shipped not in source:
                raise FileNotFoundError(path)

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> None:
        """An import hook that finds nothing, but notes each path where the module could be."""
        if name in _SPAWNING_MODULES:
            self._note(UNTRACKED_READS)
        if name.partition(".")[0] not in sys.stdlib_module_names:
            if path is None:
                self._note(f"package {name}")
            for folder in sys.path if path is None else path:
                stem = os.path.join(os.path.abspath(folder), name.rpartition(".")[2])
                for candidate in (f"{stem}.py", os.path.join(stem, "__init__.py")):
                    self.note_path("exists", candidate)

    def track_environment(self) -> None:
        base, tracker = type(os.environ), self

        def look_up(environment: "os._Environ[str]", name: str) -> str:
            caller = sys._getframe(1)
            while caller.f_back and caller.f_code.co_filename.startswith("<frozen"):
                caller = caller.f_back
            if not tracker._is_library(caller.f_code.co_filename):
                tracker._note(f"setting {name}")
            return base.__getitem__(environment, name)

        os.environ.__class__ = type(base.__name__, (base,), {"__getitem__": look_up})

    def track_stat(self) -> None:
        """Wrap `os.stat`, which code uses to see if a file exists. It raises no audit event."""
        stat = os.stat

        @functools.wraps(stat)
        def _stat(path: str, *, dir_fd: int | None = None, follow_symlinks: bool = True) -> object:
            if dir_fd is None and "importlib" not in sys._getframe(1).f_code.co_filename:
                self.note_path("exists", path)
            return stat(path, dir_fd=dir_fd, follow_symlinks=follow_symlinks)

        for supported in (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks):
            if stat in supported:
                supported.add(_stat)
        os.stat = _stat  # type: ignore[assignment]


def start_tracking(report: Callable[[str], None]) -> None:
    """Call `report` with each new note for the rest of this process's life."""
    tracker = _ReadTracker(report)
    sys.meta_path.insert(0, tracker)
    tracker.track_environment()
    tracker.track_stat()
    sys.addaudithook(tracker.on_audit_event)
