"""Noting the files that this process's Python code opens, to tell later if a result is stale.

Python's audit hook misses what C libraries and other programs open, and an agent could forge its
reports. So this is a quick first test of staleness, and no security measure.
"""

import contextlib
import os
import re
import sys
from collections.abc import Callable, Sequence
from importlib.util import source_from_cache
from typing import Literal, NamedTuple, TypeAlias, get_args

from .runtimes import package_folders

AccessKind: TypeAlias = Literal["read", "written", "listed", "imported"]

MAX_ACCESSES = 20_000  # Further accesses are not reported.


class FileAccess(NamedTuple):
    kind: AccessKind
    target: str  # An absolute path, or the name of an installed package that was imported.


# In a tournament's worker: the accesses of the current job, including those of agents' processes.
current_job_accesses: set[FileAccess] = set()

# An agent's process reports each access in its log (its stderr), between zero bytes.
_REPORT_PREFIX = b"\0wksgame note\0"
_REPORT = re.compile(re.escape(_REPORT_PREFIX) + rb"([a-z]{1,10}) ([^\0]{1,4000})\0")
_KINDS: dict[bytes, AccessKind] = {kind.encode(): kind for kind in get_args(AccessKind)}


def stderr_reporter() -> Callable[[FileAccess], None]:
    """A function that writes an access to stderr unbuffered, since the process may be killed."""
    log = os.dup(2)

    def send(access: FileAccess) -> None:
        target = os.fsencode(access.target).replace(b"\0", b"")[:4000]
        with contextlib.suppress(OSError):
            os.write(log, b"%s%s %s\0" % (_REPORT_PREFIX, access.kind.encode(), target))

    return send


def extract_accesses(log: bytes) -> tuple[list[FileAccess], bytes]:
    """The accesses that `stderr_reporter` wrote into a log, and the log without them."""
    if _REPORT_PREFIX not in log:
        return [], log
    reports = _REPORT.findall(log)
    accesses = [FileAccess(_KINDS[kind], os.fsdecode(to)) for kind, to in reports if kind in _KINDS]
    return accesses, _REPORT.sub(b"", log)


def _as_prefixes(folders: Sequence[str | os.PathLike[str]]) -> tuple[str, ...]:
    return tuple(os.path.join(folder, "") for folder in folders)


class _AccessTracker:
    def __init__(self, report: Callable[[FileAccess], None]) -> None:
        self._report = report
        self._seen: set[FileAccess] = set()
        self._package_folders = _as_prefixes(package_folders())
        standard_library, wksgame = os.path.dirname(os.__file__), os.path.dirname(__file__)
        self._ignored_folders = _as_prefixes(
            [standard_library, os.path.dirname(wksgame), "/proc", "/sys", "/dev"]
        )

    def on_audit_event(self, event: str, arguments: Sequence[object]) -> None:
        if event == "open":
            path, _, flags = arguments
            assert isinstance(flags, int)
            if flags & (os.O_WRONLY | os.O_RDWR):
                self._note("written", path)
            if not flags & os.O_WRONLY:
                self._note("read", path)
                if isinstance(path, str) and path.endswith(".pyc"):
                    self._refuse_bytecode(path)
        elif event == "os.rename":
            self._note("written", arguments[1])
        elif event == "import":  # This names a file only for a compiled extension module.
            self._note("read", arguments[1])
        elif event == "ctypes.dlopen":
            self._note("read", arguments[0])
        elif event in ("os.listdir", "os.scandir"):
            # An import lists folders too, but depends only on the names that it looks for.
            is_import = "importlib" in sys._getframe(1).f_code.co_filename
            if not is_import:
                self._note("listed", arguments[0] or ".")

    def _note(self, kind: AccessKind, given: object) -> None:
        if not isinstance(given, str | bytes | os.PathLike):
            return
        with contextlib.suppress(OSError):  # The working folder may have been deleted.
            access = self._access_to(kind, os.path.abspath(os.fsdecode(given)))
            if access and access not in self._seen and len(self._seen) < MAX_ACCESSES:
                self._seen.add(access)
                self._report(access)

    def _access_to(self, kind: AccessKind, path: str) -> FileAccess | None:
        for folder in self._package_folders:
            if path.startswith(folder):
                inside = path.removeprefix(folder).removeprefix(f"__pycache__{os.sep}")
                package = inside.partition(os.sep)[0].partition(".")[0]
                return FileAccess("imported", package) if package.isidentifier() else None
        is_ignored = os.path.join(path, "").startswith(self._ignored_folders)
        return None if is_ignored or "__pycache__" in path else FileAccess(kind, path)

    def _refuse_bytecode(self, path: str) -> None:
        """Force an import from source. A .pyc is checked only to the second, so it may be stale."""
        with contextlib.suppress(ValueError):
            source = source_from_cache(path)
            if not source.startswith((*self._package_folders, *self._ignored_folders)):
                raise FileNotFoundError(path)


def start_tracking(report: Callable[[FileAccess], None]) -> None:
    """Call `report` with each new access for the rest of this process's life."""
    sys.addaudithook(_AccessTracker(report).on_audit_event)
