"""Playing the audit's comparison matches, each in its own process and with its own folder."""

import itertools
import json
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import attrs
import trio

from ..errors import BadInput
from ..game.messages import Role
from ..loading.dependency_scan import source_files
from ..loading.sources import own_paths
from ..loading.spec import AgentSpec
from ..match.config import MatchConfig, TraceFile
from ..match.structuring import structure
from ..model.rules import Request
from ..processes.cores import usable_cores
from ..processes.ipc import pickle_line
from ..processes.launch import Launch
from ..processes.mounts import SandboxPaths, mount_options
from ..processes.pipes import open_pipes
from ..processes.runtimes import installations_needed_by
from ..processes.sandbox import bubblewrap
from ..traces.trace import Trace
from ..traces.writing import write_in_same_format
from .match_process import ComparisonJob, ComparisonReply, MatchLog

_MAX_REPLY_BYTES = 1 << 30
HOST_FILESYSTEM = ("--dev-bind", "/", "/")


@attrs.frozen(eq=False)
class ComparisonMatch:
    """The match under audit or a variation of it, played so that the two can be compared."""

    config: MatchConfig
    trace_requests: Sequence[Request] | None = None  # What its trace file holds, if it has one.
    seeds: Mapping[Role, str] = attrs.Factory(dict)  # These override the seats' derived seeds.
    scripts: Mapping[Role, Sequence[str]] = attrs.Factory(dict)  # These override their answers.
    on_clean_filesystem: bool = False  # The agents find nothing that an earlier match wrote.
    play_twice: bool = False  # In one process and on one file system. The second play is logged.


class ComparisonRunner:
    def __init__(self, folder: Path, config: MatchConfig, trace: Trace | None) -> None:
        self._folder, self._trace = folder, trace
        self._match_numbers = itertools.count()
        self._cores = trio.CapacityLimiter(usable_cores())
        file = config.trace
        if not isinstance(file, TraceFile):
            file = TraceFile("-", {"format": "lines"})
        self._trace_name, self._trace_options = Path(file.path).name, file.options
        self._original_trace = Path(file.path).resolve() if os.path.isfile(file.path) else None
        self.notes: list[str] = []  # Warnings for the report.
        self._bubblewrap: str | None = None
        self.clean_filesystem: list[str] = []  # Bubblewrap's options; empty if none is used.
        # The sandbox already gives each agent a clean file system, and shipped agents use no files.
        is_all_shipped = all(spec.is_shipped for spec in config.agents.values())
        if config.hosting.isolation == "sandbox" or is_all_shipped:
            return
        try:
            self._bubblewrap = bubblewrap()
        except BadInput:
            self.notes.append(
                "without bubblewrap, the comparison matches share one file system, so an agent "
                "that has a trace's path built in, or keeps a copy of it, would go unnoticed"
            )
        else:
            self.clean_filesystem = clean_filesystem(config)

    async def play(self, match: ComparisonMatch) -> MatchLog:
        async with self._cores:
            folder = self._folder / str(next(self._match_numbers))
            folder.mkdir()
            config, trace_mount = self._with_own_trace(match, folder)
            scripts = {role: str(folder / f".{role}") for role in match.scripts}
            for role, lines in match.scripts.items():
                Path(scripts[role]).write_text("".join(f"{line}\n" for line in lines))  # noqa: ASYNC240
            launch = Launch(module=ComparisonJob.__module__, argv=["play", *config.arguments()])
            if self._bubblewrap and (trace_mount or match.on_clean_filesystem):
                root = self.clean_filesystem if match.on_clean_filesystem else HOST_FILESYSTEM
                mounts = [*root, "--bind", str(folder), str(folder), *trace_mount]
                launch = Launch(argv=[self._bubblewrap, *mounts, "--", *launch.command])
            job = ComparisonJob(config, match.seeds, scripts, match.play_twice)
            async with open_pipes(launch, _MAX_REPLY_BYTES) as pipes:
                await pipes.send(pickle_line(job))
                line = await pipes.receive()
                await pipes.stop()
        if line is None:
            problem = "an agent ended the process of a comparison match"
            raise BadInput(f"{problem}; try --isolation process: {pipes.log[-300:]!r}")
        reply = structure(json.loads(line), ComparisonReply)
        if reply.log is None:
            raise BadInput(reply.refusal)
        return reply.log

    def _with_own_trace(
        self, match: ComparisonMatch, folder: Path
    ) -> tuple[MatchConfig, list[str]]:
        """Write the match's trace into `folder`. Returns a config that reads this copy, and the
        bubblewrap options that also show the copy at the original trace's path."""
        if self._trace is None or match.trace_requests is None:
            return match.config, []
        original, hosting = self._original_trace, match.config.hosting
        copy = folder / (self._trace_name if original else "trace")
        predictions = predictions_for(match.trace_requests, self._trace)
        write_in_same_format(self._trace, match.trace_requests, copy, predictions)
        hosting = attrs.evolve(hosting, hidden=(*hosting.hidden, original)) if original else hosting
        file = TraceFile(str(copy), self._trace_options)
        config = attrs.evolve(match.config, trace=file, hosting=hosting)
        return config, ["--ro-bind", str(copy), str(original)] if original else []


def predictions_for(requests: Sequence[Request], trace: Trace) -> list[float]:
    """The trace's own predictions for as long as `requests` are its own, and then others.

    Later predictions tell of later requests, so an agent that reads them must be caught too.
    """
    if not (own := trace.predictions):
        return []
    pairs = enumerate(zip(requests, trace.requests, strict=False))
    same = next((at for at, (request, point) in pairs if request.point != point), len(own))
    return [own[at if at < same else ~at % len(own)] for at in range(len(requests))]


def clean_filesystem(config: MatchConfig) -> list[str]:
    """Options for a file system that holds only the system and the agents' own files. The agents
    can write anywhere else in it, and it is discarded when the match ends."""
    files = [path for spec in config.agents.values() for path in _files_needed_by(spec)]
    folders = (tempfile.gettempdir(), "/var/tmp", os.path.expanduser("~/.cache"), os.getcwd())
    return [
        *("--dev", "/dev", "--bind", "/proc", "/proc"),
        *(word for folder in folders for word in ("--dir", folder)),
        *mount_options(SandboxPaths(shared=[*files, *config.hosting.shared])),
    ]


def _files_needed_by(spec: AgentSpec) -> Iterator[Path]:
    yield from own_paths(spec) if spec.module else source_files(spec)
    for each in installations_needed_by(Path(spec.argv[0]), None) if spec.argv else ():
        yield from (each.program, *each.libraries)
    if spec.cls:  # An agent given as a class may use any module that the caller has loaded.
        modules = list(sys.modules.values())
        loaded = (getattr(module, "__dict__", {}).get("__file__") for module in modules)
        installed = (sys.prefix, sys.base_prefix, str(Path(__file__).parents[1]))
        yield from (Path(file) for file in loaded if file and not file.startswith(installed))
