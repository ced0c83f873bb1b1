"""Playing on a dask.distributed cluster, whose workers may come and go, or be unfit."""

import contextlib
import functools
import inspect
import socket
import uuid
import warnings
from collections.abc import AsyncIterator, Callable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import distributed
import trio
from distributed.versions import get_versions

from ...errors import BadInput, LimitExceeded
from ...loading.dependency_scan import source_files
from ...loading.sources import files_under
from ...progress import StageProgress
from ..jobs import Job
from ..scenario.reading import Scenario
from ..scenario.schedule import hash_of
from ..staleness.input_hasher import SandboxView
from ..store.database import OWN_FILES
from .dask_worker import Files, close_station, code_mark, open_station, play_at_station
from .pool import JobResult

MAX_SHIPPED_BYTES = 1 << 30

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 30
_CENSUS_SECONDS = 0.5
_MOST_TRIES = 5
_T = TypeVar("_T")


def _files_to_ship(scenario: Scenario) -> Files:
    hosting = scenario.hosting
    view = SandboxView(hosting.shared, hosting.hidden)
    shared_files = [
        f for f in files_under(hosting.shared) if view.has(f) and f.name not in OWN_FILES
    ]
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


def _mismatch(theirs: Mapping[str, Mapping[str, object]]) -> str | None:
    """How another machine's Python or Dask differs from ours, by what Dask reports of each."""
    ours = get_versions()
    for name, parts in (("python", 2), ("dask", 3), ("distributed", 3)):
        here, there = (
            str(side["packages"].get(name)).split(".")[:parts] for side in (ours, theirs)
        )
        if here != there:
            return f"has {name} {'.'.join(there)}, not {'.'.join(here)}"
    return None


def _in_short(error: BaseException) -> str:
    return " ".join(str(error).split())[:300] or type(error).__name__


async def _in_thread(call: Callable[[], _T]) -> _T:
    try:
        # A limiter of its own, as there is a thread for each job in flight.
        unlimited = trio.CapacityLimiter(1)
        return await trio.to_thread.run_sync(call, abandon_on_cancel=True, limiter=unlimited)
    except Exception as error:
        raise BadInput(f"the cluster failed: {_in_short(error)}; results so far are kept") from None


