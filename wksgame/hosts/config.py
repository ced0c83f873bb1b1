"""How agents are run: their isolation, clocks, memory and files."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, TypeAlias, TypedDict, cast, get_args

import attrs

from ..errors import BadInput, unknown
from ..game.clocks import TimeControl
from ..loading.programs import absolute
from ..model.rules import positive_integer

Isolation: TypeAlias = Literal["auto", "task", "process", "sandbox"]
PathLike: TypeAlias = str | os.PathLike[str]

ISOLATIONS: tuple[Isolation, ...] = get_args(Isolation)
DEFAULT_MEMORY_MB = 1_024
CLOCK_OPTIONS = {  # The option for each field of `TimeControl`. A scenario's [time] has the fields.
    "move": "move_time",
    "bank": "bank",
    "increment": "increment",
    "startup": "startup_time",
}


class HostOptions(TypedDict, total=False):
    """The user's options for hosting, as keyword arguments. None stands for the default."""

    isolation: str | None
    move_time: float | None
    bank: float | None
    increment: float | None
    startup_time: float | None
    memory: int | None
    share: Sequence[PathLike] | None


@attrs.frozen
class ResourceHints:
    """Advice for fault messages on giving an agent more memory or files. Scenarios reword it."""

    memory: str = "--memory sets the cap"
    files: str = "--share adds more"


@attrs.frozen
class Rivals:
    """The files of all the agents in a match or a tournament, by real path and as given."""

    paths: frozenset[str] = frozenset()
    # Kept apart, since an agent that is a link may read its own target, but none of the `paths`.
    link_targets: frozenset[str] = frozenset()


@attrs.frozen(kw_only=True)
class HostConfig:
    """Validated `HostOptions`. A sandbox can read the `shared` paths, except the `hidden` ones."""

    isolation: Isolation = "auto"
    time: TimeControl = attrs.Factory(TimeControl)
    memory_mb: int = DEFAULT_MEMORY_MB
    shared: tuple[Path, ...] = ()
    hidden: tuple[Path, ...] = ()
    rivals: Rivals = Rivals()  # A sandbox shows only those that are its own or shared.
    hints: ResourceHints = ResourceHints()
    is_debugged: bool = False  # Run every Python agent in this process, in a debugger's reach.
    tracks_reads: bool = False  # Record the files and settings that Python agents read.


def host_config_from(
    given: HostOptions, folder: Path | None = None, base: HostConfig | None = None
) -> HostConfig:
    """Validate the options, and apply them to `base` or else to the defaults. Shared paths are
    relative to `folder`, or to the working folder."""
    base = base or HostConfig()
    isolation = base.isolation if given.get("isolation") is None else given["isolation"]
    if isolation not in ISOLATIONS:
        raise unknown("isolation", str(isolation), ISOLATIONS)
    listed = given.get("share") or ()
    listed = [listed] if isinstance(listed, str | Path) else listed
    shared = [absolute(path, folder or Path.cwd()) for path in listed]
    for path in shared:
        if not path.exists():
            raise BadInput(f"there is no {path} to share")
    clocks = {field: given.get(option) for field, option in CLOCK_OPTIONS.items()}
    # The cast is safe because `TimeControl` checks each value.
    changes = {field: cast(float, value) for field, value in clocks.items() if value is not None}
    memory = given.get("memory")
    return attrs.evolve(
        base,
        isolation=isolation,
        time=attrs.evolve(base.time, **changes),
        memory_mb=base.memory_mb if memory is None else positive_integer("memory", memory),
        shared=(*base.shared, *shared),
    )
