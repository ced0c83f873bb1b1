"""Running twins: each gets a folder for its trace and scripts, and a process."""

import itertools
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import attrs
import trio

from ..errors import BadInput
from ..game.messages import Fault, Role
from ..match.config import MatchConfig, TraceFile
from ..model.rules import Request
from ..processes.cores import usable_cores
from ..processes.ipc import pickle_line
from ..processes.launch import Launch
from ..processes.pipes import open_pipes
from ..processes.sandbox import bubblewrap
from ..traces.trace import Trace
from ..traces.writing import write_like
from .disks import AS_IT_IS, bare_disk
from .twin import Order, Played, SeatLog

_TWIN = "wksgame.audit.twin"
_LONGEST_REPLY = 1 << 30


@attrs.frozen(eq=False)
class Twin:
    """A match to play. `file` is the content of its trace file, if the match has one."""

    config: MatchConfig
    file: Sequence[Request] | None = None
    seeds: Mapping[Role, str] = attrs.Factory(dict)
    scripts: Mapping[Role, Sequence[str]] = attrs.Factory(dict)
    on_a_bare_disk: bool = False
    after_a_rehearsal: bool = False  # The same match, in the same process and on the same disk.


class TwinRunner:
    def __init__(self, folder: Path, config: MatchConfig, trace: Trace | None) -> None:
        self._folder, self._trace = folder, trace
        self._numbers = itertools.count()
        self._cores = trio.CapacityLimiter(usable_cores())
        source = config.trace
        self._source = (
            source if isinstance(source, TraceFile) else TraceFile("-", {"format": "lines"})
        )
        self._original = (
            Path(self._source.path).resolve() if os.path.isfile(self._source.path) else None
        )
        self.notes: list[str] = []
        # In the sandbox every agent has a bare disk already, and shipped agents use none.
        wants_bare_disks = config.hosting.isolation != "sandbox" and not all(
            spec.is_shipped for spec in config.agents.values()
        )
        self._bubblewrap = None
        if wants_bare_disks:
            try:
                self._bubblewrap = bubblewrap()
            except BadInput:
                self.notes.append(
                    "without bubblewrap, twins share one disk, so an agent that has a trace's path "
                    "built in, or keeps a copy of it, would go unnoticed"
                )
        self.bare_disk = bare_disk(config) if self._bubblewrap and wants_bare_disks else None

    def _disguise(self, twin: Twin, folder: Path, overlay: list[str]) -> list[str]:
        """What to put before the twin's command, so that it alone sees the disk differently."""
        if not (self._bubblewrap and (overlay or twin.on_a_bare_disk)):
            return []
        disk = self.bare_disk if twin.on_a_bare_disk and self.bare_disk else AS_IT_IS
        return [self._bubblewrap, *disk, "--bind", str(folder), str(folder), *overlay, "--"]

    async def play(self, twin: Twin) -> Played:
        async with self._cores:
            folder = self._folder / str(next(self._numbers))
            folder.mkdir()
            config, overlay = self._with_own_trace(twin, folder)
            disguise = self._disguise(twin, folder, overlay)
            scripts = {role: str(folder / f".{role}") for role in twin.scripts}
            for role, lines in twin.scripts.items():
                Path(scripts[role]).write_text("".join(f"{line}\n" for line in lines))  # noqa: ASYNC240
            arguments = ["play", *config.arguments()]
            launch = Launch(module=_TWIN, argv=arguments)
            if disguise:
                launch = Launch(argv=[*disguise, *launch.command])
            async with open_pipes(launch, _LONGEST_REPLY) as pipes:
                await pipes.send(
                    pickle_line(Order(config, twin.seeds, scripts, twin.after_a_rehearsal))
                )
                line = await pipes.receive()
                await pipes.stop()
        if line is None:
            raise BadInput(
                f"an agent ended its twin; try the isolation process: {pipes.log[-300:]!r}"
            )
        reply = json.loads(line)
        if "refused" in reply:
            raise BadInput(reply["refused"])
        seats = {role: SeatLog(**log) for role, log in reply["seats"].items()}
        return Played(
            seats, reply["rounds"], reply["points"], reply["fault"] and Fault(**reply["fault"])
        )

    def _with_own_trace(self, twin: Twin, folder: Path) -> tuple[MatchConfig, list[str]]:
        """The config on the twin's copy of the trace, and the options that also show the copy at
        the original's path."""
        if self._trace is None or twin.file is None:
            return twin.config, []
        copy = folder / (Path(self._source.path).name if self._original else "trace")
        write_like(self._trace, twin.file, copy)
        hidden = (*twin.config.hosting.hidden, *filter(None, [self._original]))
        config = attrs.evolve(
            twin.config,
            trace=TraceFile(str(copy), self._source.options),
            hosting=attrs.evolve(twin.config.hosting, hidden=hidden),
        )
        return config, ["--ro-bind", str(copy), str(self._original)] if self._original else []
