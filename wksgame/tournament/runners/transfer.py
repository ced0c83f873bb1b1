"""What a cluster's workers are sent: copies of the user's files, and jobs that refer to them."""

import contextlib
import io
import pickle
import sys
import types
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeVar, cast

import attrs
import cloudpickle

from ...errors import BadInput, LimitExceeded
from ...hosts.access import VisibleFiles
from ...hosts.config import HostConfig
from ...loading.dependency_scan import imports_in, source_files
from ...loading.sources import files_under, own_paths
from ...loading.spec import AgentSpec, parse_agent
from ...processes.ipc import pickled
from ...processes.runtimes import is_installed
from ..jobs import AttackJob, Job
from ..scenario.reading import Scenario
from ..store.database import OUTPUT_FILE_NAMES

MAX_BUNDLE_BYTES = 1 << 30

_T = TypeVar("_T")


@attrs.frozen
class FileBundle:
    """What each Dask worker is sent once in a run."""

    files: dict[Path, tuple[bytes, int]]  # Each file's content and permission bits.
    import_folders: Sequence[Path]  # The folders from which the user's own modules are imported.
    hash_seed: str


def bundle_for(scenario: Scenario, hash_seed: str) -> FileBundle:
    hosting = scenario.hosting
    specs = scenario.specs
    paths = {
        file
        for file in files_under(hosting.shared, VisibleFiles.for_agents([], hosting))
        if file not in hosting.hidden and file.name not in OUTPUT_FILE_NAMES
    }
    paths |= {Path(trace.path) for trace in scenario.traces.values()}
    paths |= {file for spec in specs for file in _files_of(spec, hosting)}
    named = (each for spec in specs for each in _with_wrapped(spec))
    modules = _users_modules(
        [spec.module for spec in named if spec.kind == "module" and spec.module]
        + _modules_named_in([(spec.cls, spec.params) for spec in specs])
    )
    paths |= {file for module in modules for file in source_files(module)}

    if sum(path.stat().st_size for path in paths) > MAX_BUNDLE_BYTES:
        raise LimitExceeded(f"a cluster takes at most {MAX_BUNDLE_BYTES:,} bytes of files")
    return FileBundle(
        {path: (path.read_bytes(), path.stat().st_mode & 0o777 | 0o600) for path in paths},
        list(dict.fromkeys(module.path.parent for module in modules if module.path)),
        hash_seed,
    )


def _files_of(spec: AgentSpec, hosting: HostConfig) -> set[Path]:
    """Installed packages and programs are not sent: each worker must have its own."""
    # A link arrives as a copy of its target, so in the sandbox it must not lead to a rival.
    visible, is_sandboxed = VisibleFiles.for_agents([spec], hosting), hosting.isolation == "sandbox"
    files = set(files_under(spec.files, visible))
    for own in (each for each in _with_wrapped(spec) if each.kind != "registered"):
        files.update(files_under(own_paths(own), visible) if is_sandboxed else source_files(own))
        # If the command's first word is the agent's name, it is the agent's own executable, which
        # is sent from wherever it lies. Any other first word is the interpreter that runs it.
        if own.argv and own.argv[0] != own.name and is_installed(Path(own.argv[0])):
            files.discard(Path(own.argv[0]))
    return files


def _with_wrapped(spec: AgentSpec) -> list[AgentSpec]:
    return [spec, *(each for inner in spec.wrapped.values() for each in _with_wrapped(inner))]


def _modules_named_in(value: object) -> list[str]:
    """The modules that unpickling the value may import."""
    names = []

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, part: object) -> None:
            is_module = isinstance(part, types.ModuleType)
            names.append(getattr(part, "__name__" if is_module else "__module__", None))

    with contextlib.suppress(Exception):  # `pack_job` reports a value that can't be pickled.
        Pickler(io.BytesIO()).dump(value)
    return [name for name in names if isinstance(name, str)]


def _users_modules(names: Iterable[str]) -> list[AgentSpec]:
    """The top-level modules and packages among `names` that aren't installed, and those that they
    import in turn."""
    found = []
    seen = {"__main__", "wksgame", "wksgame_agents", *sys.stdlib_module_names}
    for name in (waiting := list(names)):
        if (top := name.partition(".")[0]) in seen:
            continue
        seen.add(top)
        with contextlib.suppress(BadInput):  # An optional import may be missing.
            # Parsing finds the module's files without importing it, so any class name will do.
            module = parse_agent(f"{top}:Any")
            if module.path and not {"site-packages", "dist-packages"} & {*module.path.parts}:
                found.append(module)
                sources = (f.read_bytes() for f in source_files(module) if f.suffix == ".py")
                waiting += [name for text in sources for dots, name in imports_in(text) if not dots]
    return found


@attrs.frozen(getstate_setstate=False)
class _Sealed:
    """Stands in a job for a value that may need the user's own modules.

    A job is pickled twice: for the Dask worker, which can't import those modules, and from there
    for the process that plays it, which can. Only the second trip restores the value.
    """

    content: bytes
    is_last_trip: bool = False

    def __reduce__(self) -> tuple[object, ...]:
        if self.is_last_trip:
            return pickle.loads, (self.content,)
        return _Sealed, (self.content, True)


def _sealed(value: _T) -> _T:
    """The cast is safe, since only the job's own process reads the value, once it is restored."""
    return cast(_T, _Sealed(pickled(value)))


def pack_job(job: Job) -> bytes:
    """Pickle a job here, since Dask would do so an unknown number of times. See `_Sealed`."""
    agents = {role: _agent_to_send(spec) for role, spec in job.config.agents.items()}
    job = attrs.evolve(job, config=attrs.evolve(job.config, agents=agents))
    if isinstance(job, AttackJob):
        job = attrs.evolve(job, original_config=_sealed(job.original_config))
    return pickled(job)


def _agent_to_send(spec: AgentSpec) -> AgentSpec:
    params = {
        name: value if type(value) in (str, int, float, bool) else _sealed(value)
        for name, value in spec.params.items()
    }
    params |= {name: _agent_to_send(a) for name, a in spec.wrapped.items() if not a.is_shipped}
    return attrs.evolve(spec, cls=spec.cls and _sealed(spec.cls), params=params)
