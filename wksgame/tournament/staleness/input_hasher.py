"""The current hashes of the files, folder listings and packages that results depend on."""

import hashlib
import os
import stat
from collections.abc import Container, Iterator
from importlib.machinery import PathFinder
from pathlib import Path

from ...loading.sources import files_under
from ...processes.runtimes import package_folders
from ..scenario.schedule import hash_of
from ..store.database import OUTPUT_FILE_NAMES, RESULTS_FILE_NAME
from ..store.manifests import Input, InputKind

MISSING = "missing"

_FileStamp = tuple[int, int, int, int]  # A file is hashed again only if this changes.


class InputHasher:
    """Paths within the scenario's `folder` get relative names, so that the folder can be moved."""

    def __init__(self, folder: Path, out: Path) -> None:
        self._folder, self._out = folder, out
        self._file_hashes: dict[Path, tuple[_FileStamp, str]] = {}
        self._package_hashes: dict[str, str] = {}

    def input_at(self, kind: InputKind, path: Path) -> Input:
        is_within = path.is_relative_to(self._folder)
        return Input(kind, str(path.relative_to(self._folder) if is_within else path))

    def path_of(self, input: Input) -> Path:
        return self._folder / input.name

    def is_tournament_output(self, path: Path) -> bool:
        """Whether the path is a results folder or a file of results, of any tournament."""
        if path == self._out and path != self._folder:
            return True
        if path.parent.name in OUTPUT_FILE_NAMES and self.is_tournament_output(path.parent):
            return True
        is_beside_a_store = path.parent == self._out or os.path.exists(
            path.parent / RESULTS_FILE_NAME
        )
        return (is_beside_a_store and path.name in OUTPUT_FILE_NAMES) or os.path.exists(
            path / RESULTS_FILE_NAME
        )

    def inputs_under(self, path: Path, visible: Container[Path]) -> Iterator[Input]:
        """The file at `path`, or all the files in a folder and the listings that name them."""
        files = [f for f in files_under([path], visible) if not self.is_tournament_output(f)]
        if path.is_dir():
            for folder in dict.fromkeys([path, *(file.parent for file in files)]):
                yield self.input_at("listing", folder)
        yield from (self.input_at("file", file) for file in files)

    def hash(self, input: Input) -> str:
        match input.kind:
            case "file":
                return self._file_hash(self.path_of(input))
            case "listing":
                return self._listing_hash(self.path_of(input))
            case "package":
                return self._package_hash(input.name)

    def changed_at(self, input: Input) -> int | None:
        """When a file last changed, in nanoseconds. None if the input is not an existing file."""
        try:
            return os.stat(self.path_of(input)).st_ctime_ns if input.kind == "file" else None
        except OSError:
            return None

    def has_changed_since(self, input: Input, time_ns: int) -> bool:
        """Whether a file was written since then, even if its content is the same."""
        return (self.changed_at(input) or 0) >= time_ns

    def _file_hash(self, path: Path) -> str:
        try:
            status = os.stat(path)
        except OSError:
            return MISSING
        if not stat.S_ISREG(status.st_mode):
            return "folder" if stat.S_ISDIR(status.st_mode) else "device"
        stamp = status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino
        if path not in self._file_hashes or self._file_hashes[path][0] != stamp:
            try:
                with path.open("rb") as file:
                    digest = hashlib.file_digest(file, "sha256").hexdigest()[:32]
                    self._file_hashes[path] = stamp, digest
            except OSError:
                return "unreadable"
        return self._file_hashes[path][1]

    def _listing_hash(self, folder: Path) -> str:
        names = os.listdir(folder) if os.path.isdir(folder) and os.access(folder, os.R_OK) else []
        paths = (folder / name for name in sorted(names) if name != "__pycache__")
        return hash_of([path.name for path in paths if not self.is_tournament_output(path)])

    def _package_hash(self, name: str) -> str:
        """A hash of the files, since other code can be installed under the same version."""
        if name not in self._package_hashes:
            folders = [str(folder) for folder in package_folders()]
            found = PathFinder.find_spec(name, folders) if name.isidentifier() else None
            places = (found.submodule_search_locations or [found.origin or ""]) if found else []
            files = files_under(Path(place) for place in places if place)
            contents = [(file.name, self._file_hash(file)) for file in files]
            self._package_hashes[name] = hash_of(contents) if contents else MISSING
        return self._package_hashes[name]
