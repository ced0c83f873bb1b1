"""The current state of the inputs that results depend on.

An input's name is `KIND TARGET`, such as `file agent.py` or `setting HOME` (an environment
variable). Its state is a short text, usually a hash, that changes when the input does.
"""

import hashlib
import os
import stat
from collections.abc import Sequence
from importlib.machinery import PathFinder
from pathlib import Path

import attrs

from ...loading.sources import files_under
from ...processes.runtimes import import_folders
from ..scenario.schedule import hash_of
from ..store.database import OUTPUT_FILE_NAMES, RESULTS_FILE_NAME

MISSING = "missing"

_FileStamp = tuple[int, int, int, int]  # A file is hashed again only if this changes.


@attrs.frozen
class SandboxView:
    """What a sandbox shows of the disk, as `processes.sandbox.mount_options` decides it."""

    shown: Sequence[Path]
    hidden: Sequence[Path]

    def has(self, path: Path) -> bool:
        """Whether the path is visible. Its nearest ancestor that is shown or hidden decides."""
        for place in (path, *path.parents):
            if place in self.hidden or place in self.shown:
                return place not in self.hidden
        return False


class InputHasher:
    """Paths within the scenario's `folder` get relative names, so that the folder can be moved."""

    def __init__(self, folder: Path, out: Path) -> None:
        self._folder, self._out = folder, out
        self._file_hashes: dict[Path, tuple[_FileStamp, str]] = {}
        self._package_hashes: dict[str, str] = {}

    def name(self, kind: str, path: Path) -> str:
        is_within = path.is_relative_to(self._folder)
        return f"{kind} {path.relative_to(self._folder) if is_within else path}"

    def path(self, name: str) -> Path:
        return self._folder / name.partition(" ")[2]

    def is_tournament_output(self, path: Path) -> bool:
        """Whether the path is a results folder or a file of results, of any tournament."""
        if path == self._out and path != self._folder:
            return True
        is_beside_a_store = path.parent == self._out or os.path.exists(
            path.parent / RESULTS_FILE_NAME
        )
        return (is_beside_a_store and path.name in OUTPUT_FILE_NAMES) or os.path.exists(
            path / RESULTS_FILE_NAME
        )

    def tree(self, path: Path) -> list[str]:
        """The input names for a file, or for a folder and all that is in it."""
        if not path.is_dir():
            return [self.name("file", path)]
        files = (file for file in files_under([path]) if not self.is_tournament_output(file))
        return [self.name("tree", path), *(self.name("file", file) for file in files)]

    def state(self, name: str, view: SandboxView | None) -> str:
        """The input's state as an agent sees it. `view` is None outside the sandbox."""
        kind, _, target = name.partition(" ")
        if kind == "package":
            return self._package_state(target)
        if kind == "setting":
            return hash_of(None if view else os.environ.get(target))
        if kind == "cwd":
            return "" if view else os.getcwd()
        path = self.path(name)
        if view and not view.has(path):  # Such a path exists only as a parent of visible paths.
            below = [self.name("", shown) for shown in view.shown if path in shown.parents]
            return hash_of(below) if below and kind != "exists" else "folder" if below else MISSING
        if kind == "tree":
            return hash_of(self.tree(path))
        if kind == "listing":
            names = os.listdir(path) if os.path.isdir(path) and os.access(path, os.R_OK) else []
            listed = (path / each for each in sorted(names) if each != "__pycache__")
            return hash_of([each.name for each in listed if not self.is_tournament_output(each)])
        return self._file_state(path, with_content=kind == "file")

    def changed_at(self, name: str) -> int:
        """When a file last changed, in nanoseconds, or 0 if the input is not an existing file."""
        try:
            return os.stat(self.path(name)).st_ctime_ns if name.startswith("file ") else 0
        except OSError:
            return 0

    def _file_state(self, path: Path, *, with_content: bool = True) -> str:
        try:
            status = os.stat(path)
        except OSError:
            return MISSING
        if not stat.S_ISREG(status.st_mode):
            return "folder" if stat.S_ISDIR(status.st_mode) else "device"
        if not with_content:
            return "file" if path.suffix == ".py" else f"{status.st_size} bytes"
        stamp = status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino
        if path not in self._file_hashes or self._file_hashes[path][0] != stamp:
            try:
                with path.open("rb") as file:
                    digest = hashlib.file_digest(file, "sha256").hexdigest()[:32]
                    self._file_hashes[path] = stamp, digest
            except OSError:
                return "unreadable"
        return self._file_hashes[path][1]

    def _package_state(self, name: str) -> str:
        """A hash of the files, since other code can be installed under the same version."""
        if name not in self._package_hashes:
            folders = [str(folder) for folder in import_folders()[:-1]]  # The last is wksgame's.
            found = PathFinder.find_spec(name, folders) if name.isidentifier() else None
            places = (found.submodule_search_locations or [found.origin or ""]) if found else []
            files = files_under(Path(place) for place in places if place)
            contents = [(file.name, self._file_state(file)) for file in files]
            self._package_hashes[name] = hash_of(contents) if contents else MISSING
        return self._package_hashes[name]
