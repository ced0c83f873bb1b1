"""The inputs of a result that show only in play: what Python agents were seen to open."""

import os
from collections.abc import Iterable, Iterator, Sequence
from importlib import resources
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from ...hosts.access import VisibleFiles
from ...processes.reads import FileAccess
from ..scenario.schedule import WorkItem
from ..store.manifests import Input
from .declared_inputs import user_agents
from .input_hasher import MISSING, InputHasher

# The packages that the harness itself imports are not inputs. Of these only numpy affects results,
# and the harness's fingerprint covers its random streams.
_HARNESS_PACKAGES = frozenset(
    [
        *("attr", "attrs", "backports", "cattrs", "cloudpickle", "llvmlite", "numba", "numpy"),
        *("outcome", "psutil", "sniffio", "trio", "typing_extensions", "wksgame"),
    ]
)
_SHIPPED_AGENTS = "wksgame_agents"


def inputs_read(
    item: WorkItem, accesses: Iterable[FileAccess], hasher: InputHasher
) -> Iterator[Input]:
    # A sandboxed agent could otherwise name a file that keeps changing, to stop the tournament.
    visible = VisibleFiles.for_agents(user_agents(item).values(), item.base_config.hosting)
    for kind, target in accesses:
        if kind == "imported" and target not in _HARNESS_PACKAGES:
            yield Input("package", target)
        elif kind in ("read", "listed") and os.path.isabs(target):
            path = Path(os.path.normpath(target))
            if path in visible and not hasher.is_tournament_output(path):
                yield hasher.input_at("file" if kind == "read" else "listing", path)


def files_written(accesses: Iterable[FileAccess], hasher: InputHasher) -> set[Input]:
    return {hasher.input_at("file", Path(path)) for kind, path in accesses if kind == "written"}


def code_imported(
    item: WorkItem, accesses: Sequence[FileAccess], hasher: InputHasher, start_ns: int
) -> Iterator[Input]:
    """The modules and installed packages that a job, begun at `start_ns`, imported.

    This leaves out wksgame's own code, what the job generated, and what only a cluster has.
    """
    written, shipped = files_written(accesses, hasher), str(resources.files(_SHIPPED_AGENTS))
    for input in inputs_read(item, accesses, hasher):
        if input.kind == "package":
            if input.name != _SHIPPED_AGENTS and hasher.hash(input) != MISSING:
                yield input
        elif input.kind == "file" and input.name.endswith((".py", *EXTENSION_SUFFIXES)):
            changed_at = hasher.changed_at(input)
            was_there = changed_at is not None and changed_at < start_ns and input not in written
            if was_there and not hasher.path_of(input).is_relative_to(shipped):
                yield input
