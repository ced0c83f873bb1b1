"""Finding the files that belong to an agent, without running the agent."""

import os
import re
import tempfile
from collections.abc import Container, Iterable, Sequence
from pathlib import Path

from ..errors import BadInput
from .spec import AgentSpec


def own_paths(spec: AgentSpec) -> list[Path]:
    """The agent's file, package or folder, the paths on its command line, the extra `files` that
    the user listed for it, and the same paths for any agent that it wraps."""
    paths = [Path(path) for word in spec.argv for path in paths_in_argument(word)]
    paths += [*filter(None, (spec.path, spec.folder)), *spec.files]
    return paths + [path for inner in spec.wrapped.values() for path in own_paths(inner)]


def paths_in_argument(word: str) -> list[str]:
    """The existing absolute paths in a word such as `--table=/a:/b`, except for shared folders."""
    parts = [word] if os.path.exists(word) else re.split(f"[={os.pathsep}]", word)
    common = ("/", "/tmp", "/var/tmp", tempfile.gettempdir(), os.path.expanduser("~"))
    paths = (os.path.normpath(part) for part in parts if os.path.isabs(part))
    existing = [path for path in paths if os.path.isfile(path) or os.path.isdir(path)]
    return [p for p in existing if os.path.realpath(p) not in map(os.path.realpath, common)]


def check_not_an_input(
    output: str | os.PathLike[str], agents: Iterable[AgentSpec], *others: str | os.PathLike[str]
) -> None:
    """Refuse to write over an agent's own file, or over one of `others`."""
    inputs = [*(path for spec in agents for path in own_paths(spec)), *others]
    existing = filter(os.path.exists, inputs)
    if os.path.exists(output) and any(os.path.samefile(path, output) for path in existing):
        raise BadInput(f"that would overwrite {output}, which is one of the inputs")


def files_under(paths: Iterable[Path], visible: Container[Path] | None = None) -> list[Path]:
    """Every file in or below `paths`, following links, and skipping `__pycache__` and `.git`. If
    `visible` is given, the files and folders that aren't in it are skipped too."""
    files, seen = [], set()
    for path in paths:
        files += [path] if path.is_file() else []
        for folder, folders, names in os.walk(path, followlinks=True):
            is_new = (real := os.path.realpath(folder)) not in seen
            is_wanted = is_new and (visible is None or Path(folder) in visible)
            seen.add(real)
            folders[:] = sorted({*folders} - {"__pycache__", ".git"}) if is_wanted else []
            files += [Path(folder, name) for name in sorted(names) if is_wanted]
    return [file for file in files if file.is_file() and (visible is None or file in visible)]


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
