"""Playing jobs on a Dask cluster, whose workers may join, leave or have the wrong software."""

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

import attrs
import distributed
import trio
from distributed.versions import get_versions

from ...errors import BadInput
from ...processes.launch import hash_seed
from ...progress import StageProgress
from ..jobs import Job, JobResult
from ..scenario.reading import Scenario
from ..scenario.schedule import hash_of
from .dask_worker import play_job, set_up_run, source_hash, tear_down_run
from .transfer import FileBundle, bundle_for, pack_job

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 30
_POLL_SECONDS = 0.5  # How often the scheduler is asked which workers it has.
_MAX_TRIES = 5
_T = TypeVar("_T")


def _version_mismatch(theirs: Mapping[str, Mapping[str, object]]) -> str | None:
    """How another machine's Python or Dask differs from ours, by what Dask reports of each."""
    ours = get_versions()
    for name, parts in (("python", 2), ("dask", 3), ("distributed", 3)):  # Parts that must match.
        here = str(ours["packages"].get(name)).split(".")[:parts]
        there = str(theirs["packages"].get(name)).split(".")[:parts]
        if here != there:
            return f"has {name} {'.'.join(there)}, not {'.'.join(here)}"
    return None


def _error_summary(error: BaseException) -> str:
    return " ".join(str(error).split())[:300] or type(error).__name__


async def _in_thread(call: Callable[[], _T], advice: str = "results so far are kept") -> _T:
    """Make a blocking call to Dask. If it fails, the error message ends with `advice`."""
    try:
        # Each job in flight needs a thread, so a private limiter avoids trio's cap on threads.
        limiter = trio.CapacityLimiter(1)
        return await trio.to_thread.run_sync(call, abandon_on_cancel=True, limiter=limiter)
    except Exception as error:
        raise BadInput(f"the cluster failed: {_error_summary(error)}; {advice}") from None


