"""The sandbox's mounts. Here, and only here, they are checked against what must stay secret.

A *mount* shows a file or folder in the sandbox. A *cover* hides a secret within a mounted folder,
by putting an empty folder or file over it. A file is named in three ways:

- Its `path` is the name that it was given by, and under which the sandbox shows it.
- Its `real` path has every link resolved.
- Its `location` has the links in its folders resolved, but not a final link. So a link's location
  is where the link itself lies, and its real path is its target.
"""

import functools
import os
import sys
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

import attrs

from ..errors import BadInput
from .runtimes import Installation, location_of, python_paths, system_paths

# Each cover is a mount, which takes time. A folder that needs more than this is covered whole.
_MAX_COVERS_IN_FOLDER = 32


@attrs.frozen(kw_only=True)
class SandboxPaths:
    """What a sandboxed program may read besides the system and this Python, and what it may not."""

    own: Sequence[Path] = ()  # The agent's paths. An entrant may have made any of them a link.
    installations: Sequence[Installation] = ()  # Guessed from the agent's program.
    shared: Sequence[Path] = ()  # Shown on purpose, even if they hold a rival's files.
    hidden: Sequence[Path] = ()  # Not shown even within a shared folder.
    rivals: Collection[str] = ()  # The real paths of all agents' files. They may include `own`.


def mount_options(paths: SandboxPaths) -> list[str]:
    """Bubblewrap's options for read-only mounts. Raises `BadInput` if a link leads to a secret."""
    hidden = {os.path.realpath(path) for path in paths.hidden if os.path.exists(path)}
    own, shared = _with_real_paths(paths.own), _with_real_paths(paths.shared)
    shared_reals = set(shared.values())
    # An agent owns the locations of its paths. It doesn't own their real paths, or else a link to a
    # rival's files would make them its own.
    own_locations = {str(location_of(Path(path))) for path in own}
    rivals = {real for real in paths.rivals if shared_reals.isdisjoint(_lineage(real))}
    secrets = hidden | (rivals - own_locations)
    folders_above_agent = {each for location in own_locations for each in _lineage(location)}

    def is_secret(real: str) -> bool:
        """Whether it is a secret or lies within one. A secret folder that also holds the agent
        doesn't count, since the user may keep the agent's interpreter in there too."""
        secrets_above = secrets.intersection(_lineage(real))
        return real in secrets or bool(secrets_above - folders_above_agent)

    for path, real in own.items():
        # Mounting a link shows its target. But a link inside one of the agent's own folders gets no
        # mount: it stays a link in the sandbox, and leads only to files that are shown anyway.
        is_in_own_folder = not own.keys().isdisjoint(_lineage(os.path.dirname(path)))
        if not os.path.islink(path) or is_in_own_folder:
            continue
        leads_to_a_folder_above = real in _lineage(str(location_of(Path(path))))
        if is_secret(real) or leads_to_a_folder_above:
            raise BadInput(f"{path} is a link to files that the sandbox must hide from the agent")
    guessed = _with_real_paths(
        path
        for each in paths.installations
        if not is_secret(str(location_of(each.program)))
        for path in (each.program, *each.libraries)
    )
    shown = {
        **{path: real for path, real in _always_shown(*sys.path).items() if real not in secrets},
        **{path: real for path, real in guessed.items() if not is_secret(real)},
        **{path: real for path, real in (own | shared).items() if real not in hidden},
    }
    return _options(shown, secrets)


def _options(shown: dict[str, str], secrets: set[str]) -> list[str]:
    """Mount each path of `shown`, and cover the secrets in it. The nearest mount or cover wins."""
    options: list[str] = []
    is_visible: dict[str, bool] = {}  # By the path of each mount and cover.
    covers: dict[str, str] = {}  # The real path that each cover hides.
    remounts: list[str] = []

    def visible(path: str) -> bool:
        return next((is_visible[each] for each in _lineage(path) if each in is_visible), False)

    waiting = sorted(shown, reverse=True)  # A parent comes out before its contents.
    while waiting:
        path = waiting.pop()
        if path in covers and path not in shown:
            if visible(path) and os.path.isdir(covers[path]):
                options += ["--tmpfs", path]
                remounts += ["--remount-ro", path]
            elif visible(path) and os.path.exists(covers[path]):
                options += ["--ro-bind", os.devnull, path]
            is_visible[path] = False
        elif not visible(path):
            real, is_visible[path] = shown[path], True
            # A link, such as /bin to /usr/bin, is much quicker to make than a mount.
            if path.count("/") == 1 and real == f"/usr{path}":
                options += ["--symlink", real, path]
                continue
            options += ["--ro-bind", path, path]
            within = _secrets_within(real, secrets, shown.values())
            found = {os.path.join(path, os.path.relpath(each, real)): each for each in within}
            waiting = sorted({*waiting, *found}, reverse=True)
            covers |= found
    return options + remounts


def _secrets_within(folder: str, secrets: set[str], shown: Iterable[str]) -> set[str]:
    prefix = os.path.join(folder, "")
    found = {path for path in secrets if path.startswith(prefix)}
    counts = Counter(map(os.path.dirname, found))
    crowded = {each for each, count in counts.items() if count > _MAX_COVERS_IN_FOLDER}
    crowded.difference_update(shown)
    found = crowded | {path for path in found if os.path.dirname(path) not in crowded}
    # Covering a link would cover its target, which an entrant could choose.
    return {path for path in found if not os.path.islink(path)}


@functools.lru_cache(maxsize=1)
def _always_shown(*cache_key: str) -> dict[str, str]:
    return _with_real_paths([*system_paths(), *python_paths()])


def _with_real_paths(paths: Iterable[Path]) -> dict[str, str]:
    return {str(path): os.path.realpath(path) for path in paths if os.path.exists(path)}


def _lineage(path: str) -> Iterator[str]:
    """The absolute path, and then each folder above it."""
    while path:
        yield path
        path = path.rpartition("/")[0]
    yield "/"