class _Cluster:
    def __init__(
        self, client: Any, name: str, files: Files, jobs: int | None, progress: StageProgress
    ) -> None:
        self._client, self._name, self._files = client, name, files
        self._jobs, self._progress = jobs, progress
        self.job_slots = trio.CapacityLimiter(1)
        self._in_flight = trio.CapacityLimiter(1)
        self._met: set[str] = set()  # Workers, by their addresses.
        self.fit: dict[str, int] = {}  # With their threads.
        self._unfit: list[str] = []
        self._waiting: dict[trio.CancelScope, set[str]] = {}  # Jobs, with who may play them.
        self._mark = code_mark()

    def _objection(self, address: str) -> str | None:
        """Why a worker can't be used. If it can, this gives it its station."""

        def ask(function: Callable[..., object], *arguments: object) -> Any:
            return self._client.run(function, *arguments, workers=[address])[address]

        try:
            if mismatch := _mismatch(ask(get_versions)):
                return mismatch
            if (installed := ask(version, "wksgame")) != version("wksgame"):
                return f"has wksgame {installed}, not {version('wksgame')}"
            if ask(code_mark) != self._mark:
                return f"has other code under the same version, wksgame {installed}"
            ask(open_station, self._name, self._files)
        except Exception as error:
            return f"can't be set up ({_in_short(error)})"
        return None

    async def _admit(self, address: str, threads: int) -> None:
        if (objection := await _in_thread(lambda: self._objection(address))) is None:
            self.fit[address] = threads
            self._resize()
            return
        # Newer versions of Dask list only five workers unless they are told otherwise.
        has_limit = "n_workers" in inspect.signature(self._client.scheduler_info).parameters
        listing = functools.partial(
            self._client.scheduler_info, **({"n_workers": -1} if has_limit else {})
        )
        if known := (await _in_thread(listing))["workers"].get(address):  # Or it has simply left.
            named = address if known["name"] == address else f"{known['name']} at {address}"
            self._unfit.append(f"the worker {named} {objection}")
            warnings.warn(f"{self._unfit[-1]}, so it is set aside", stacklevel=1)

    def _resize(self) -> None:
        size = self._jobs or 2 * sum(self.fit.values()) or 1  # One playing, one waiting for each.
        self._in_flight.total_tokens, self.job_slots.total_tokens = size, size + 1

    async def follow_workers(self, nursery: trio.Nursery) -> None:
        had_workers = False
        while True:
            present: dict[str, int] = await _in_thread(self._client.nthreads)
            for address in present.keys() - self._met:
                nursery.start_soon(self._admit, address, present[address])
            self._met = set(present)
            self.fit = {address: n for address, n in self.fit.items() if address in present}
            self._resize()
            for job, workers in self._waiting.items():
                if workers.isdisjoint(self.fit):
                    job.cancel()
            if not self.fit:
                self._progress("waiting for a worker", 0, None)
                if had_workers:
                    warnings.warn(
                        "the cluster has no fit worker left; waiting for one to join. Finished "
                        "matches are kept if you stop",
                        stacklevel=1,
                    )
            had_workers = bool(self.fit)
            await trio.sleep(_CENSUS_SECONDS)

    async def wait_for_a_first_worker(self) -> None:
        for waited in range(round(_FIRST_WORKER_SECONDS / 0.1)):
            if self.fit:
                return
            if waited == 30:
                warnings.warn("waiting for a fit worker to join the cluster", stacklevel=1)
            await trio.sleep(0.1)
        reasons = "".join(f"; {reason}" for reason in self._unfit[:3])
        raise BadInput(f"no fit worker joined the cluster in {_FIRST_WORKER_SECONDS} s{reasons}")

    async def play(self, job: Job) -> JobResult:
        async with self._in_flight:
            for _ in range(_MOST_TRIES):
                while not self.fit:  # noqa: ASYNC110 - workers are counted by polling anyway
                    await trio.sleep(0.1)
                if done := await self._play_once(job):
                    return done
        raise BadInput(f"{_MOST_TRIES} workers were lost over one match; results so far are kept")

    async def _play_once(self, job: Job) -> JobResult | None:
        workers = set(self.fit)
        future = await _in_thread(
            lambda: self._client.submit(
                play_at_station, self._name, job, workers=list(workers), pure=False
            )
        )

        def outcome() -> JobResult | None:
            with contextlib.suppress(distributed.KilledWorker):
                done: JobResult | None = future.result()
                return done
            return None

        with trio.CancelScope() as all_have_left:
            self._waiting[all_have_left] = workers
            try:
                if done := await _in_thread(outcome):
                    return done
                # Some worker has started again, and the next census must meet it anew.
                self._met -= workers
                await trio.sleep(2 * _CENSUS_SECONDS)
            finally:
                del self._waiting[all_have_left]
        await _in_thread(future.cancel)
        return None


async def _connect(address: str) -> Any:
    connect = functools.partial(distributed.Client, timeout=_CONNECT_SECONDS, set_as_default=False)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Mismatched versions")  # Ours name the worker.
            return await _in_thread(lambda: connect(address))
    except BadInput as error:
        ours = f"{address} must be a scheduler with the same Dask version, {version('dask')}"
        raise BadInput(f"{str(error).rpartition(';')[0]}; {ours}") from None


@contextlib.asynccontextmanager
async def open_cluster(
    address: str, scenario: Scenario, out: Path, jobs: int | None, progress: StageProgress
) -> AsyncIterator[_Cluster]:
    files, name = _files_to_ship(scenario), f"{hash_of(socket.gethostname(), out)}/{uuid.uuid4()}"
    client = await _connect(address)
    cluster = _Cluster(client, name, files, jobs, progress)
    try:
        if mismatch := _mismatch(await _in_thread(lambda: client.sync(client.scheduler.versions))):
            raise BadInput(f"the scheduler {mismatch}; every machine needs the same")
        async with trio.open_nursery() as nursery:
            nursery.start_soon(cluster.follow_workers, nursery)
            await cluster.wait_for_a_first_worker()
            yield cluster
            nursery.cancel_scope.cancel()
    finally:
        closing = functools.partial(client.run, close_station, name, on_error="ignore")
        for step in (lambda: cluster.fit and closing(workers=list(cluster.fit)), client.close):
            with trio.move_on_after(1) as farewell, contextlib.suppress(BadInput):
                farewell.shield = True
                await _in_thread(step)
