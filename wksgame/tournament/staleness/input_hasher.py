"""The files, folder listings and packages that results depend on, and their current hashes."""

import hashlib
import os
import stat
from collections.abc import Container, Iterable, Iterator
from importlib.machinery import PathFinder
from pathlib import Path

from ...hosts.access import VisibleFiles
from ...loading.sources import files_under
from ...processes.reads import FileAccess
from ...processes.runtimes import package_folders
from ..scenario.schedule import WorkItem, hash_of
from ..store.database import OUTPUT_FILE_NAMES, RESULTS_FILE_NAME
from ..store.manifests import Input, InputKind

MISSING = "missing"

# The packages that the harness itself imports are not inputs. Of these only numpy affects results,
# and the harness's fingerprint covers its random streams.
_HARNESS_PACKAGES = frozenset(
    [
        *("attr", "attrs", "backports", "cattrs", "cloudpickle", "llvmlite", "numba", "numpy"),
        *("lazy_loader", "outcome", "psutil", "sniffio", "trio", "typing_extensions", "wksgame"),
    ]
)

_FileStamp = tuple[int, int, int, int]  # A file is hashed again only if this changes.


class InputHasher:
    """Paths within the scenario's `folder` get relative names, so that the folder can be moved."""

    def __init__(self, folder: Path, out: Path) -> None:
        self._folder, self._out = folder, out
        self._file_hashes: dict[Path, tuple[_FileStamp, str]] = {}
        self._package_hashes: dict[str, str] = {}

    def _input_at(self, kind: InputKind, path: Path) -> Input:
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
                yield self._input_at("listing", folder)
        yield from (self._input_at("file", file) for file in files)

    def inputs_read(self, item: WorkItem, accesses: Iterable[FileAccess]) -> Iterator[Input]:
        """The inputs that show only in play: what the item's Python agents were seen to open."""
        # A sandboxed agent could otherwise name a file that keeps changing, to stop the tournament.
        visible = VisibleFiles.for_agents(item.user_agents.values(), item.base_config.hosting)
        for kind, target in accesses:
            if kind == "imported" and target not in _HARNESS_PACKAGES:
                yield Input("package", target)
            elif kind in ("read", "listed") and os.path.isabs(target):
                path = Path(os.path.normpath(target))
                if path in visible and not self.is_tournament_output(path):
                    yield self._input_at("file" if kind == "read" else "listing", path)

    def files_written(self, accesses: Iterable[FileAccess]) -> set[Input]:
        return {self._input_at("file", Path(path)) for kind, path in accesses if kind == "written"}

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
