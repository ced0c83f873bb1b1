"""What runs on a Dask worker: a local pool for the tournament, and its copy of the user's files."""

import concurrent.futures
import hashlib
import os
import re
import shutil
import tempfile
import threading
from importlib import resources
from pathlib import Path
from typing import TypeAlias

import attrs
import distributed
import trio

from ...loading.spec import AgentSpec, parse_agent
from ...match.config import MatchConfig, TraceFile
from ..jobs import Job
from .pool import JobResult, Pool, open_pool

Files: TypeAlias = dict[Path, tuple[bytes, int]]  # The content and the mode.

_stations: dict[str, "_Station"] = {}


def code_mark() -> str:
    """Of wksgame's source, which can differ under one version number."""
    packages = (Path(str(resources.files(name))) for name in ("wksgame", "wksgame_agents"))
    sources = (file.read_text("utf-8") for top in packages for file in sorted(top.rglob("*.py")))
    return hashlib.sha256("".join(sources).encode()).hexdigest()


def open_station(name: str, files: Files, dask_worker: distributed.Worker) -> None:
    """`name` is the tournament's and then, after a slash, the run's."""
    for other in [other for other in _stations if other.split("/")[0] == name.split("/")[0]]:
        if other != name:  # A killed run left it.
            close_station(other)
    if name not in _stations:
        _stations[name] = _Station(files, dask_worker)


def close_station(name: str) -> None:
    if station := _stations.pop(name, None):
        station.close()


def play_at_station(name: str, job: Job) -> JobResult | None:
    """None on a worker that has come back without its station."""
    return _stations[name].play(job) if name in _stations else None


class _Station:
    def __init__(self, files: Files, worker: distributed.Worker) -> None:
        self._shipped = {place for path in files for place in (path, *path.parents)}
        self._root = Path(tempfile.mkdtemp(prefix="wksgame-", dir=worker.local_directory))
        for path, (content, mode) in files.items():
            self._local(path).parent.mkdir(parents=True, exist_ok=True)
            self._local(path).write_bytes(content)
            self._local(path).chmod(mode)
        self._opened: concurrent.futures.Future[tuple[Pool, trio.lowlevel.TrioToken]]
        self._opened = concurrent.futures.Future()
        self._lifetime = trio.CancelScope()
        arguments = (self._serve, worker.state.nthreads)
        threading.Thread(target=trio.run, args=arguments, daemon=True).start()

    async def _serve(self, size: int) -> None:
        with self._lifetime:
            async with open_pool(size) as pool:
                self._opened.set_result((pool, trio.lowlevel.current_trio_token()))
                await trio.sleep_forever()
        shutil.rmtree(self._root, ignore_errors=True)

    def close(self) -> None:
        self._opened.result()[1].run_sync_soon(self._lifetime.cancel)

    def play(self, job: Job) -> JobResult:
        pool, token = self._opened.result()
        job = attrs.evolve(job, config=self._moved_config(job.config))
        reply, notes = trio.from_thread.run(pool.play, job, trio_token=token)
        return JobResult(reply, [note.replace(str(self._root), "", 1) for note in notes])

    def _local(self, path: str | Path) -> Path:
        return self._root.joinpath(*Path(os.path.abspath(path)).parts[1:])

    def _moved_config(self, config: MatchConfig) -> MatchConfig:
        trace, hosting = config.trace, config.hosting
        if isinstance(trace, TraceFile):
            trace = attrs.evolve(trace, path=str(self._local(trace.path)))
        shared, hidden = (tuple(map(self._local, p)) for p in (hosting.shared, hosting.hidden))
        return attrs.evolve(
            config,
            agents={role: self._moved_agent(spec) for role, spec in config.agents.items()},
            trace=trace,
            hosting=attrs.evolve(hosting, shared=shared, hidden=hidden),
        )

    def _moved_word(self, word: str) -> str:
        parts = [word] if Path(word) in self._shipped else re.split(f"([={os.pathsep}])", word)
        is_moved = [Path(part).name and Path(part) in self._shipped for part in parts]
        return "".join(
            str(self._local(p)) if moved else p for p, moved in zip(parts, is_moved, strict=True)
        )

    def _moved_agent(self, spec: AgentSpec) -> AgentSpec:
        folder, files = spec.folder and self._local(spec.folder), map(self._local, spec.files)
        spec = attrs.evolve(spec, folder=folder, files=tuple(files))
        if spec.kind == "registered":
            params = dict(spec.params)
            if "agent" in params and Path(str(params["agent"])).is_absolute():
                params["agent"] = f"{self._root}{params['agent']}"
            return attrs.evolve(spec, path=parse_agent(spec.name).path, params=params)
        argv = list(map(self._moved_word, spec.argv))
        if argv and not os.path.exists(argv[0]):
            argv[0] = shutil.which(os.path.basename(argv[0])) or argv[0]
        return attrs.evolve(spec, path=spec.path and self._local(spec.path), argv=tuple(argv))
