"""What to run in a child process, and under what conditions."""

import json
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import attrs

from .supervisor import Limits

# Left alone, each of these libraries starts a thread for every core.
_ONE_THREAD = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS", "NUMBA_NUM_THREADS", "RAYON_NUM_THREADS"),
    *("POLARS_MAX_THREADS", "TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS"),
)


def for_a_child(environment: Mapping[str, str]) -> dict[str, str]:
    """Forks of one template share a seed for hashing strings, so all get the same one. Otherwise
    the order of an agent's sets would depend on the worker that plays it."""
    return {"PYTHONHASHSEED": "0", **environment, **dict.fromkeys(_ONE_THREAD, "1")}


def python_running(module: str) -> tuple[str, ...]:
    return os.path.abspath(sys.executable), "-P", "-B", "-m", module


@attrs.frozen
class Sandbox:
    """`walls` is a command line that runs the words after it inside."""

    walls: Sequence[str]
    environment: Mapping[str, str]
    folder: str


@attrs.frozen(kw_only=True)
class Launch:
    """Either a command, or a `module` of ours with a `main()`, which needs no new interpreter.
    Then `argv` is only its arguments."""

    argv: Sequence[str] = ()
    module: str = ""
    folder: Path | None = None  # By default the harness's working folder.
    limits: Limits = attrs.Factory(Limits)
    sandbox: Sandbox | None = None
    # Shown as the parent's arguments, which otherwise hold nothing. The audit puts its bait here.
    parent_arguments: Sequence[str] = ()

    @property
    def environment(self) -> dict[str, str]:
        return dict(self.sandbox.environment) if self.sandbox else for_a_child(os.environ)

    @property
    def command(self) -> list[str]:
        walls = self.sandbox.walls if self.sandbox else ()
        return [*walls, *(python_running(self.module) if self.module else ()), *self.argv]

    def under_a_new_warden(self) -> list[str]:
        numbers = map(str, (os.getpid(), *self.limits))
        supervisor = python_running("wksgame.processes.supervisor")
        return [*supervisor, *numbers, json.dumps(self.command), *self.parent_arguments]
