"""Playing on a dask.distributed cluster. Each Dask worker runs a local pool for the tournament."""

import concurrent.futures
import contextlib
import functools
import os
import shutil
import socket
import tempfile
import threading
from collections.abc import AsyncIterator, Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import attrs
import distributed
import trio

from ..errors import BadInput, LimitExceeded
from ..loading.sources import files_under, source_files
from ..loading.spec import AgentSpec, parse_agent
from ..match.config import MatchConfig, TraceFile
from .fingerprints import hash_of
from .pool import Pool, open_pool
from .scenario import Scenario
from .worker import Job, Reply

MAX_SHIPPED_BYTES = 1 << 30

_CONNECT_SECONDS = 10
_WORKERS_SECONDS = 30
_T = TypeVar("_T")


class _Station(distributed.WorkerPlugin):
    """Brings the user's files to each worker, including those that join or restart later."""

    def __init__(self, files: dict[Path, tuple[bytes, int]]) -> None:
        self._files = files
        self._version = version("wksgame")

    def setup(self, worker: distributed.Worker) -> None:
        if (installed := version("wksgame")) != self._version:
            raise BadInput(f"a worker has wksgame {installed}, not {self._version}")
        self._root = Path(tempfile.mkdtemp(prefix="wksgame-", dir=worker.local_directory))
        for path, (content, mode) in self._files.items():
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

    def teardown(self, worker: distributed.Worker) -> None:
        self._opened.result()[1].run_sync_soon(self._lifetime.cancel)

    def play(self, job: Job) -> Reply:
        pool, token = self._opened.result()
        job = attrs.evolve(job, config=self._moved_config(job.config))
        return trio.from_thread.run(pool.play, job, trio_token=token)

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

    def _moved_agent(self, spec: AgentSpec) -> AgentSpec:
        folder, files = spec.folder and self._local(spec.folder), map(self._local, spec.files)
        spec = attrs.evolve(spec, folder=folder, files=tuple(files))
        if spec.kind == "registered":
            params = dict(spec.params)
            if "agent" in params and Path(str(params["agent"])).is_absolute():
                params["agent"] = f"{self._root}{params['agent']}"
            return attrs.evolve(spec, path=parse_agent(spec.name).path, params=params)
        argv = [str(self._local(word)) if Path(word) in self._files else word for word in spec.argv]
        if argv and not os.path.exists(argv[0]):
            argv[0] = shutil.which(os.path.basename(argv[0])) or argv[0]
        return attrs.evolve(spec, path=spec.path and self._local(spec.path), argv=tuple(argv))


def _play_at_station(name: str, job: Job) -> Reply:
    station = distributed.get_worker().plugins[name]
    assert isinstance(station, _Station)
    return station.play(job)


def _files_to_ship(scenario: Scenario, shared_files: list[Path]) -> dict[Path, tuple[bytes, int]]:
    paths = {*shared_files, *(Path(trace.path) for trace in scenario.traces.values())}
    for spec in (spec for specs in scenario.agents.values() for spec in specs):
        # Installed packages and programs are the workers' own.
        paths |= set(files_under(spec.files))
        if (own := spec.inner or spec).kind != "registered":
            program = Path(own.argv[0]) if own.argv else None
            is_installed = program and program.parent.name in ("bin", "shims")
            paths |= set(source_files(own)) - {program if is_installed else None}
    if sum(path.stat().st_size for path in paths) > MAX_SHIPPED_BYTES:
        raise LimitExceeded(f"a cluster takes at most {MAX_SHIPPED_BYTES:,} bytes of files")
    return {path: (path.read_bytes(), path.stat().st_mode & 0o777 | 0o600) for path in paths}


class _Cluster:
    def __init__(self, client: distributed.Client, station: str, size: int) -> None:
        self.size = size
        self._client, self._station = client, station
        self._in_flight = trio.CapacityLimiter(size)

    async def play(self, job: Job) -> Reply:
        def submit_and_wait() -> Reply:
            future = self._client.submit(_play_at_station, self._station, job, pure=False)
            reply: Reply = future.result()
            return reply

        return await _in_thread(submit_and_wait, self._in_flight)


async def _in_thread(call: Callable[[], _T], limiter: trio.CapacityLimiter | None = None) -> _T:
    try:
        return await trio.to_thread.run_sync(call, abandon_on_cancel=True, limiter=limiter)
    except Exception as error:
        problem = " ".join(str(error).split())[:300] or type(error).__name__
        raise BadInput(f"the cluster failed: {problem}; results so far are kept") from None


@contextlib.asynccontextmanager
async def open_cluster(
    address: str, scenario: Scenario, shared_files: list[Path], out: Path, jobs: int | None
) -> AsyncIterator[_Cluster]:
    station = _Station(_files_to_ship(scenario, shared_files))
    # A resumed run takes the same name, and so replaces what a killed one left on the workers.
    name = f"wksgame-{hash_of(socket.gethostname(), out)}"
    client: Any = await _in_thread(
        functools.partial(
            distributed.Client, address, timeout=_CONNECT_SECONDS, set_as_default=False
        )
    )
    try:
        await _in_thread(lambda: client.wait_for_workers(1, timeout=_WORKERS_SECONDS))
        await _in_thread(lambda: client.register_plugin(station, name=name))
        threads = sum((await _in_thread(client.nthreads)).values())
        yield _Cluster(client, name, jobs or 2 * threads)  # One playing and one waiting for each.
    finally:
        with trio.move_on_after(2) as farewell, contextlib.suppress(BadInput):
            farewell.shield = True
            await _in_thread(lambda: client.unregister_worker_plugin(name))
            await _in_thread(client.close)