@attrs.define
class _Cluster:
    _client: Any
    _run_id: str
    _bundle: FileBundle
    _jobs: int | None
    _progress: StageProgress
    job_slots: trio.CapacityLimiter = attrs.Factory(lambda: trio.CapacityLimiter(1))
    _in_flight: trio.CapacityLimiter = attrs.Factory(lambda: trio.CapacityLimiter(1))
    _checked: set[str] = attrs.Factory(set)  # The addresses of workers that were checked.
    usable: dict[str, int] = attrs.Factory(dict)  # The number of threads, by address.
    _rejections: list[str] = attrs.Factory(list)  # Why each unusable worker is not used.
    _submitted: dict[trio.CancelScope, set[str]] = attrs.Factory(dict)  # The workers for each job.
    _source_hash: str = attrs.Factory(source_hash)

    def _set_up_worker(self, address: str) -> str | None:
        """Prepare a worker for this run. Returns the reason if the worker can't be used."""

        def run_on_worker(function: Callable[..., object], *arguments: object) -> Any:
            return self._client.run(function, *arguments, workers=[address])[address]

        try:
            if mismatch := _version_mismatch(run_on_worker(get_versions)):
                return mismatch
            if (installed := run_on_worker(version, "wksgame")) != version("wksgame"):
                return f"has wksgame {installed}, not {version('wksgame')}"
            if run_on_worker(source_hash) != self._source_hash:
                return f"has other code under the same version, wksgame {installed}"
            run_on_worker(set_up_run, self._run_id, self._bundle)
        except Exception as error:
            return f"can't be set up ({_error_summary(error)})"
        return None

    async def _add_worker(self, address: str, threads: int) -> None:
        if (problem := await _in_thread(lambda: self._set_up_worker(address))) is None:
            self.usable[address] = threads
            self._update_limits()
            return
        # Newer versions of Dask list only five workers unless they are told otherwise.
        has_limit = "n_workers" in inspect.signature(self._client.scheduler_info).parameters
        options = {"n_workers": -1} if has_limit else {}
        info = await _in_thread(lambda: self._client.scheduler_info(**options))
        if known := info["workers"].get(address):  # Otherwise the worker has simply left.
            named = address if known["name"] == address else f"{known['name']} at {address}"
            self._rejections.append(f"the worker {named} {problem}")
            warnings.warn(f"{self._rejections[-1]}, so it is not used", stacklevel=1)

    def _update_limits(self) -> None:
        # By default each worker thread has two jobs: one playing and one queued.
        size = self._jobs or 2 * sum(self.usable.values()) or 1
        self._in_flight.total_tokens, self.job_slots.total_tokens = size, size + 1

    async def poll_workers(self, nursery: trio.Nursery) -> None:
        had_workers = False
        while True:
            present: dict[str, int] = await _in_thread(self._client.nthreads)
            for address in present.keys() - self._checked:
                nursery.start_soon(self._add_worker, address, present[address])
            self._checked = set(present)
            self.usable = {worker: n for worker, n in self.usable.items() if worker in present}
            self._update_limits()
            for job, workers in self._submitted.items():
                if workers.isdisjoint(self.usable):
                    job.cancel()
            if not self.usable:
                self._progress("waiting for a worker", 0, None)
                if had_workers:
                    warnings.warn(
                        "the cluster has no usable worker left; waiting for one to join. "
                        "Finished matches are kept if you stop",
                        stacklevel=1,
                    )
            had_workers = bool(self.usable)
            await trio.sleep(_POLL_SECONDS)

    async def wait_for_a_first_worker(self) -> None:
        for tenths_waited in range(round(_FIRST_WORKER_SECONDS / 0.1)):
            if self.usable:
                return
            if tenths_waited == 30:
                warnings.warn("waiting for a usable worker to join the cluster", stacklevel=1)
            await trio.sleep(0.1)
        reasons = "".join(f"; {reason}" for reason in self._rejections[:3])
        raise BadInput(f"no usable Dask worker joined in {_FIRST_WORKER_SECONDS} s{reasons}")

    async def play(self, job: Job) -> JobResult:
        async with self._in_flight:
            for _ in range(_MAX_TRIES):
                while not self.usable:  # noqa: ASYNC110 - workers are counted by polling anyway
                    await trio.sleep(0.1)
                if result := await self._play_once(pack_job(job)):
                    return result
        raise BadInput(f"{_MAX_TRIES} workers were lost during one job; results so far are kept")

    async def _play_once(self, job: bytes) -> JobResult | None:
        """Returns None if the job's worker was lost, so that the job should be tried again."""
        workers = set(self.usable)
        submit = functools.partial(self._client.submit, workers=list(workers), pure=False)
        future = await _in_thread(lambda: submit(play_job, self._run_id, job))

        def outcome() -> JobResult | None:
            with contextlib.suppress(distributed.KilledWorker):
                result: JobResult | None = future.result()
                return result
            return None

        with trio.CancelScope() as all_have_left:
            self._submitted[all_have_left] = workers
            try:
                if result := await _in_thread(outcome):
                    return result
                # A worker may have restarted, so the next poll must set them all up again.
                self._checked -= workers
                await trio.sleep(2 * _POLL_SECONDS)
            finally:
                del self._submitted[all_have_left]
        await _in_thread(future.cancel)
        return None


async def _connect(address: str) -> Any:
    connect = functools.partial(distributed.Client, timeout=_CONNECT_SECONDS, set_as_default=False)
    advice = f"{address} must be a scheduler with the same Dask version, {version('dask')}"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Mismatched versions")  # We warn, and name the worker.
        return await _in_thread(lambda: connect(address), advice)


@contextlib.asynccontextmanager
async def open_cluster(
    address: str, scenario: Scenario, out: Path, jobs: int | None, progress: StageProgress
) -> AsyncIterator[_Cluster]:
    bundle = bundle_for(scenario, hash_seed())
    run_id = f"{hash_of(socket.gethostname(), out)}/{uuid.uuid4()}"
    client = await _connect(address)
    cluster = _Cluster(client, run_id, bundle, jobs, progress)
    try:
        versions = await _in_thread(lambda: client.sync(client.scheduler.versions))
        if mismatch := _version_mismatch(versions):
            raise BadInput(f"the scheduler {mismatch}; every machine needs the same versions")
        async with trio.open_nursery() as nursery:
            nursery.start_soon(cluster.poll_workers, nursery)
            await cluster.wait_for_a_first_worker()
            yield cluster
            nursery.cancel_scope.cancel()
    finally:
        tear_down = functools.partial(client.run, tear_down_run, run_id, on_error="ignore")
        workers = list(cluster.usable)
        for step in (lambda: workers and tear_down(workers=workers), client.close):
            with trio.move_on_after(1) as cleanup, contextlib.suppress(BadInput):
                cleanup.shield = True
                await _in_thread(step)
