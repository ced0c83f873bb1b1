"""Running twins: each gets a folder for its trace and scripts, and a process."""

import itertools
import json
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import attrs
import trio

from ..errors import BadInput
from ..game.messages import Fault, Role
from ..match.config import MatchConfig, TraceFile
from ..model.rules import Request
from ..processes.cores import usable_cores
from ..processes.orders import order_line
from ..processes.pipes import Launch, open_pipes
from ..processes.sandbox import bubblewrap
from ..traces.trace import Trace
from ..traces.writing import write_like
from .twin import Order, Played, SeatLog

_TWIN = (sys.executable, "-P", "-c", "from wksgame.audit.twin import main; main()")
_LONGEST_REPLY = 1 << 30


@attrs.frozen(eq=False)
class Twin:
    """A match to play. `file` is the content of its trace file, if the match has one."""

    config: MatchConfig
    file: Sequence[Request] | None = None
    seeds: Mapping[Role, str] = attrs.Factory(dict)
    scripts: Mapping[Role, Sequence[str]] = attrs.Factory(dict)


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
        self._bubblewrap = None
        if self._original:
            try:
                self._bubblewrap = bubblewrap()
            except BadInput:
                self.notes.append(
                    "without bubblewrap, twins can't replace the trace at its own path, so an "
                    "agent that has that path built in would go unnoticed"
                )

    async def play(self, twin: Twin) -> Played:
        async with self._cores:
            folder = self._folder / str(next(self._numbers))
            folder.mkdir()
            config, disguise = self._with_own_trace(twin, folder)
            scripts = {role: str(folder / f".{role}") for role in twin.scripts}
            for role, lines in twin.scripts.items():
                Path(scripts[role]).write_text("".join(f"{line}\n" for line in lines))  # noqa: ASYNC240
            arguments = ["play", *config.arguments()]
            launch = Launch([*disguise, *_TWIN, *arguments], parent_arguments=arguments)
            async with open_pipes(launch, _LONGEST_REPLY) as pipes:
                await pipes.send(order_line(Order(config, twin.seeds, scripts)))
                line = await pipes.receive()
                await pipes.stop()
        if line is None:
            raise BadInput(
                f"an agent ended the audit's process; try --isolation process: {pipes.log[-300:]!r}"
            )
        reply = json.loads(line)
        if "refused" in reply:
            raise BadInput(reply["refused"])
        seats = {role: SeatLog(**log) for role, log in reply["seats"].items()}
        return Played(
            seats, reply["rounds"], reply["points"], reply["fault"] and Fault(**reply["fault"])
        )

    def _with_own_trace(self, twin: Twin, folder: Path) -> tuple[MatchConfig, list[str]]:
        """The config on the twin's copy of the trace, and a command that also shows the copy at the
        original's path, to that process alone."""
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
        if not self._bubblewrap:
            return config, []
        overlay = ["--dev-bind", "/", "/", "--ro-bind", str(copy), str(self._original), "--"]
        return config, [self._bubblewrap, *overlay]
