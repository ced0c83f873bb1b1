"""Noting what the Python code in this process looks at, so that a result can be tied to it.

A note is `KIND TARGET`. They are taken on trust: this keeps results fresh, and is no wall.
"""

import contextlib
import functools
import os
import sys
from collections.abc import Callable, Sequence
from importlib.util import source_from_cache
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal["file", "written", "listing", "exists", "package", "setting", "cwd"]

UNSEEN = "unseen "  # It started a program or loaded a library, which may read anything.
COUNTLESS = "countless "  # There were too many notes to keep.
MOST_NOTES = 20_000
MARK = b"\0wksgame note\0"  # On the log, before a note that ends with a zero byte.

# In a worker, the notes of the job in hand, those of its agents' processes included.
noted: set[str] = set()

_BEYOND_PYTHON = (
    *("subprocess.Popen", "os.system", "os.exec", "os.posix_spawn", "os.spawn"),
    *("ctypes.dlopen", "sqlite3.connect"),
)
_SPAWNERS = ("multiprocessing.popen_spawn_posix", "multiprocessing.forkserver")
_WRITING = os.O_WRONLY | os.O_RDWR


def to_the_log() -> Callable[[str], None]:
    """Sends each note at once, since the process may not live to tell later."""
    log = os.dup(2)

    def send(note: str) -> None:
        with contextlib.suppress(OSError):
            os.write(log, MARK + os.fsencode(note).replace(b"\0", b"")[:4000] + b"\0")

    return send


class _Watcher:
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
        # The shipped agents may be installed, but they are followed file by file all the same.
        self._followed = f"{os.sep}wksgame_agents{os.sep}"

    def _note(self, note: str) -> None:
        if note not in self._seen and len(self._seen) <= MOST_NOTES:
            self._seen.add(note)
            self._report(note if len(self._seen) <= MOST_NOTES else COUNTLESS)

    def _is_library(self, path: str) -> bool:
        return os.path.join(path, "").startswith(self._libraries) and self._followed not in path

    def note_path(self, kind: Kind, given: object) -> None:
        if isinstance(given, str | bytes | os.PathLike):
            with contextlib.suppress(OSError):
                path = os.path.abspath(name := os.fsdecode(given))
                if not self._is_library(path) and "__pycache__" not in path:
                    self._note(f"{kind} {path}")
                    if not os.path.isabs(name):
                        self._note(f"cwd {os.getcwd()}")

    def hear(self, event: str, arguments: Sequence[object]) -> None:
        if event == "open":
            path, _, flags = arguments
            is_written = isinstance(flags, int) and flags & _WRITING
            if isinstance(path, str) and path.endswith(".pyc") and not is_written:
                self._refuse_bytecode(path)
            self.note_path("written" if is_written else "file", path)
        elif event == "os.rename":
            self.note_path("written", arguments[1])
        elif event in ("os.listdir", "os.scandir"):
            # An import lists folders too, but depends only on the names that it looks for.
            if "importlib" not in sys._getframe(1).f_code.co_filename:
                self.note_path("listing", arguments[0] or ".")
        elif event in _BEYOND_PYTHON and arguments[0] is not None:
            self._note(UNSEEN)
            self.note_path("file", arguments[0] if event != "os.system" else None)

    def _refuse_bytecode(self, path: str) -> None:
        """Python trusts it by a time in whole seconds, so it may be older than its source."""
        with contextlib.suppress(ValueError):
            source = source_from_cache(path)
            self.note_path("file", source)
            if not self._is_library(source) and self._followed not in source:
                raise FileNotFoundError(path)

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> None:
        """Finds nothing, but notes where else the module would have been found."""
        if name in _SPAWNERS:
            self._note(UNSEEN)
        if name.partition(".")[0] not in sys.stdlib_module_names:
            if path is None:
                self._note(f"package {name}")
            for folder in sys.path if path is None else path:
                place = os.path.join(os.path.abspath(folder), name.rpartition(".")[2])
                for candidate in (f"{place}.py", os.path.join(place, "__init__.py")):
                    self.note_path("exists", candidate)

    def watch_settings(self) -> None:
        kind, watcher = type(os.environ), self

        def look_up(environment: "os._Environ[str]", name: str) -> str:
            caller = sys._getframe(1)
            while caller.f_back and caller.f_code.co_filename.startswith("<frozen"):
                caller = caller.f_back
            if not watcher._is_library(caller.f_code.co_filename):
                watcher._note(f"setting {name}")
            return kind.__getitem__(environment, name)

        os.environ.__class__ = type(kind.__name__, (kind,), {"__getitem__": look_up})

    def watch_stat(self) -> None:
        """It raises no audit event, and is how code asks whether a file is there."""
        stat = os.stat

        @functools.wraps(stat)
        def noting(path: str, *, dir_fd: int | None = None, follow_symlinks: bool = True) -> object:
            if dir_fd is None and "importlib" not in sys._getframe(1).f_code.co_filename:
                self.note_path("exists", path)
            return stat(path, dir_fd=dir_fd, follow_symlinks=follow_symlinks)

        for ability in (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks):
            if stat in ability:
                ability.add(noting)
        os.stat = noting  # type: ignore[assignment]


def watch(report: Callable[[str], None]) -> None:
    """From now on, report each new note. There is no stopping it."""
    watcher = _Watcher(report)
    sys.meta_path.insert(0, watcher)
    watcher.watch_settings()
    watcher.watch_stat()
    sys.addaudithook(watcher.hear)
