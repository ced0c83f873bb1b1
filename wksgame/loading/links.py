"""Links that lead out of an agent's folder. A sandbox lacks their targets."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..errors import BadInput
from .sources import own_paths
from .spec import AgentSpec


def check_main_file_is_inside(spec: AgentSpec, shared: Sequence[Path]) -> None:
    """Refuse a folder whose main file would be missing from its sandbox."""
    main = spec.path or (Path(spec.argv[-1]) if spec.argv else None)
    if main and (problem := _first_outward_link(spec, shared, [main])):
        raise BadInput(problem)


def link_behind(message: str, spec: AgentSpec, shared: Sequence[Path]) -> str | None:
    """A sentence on the link that explains a sandboxed agent's message about a missing file."""
    below = spec.folder.rglob("*") if spec.folder else ()
    return _first_outward_link(spec, shared, (path for path in below if path.stem in message))


def _first_outward_link(
    spec: AgentSpec, shared: Sequence[Path], paths: Iterable[Path]
) -> str | None:
    if not (folder := spec.folder):
        return None
    others = [path for path in own_paths(spec) if not path.is_relative_to(folder)]
    visible = [os.path.realpath(path) for path in (folder, *others, *shared)]
    for path in filter(os.path.islink, paths):
        if not any(map(Path(os.path.realpath(path)).is_relative_to, visible)):
            return (
                f"{path.relative_to(folder)} is a link that leads out of the folder {folder.name}, "
                "and the sandbox has only that folder; put the file itself there"
            )
    return None
