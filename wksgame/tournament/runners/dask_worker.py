"""What runs on a Dask worker: a pool of worker processes, and a copy of the user's files."""

import concurrent.futures
import hashlib
import os
import pickle
import re
import shutil
import tempfile
import threading
from importlib import resources
from pathlib import Path

import attrs
import distributed
import trio

from ...attacks.result import Attack
from ...loading.spec import AgentSpec, parse_agent
from ...match.config import MatchConfig, TraceFile
from ...processes.reads import FileAccess
from ..jobs import Job, JobResult
from .pool import Pool, open_pool
from .transfer import FileBundle

_runs: dict[str, "_RunEnvironment"] = {}


def source_hash() -> str:
    """A hash of wksgame's source, which can differ under one version number."""
    packages = (Path(str(resources.files(name))) for name in ("wksgame", "wksgame_agents"))
    sources = (file.read_text("utf-8") for top in packages for file in sorted(top.rglob("*.py")))
    return hashlib.sha256("".join(sources).encode()).hexdigest()


def set_up_run(run_id: str, bundle: FileBundle, dask_worker: distributed.Worker) -> None:
    """`run_id` is `TOURNAMENT/RUN`. Dask itself supplies the argument named `dask_worker`."""
    for other in list(_runs):
        if other != run_id and other.split("/")[0] == run_id.split("/")[0]:
            tear_down_run(other)  # A killed run of the same tournament left it behind.
    if run_id not in _runs:
        _runs[run_id] = _RunEnvironment(bundle, dask_worker)


def tear_down_run(run_id: str) -> None:
    if run := _runs.pop(run_id, None):
        run.close()


def play_job(run_id: str, packed_job: bytes) -> JobResult | None:
    """Returns None if this Dask worker has restarted since the run was set up."""
    return _runs[run_id].play(pickle.loads(packed_job)) if run_id in _runs else None


class _RunEnvironment:
    """One run's pool, on a trio thread of its own, and its files, under a temporary folder."""

    def __init__(self, bundle: FileBundle, worker: distributed.Worker) -> None:
        files = bundle.files
        self._copied = {place for path in files for place in (path, *path.parents)}
        self._root = Path(tempfile.mkdtemp(prefix="wksgame-", dir=worker.local_directory))
        for path, (content, mode) in files.items():
            self._local_path(path).parent.mkdir(parents=True, exist_ok=True)
            self._local_path(path).write_bytes(content)
            self._local_path(path).chmod(mode)
        import_folders = [str(self._local_path(folder)) for folder in bundle.import_folders]
        self._pool_ready: concurrent.futures.Future[tuple[Pool, trio.lowlevel.TrioToken]]
        self._pool_ready = concurrent.futures.Future()
        self._lifetime = trio.CancelScope()
        # Dask sets a hash seed of its own for its workers, which must not reach the agents.
        arguments = (self._serve, worker.state.nthreads, bundle.hash_seed, import_folders)
        threading.Thread(target=trio.run, args=arguments, daemon=True).start()

    async def _serve(self, size: int, hash_seed: str, import_folders: list[str]) -> None:
        with self._lifetime:
            async with open_pool(size, hash_seed, import_folders) as pool:
                self._pool_ready.set_result((pool, trio.lowlevel.current_trio_token()))
                await trio.sleep_forever()
        shutil.rmtree(self._root, ignore_errors=True)

    def close(self) -> None:
        _, token = self._pool_ready.result()
        token.run_sync_soon(self._lifetime.cancel)

    def play(self, job: Job) -> JobResult:
        pool, token = self._pool_ready.result()
        job = attrs.evolve(job, config=self._localized_config(job.config))
        reply, accesses = trio.from_thread.run(pool.play, job, trio_token=token)
        # What comes back must name the user's files, and not this worker's copies.
        root = str(self._root)
        if isinstance(reply, Attack):
            reply = attrs.evolve(reply, command=reply.command.replace(root, ""))
        return JobResult(reply, [FileAccess(kind, to.removeprefix(root)) for kind, to in accesses])

    def _local_path(self, path: str | Path) -> Path:
        return self._root.joinpath(*Path(os.path.abspath(path)).parts[1:])

    def _localized_config(self, config: MatchConfig) -> MatchConfig:
        trace, hosting = config.trace, config.hosting
        if isinstance(trace, TraceFile):
            trace = attrs.evolve(trace, path=str(self._local_path(trace.path)))
        shared, hidden = (tuple(map(self._local_path, p)) for p in (hosting.shared, hosting.hidden))
        # The worker may reach the originals too, on the same machine or a network disk.
        paths = hosting.rivals.paths | hosting.rivals.link_targets
        copies = (os.path.realpath(self._root) + path for path in paths)
        rivals = attrs.evolve(hosting.rivals, paths=hosting.rivals.paths.union(copies))
        hidden += hosting.hidden
        return attrs.evolve(
            config,
            agents={role: self._localized_agent(spec) for role, spec in config.agents.items()},
            trace=trace,
            hosting=attrs.evolve(hosting, shared=shared, hidden=hidden, rivals=rivals),
        )

    def _localized_argument(self, text: str) -> str:
        """Point a command's argument at the copied files, also within `--flag=PATH:PATH`."""
        parts = [text] if Path(text) in self._copied else re.split(f"([={os.pathsep}])", text)
        return "".join(
            str(self._local_path(part)) if Path(part).name and Path(part) in self._copied else part
            for part in parts
        )

    def _localized_agent(self, spec: AgentSpec) -> AgentSpec:
        folder = spec.folder and self._local_path(spec.folder)
        files = tuple(map(self._local_path, spec.files))
        spec = attrs.evolve(spec, folder=folder, files=files)
        for name, inner in spec.params.items():
            if isinstance(inner, AgentSpec):
                spec = attrs.evolve(
                    spec, params={**spec.params, name: self._localized_agent(inner)}
                )
        if spec.kind == "registered":
            return attrs.evolve(spec, path=parse_agent(spec.name).path)
        argv = list(map(self._localized_argument, spec.argv))
        if argv and not os.path.exists(argv[0]):  # The program may be installed elsewhere here.
            argv[0] = shutil.which(os.path.basename(argv[0])) or argv[0]
        return attrs.evolve(spec, path=spec.path and self._local_path(spec.path), argv=tuple(argv))
