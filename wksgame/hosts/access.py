"""Which files a sandboxed agent may read, and which belong to its rivals."""

import os
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Self

import attrs

from ..errors import BadInput
from ..loading.sources import own_paths, paths_in_argument
from ..loading.spec import AgentSpec
from ..processes.mounts import SandboxPaths
from ..processes.runtimes import installations_needed_by, is_installed, location_of
from ..text import listed
from .config import HostConfig, Rivals

_PUBLIC_PACKAGES = ("wksgame", "wksgame_agents")
_NAMES_SHOWN = 5


def entry_path(spec: AgentSpec) -> Path | None:
    """The agent's file, folder or package. None for a class, or a command that the user wrote."""
    if spec.name.startswith("cmd:") or (spec.module or "").partition(".")[0] in _PUBLIC_PACKAGES:
        return None
    return spec.folder or spec.path or (Path(spec.argv[-1]) if spec.argv else None)


def sandbox_paths_of(spec: AgentSpec, hosting: HostConfig) -> SandboxPaths:
    """Raises `BadInput` if the entry is a link that a glob matched, and is not shared."""
    entry, own = entry_path(spec), own_paths(spec)
    if spec.from_glob and entry and entry.is_symlink() and not _is_shared(entry, hosting):
        raise BadInput(
            f"{entry.name} is a link, and the sandbox follows none that a glob matches; put the "
            "files in its place, or list the entry by name"
        )
    # The files that other agents' links lead to are theirs, unless this agent's lead there too.
    rivals_link_targets = hosting.rivals.link_targets - {os.path.realpath(path) for path in own}
    return SandboxPaths(
        own=own,
        installations=installations_needed_by(Path(spec.argv[0]), entry) if spec.argv else (),
        shared=hosting.shared,
        hidden=hosting.hidden,
        rivals=hosting.rivals.paths | rivals_link_targets,
    )


@attrs.frozen
class VisibleFiles:
    """The paths that some agents can read. In the sandbox those are their own and the shared files,
    and a link leads nowhere else. Outside it, agents can read anything."""

    _is_sandboxed: bool
    _shown: frozenset[str]  # These two hold real paths.
    _hidden: frozenset[str]

    @classmethod
    def for_agents(cls, agents: Iterable[AgentSpec], hosting: HostConfig) -> Self:
        shown = [*(path for spec in agents for path in own_paths(spec)), *hosting.shared]
        return cls(
            hosting.isolation == "sandbox",
            frozenset(map(os.path.realpath, shown)),
            frozenset(map(os.path.realpath, hosting.hidden)),
        )

    def __contains__(self, path: object) -> bool:
        """The nearest ancestor that is shown or hidden decides."""
        if not self._is_sandboxed:
            return True
        real = Path(os.path.realpath(str(path)))
        for place in map(str, (real, *real.parents)):
            if place in self._hidden or place in self._shown:
                return place not in self._hidden
        return False


def _is_shared(path: Path, hosting: HostConfig) -> bool:
    real = Path(os.path.realpath(path))
    return any(real.is_relative_to(os.path.realpath(each)) for each in hosting.shared)


def _private_paths(spec: AgentSpec) -> Iterator[Path]:
    """The agent's own paths, without installed programs and libraries, which others need too."""
    named: list[Path] = []
    if entry := entry_path(spec):
        yield entry
    else:  # A command that the user wrote has no entry, and owns the paths among its words.
        named = [Path(path) for word in spec.argv for path in paths_in_argument(word)]
    yield from (path for path in (*named, *spec.files) if not is_installed(path))
    for inner in spec.wrapped.values():
        yield from _private_paths(inner)


def with_rivals(
    hosting: HostConfig, agents: Iterable[AgentSpec], unplayed: Iterable[Path] = ()
) -> HostConfig:
    """`hosting`, with the files of these agents hidden from other agents. `unplayed` are further
    files to hide, which belong to entrants but to no agent, such as an entry that can't load."""
    if hosting.isolation != "sandbox":
        return hosting
    private = {(path, spec.from_glob) for spec in agents for path in _private_paths(spec)}
    places = {*unplayed, *(path for path, _ in private)}
    places |= {*map(location_of, places)}  # A cluster keeps its copies under the paths as given.
    places |= {path.with_name("__pycache__") for path in places if path.suffix == ".py"}
    paths, targets = hosting.rivals.paths.union(map(str, places)), set(hosting.rivals.link_targets)
    for link in (path for path, from_glob in private if not from_glob and path.is_symlink()):
        # A link must not take files from a rival, or from everyone, by claiming them as its own.
        target = Path(os.path.realpath(link))
        is_taken = not paths.isdisjoint(map(str, (target, *target.parents)))
        if not (is_taken or is_installed(target) or location_of(link).is_relative_to(target)):
            targets.add(str(target))
    return attrs.evolve(hosting, rivals=Rivals(paths, frozenset(targets)))


def warn_of_exposed_rivals(agents: Sequence[AgentSpec], hosting: HostConfig) -> None:
    """Warn of agents that have the same package or folder, which the sandbox can't keep apart."""
    if hosting.isolation != "sandbox":
        return
    by_folder: dict[Path, dict[str, str]] = defaultdict(dict)
    for spec in (spec for spec in agents if not spec.trusted):
        for path in set(_private_paths(spec)) - set(spec.files):
            if path.is_dir():
                by_folder[path][spec.module or spec.name] = spec.label
    for folder, labels in by_folder.items():
        first, *rest = labels.values()
        if rest:
            warnings.warn(
                f"{first} can read {listed(rest, _NAMES_SHOWN)} even in the sandbox, and the "
                f"reverse, since the whole package or folder {folder.name} comes with each; give "
                "each rival a file or folder of its own",
                stacklevel=3,
            )
