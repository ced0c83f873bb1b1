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
from ..processes.mounts import Access
from ..processes.runtimes import installations_needed_by, is_installed, location_of
from .config import HostConfig, Rivals

_PUBLIC_PACKAGES = ("wksgame", "wksgame_agents")
_NAMES_SHOWN = 5


def entry_path(spec: AgentSpec) -> Path | None:
    """The agent's file, folder or package. None for a class, or a command that the user wrote."""
    if spec.name.startswith("cmd:") or (spec.module or "").partition(".")[0] in _PUBLIC_PACKAGES:
        return None
    return spec.folder or spec.path or (Path(spec.argv[-1]) if spec.argv else None)


def access_of(spec: AgentSpec, hosting: HostConfig) -> Access:
    """Raises `BadInput` if what a glob matched stands for other files than the entrant's."""
    entry, own = entry_path(spec), own_paths(spec)
    if spec.from_glob and entry and entry.is_symlink() and not _is_shared(entry, hosting):
        raise BadInput(
            f"{entry.name} is a link, and the sandbox follows none that a glob matches; put the "
            "files in its place, or list the entry by name"
        )
    others_targets = hosting.rivals.link_targets - {os.path.realpath(path) for path in own}
    return Access(
        own=own,
        installations=installations_needed_by(Path(spec.argv[0]), entry) if spec.argv else (),
        shared=hosting.shared,
        hidden=hosting.hidden,
        rivals=hosting.rivals.paths | others_targets,
    )


@attrs.frozen
class VisibleFiles:
    """The paths that some agents can read. In the sandbox those are their own and the shared files,
    and a link leads nowhere else. Outside it, agents can read anything."""

    _shown: frozenset[str] | None
    _hidden: frozenset[str]

    @classmethod
    def to(cls, agents: Iterable[AgentSpec], hosting: HostConfig) -> Self:
        shown = [*(path for spec in agents for path in own_paths(spec)), *hosting.shared]
        return cls(
            frozenset(map(os.path.realpath, shown)) if hosting.isolation == "sandbox" else None,
            frozenset(map(os.path.realpath, hosting.hidden)),
        )

    def __contains__(self, path: object) -> bool:
        """The nearest ancestor that is shown or hidden decides."""
        if self._shown is None:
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
    entry = entry_path(spec)
    yield from [entry] if entry else []
    named = (Path(path) for word in spec.argv for path in paths_in_argument(word) if not entry)
    yield from (path for path in (*named, *spec.files) if not is_installed(path))
    yield from _private_paths(spec.inner) if spec.inner else ()


def with_rivals(
    hosting: HostConfig, agents: Iterable[AgentSpec], others: Iterable[Path] = ()
) -> HostConfig:
    """`hosting`, with the files of these agents, and the `others`, hidden from other agents."""
    if hosting.isolation != "sandbox":
        return hosting
    private = {(path, spec.from_glob) for spec in agents for path in _private_paths(spec)}
    places = {*others, *(path for path, _ in private)}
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
                f"{first} can read {_listed(rest)} even in the sandbox, and the reverse, since the "
                f"whole package or folder {folder.name} comes with each; give each rival a file "
                "or folder of its own",
                stacklevel=3,
            )


def _listed(labels: Sequence[str]) -> str:
    more = f" and {len(labels) - _NAMES_SHOWN:,} more" if len(labels) > _NAMES_SHOWN else ""
    return ", ".join(labels[:_NAMES_SHOWN]) + more
