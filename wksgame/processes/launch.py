"""What to run in a child process, and under what conditions."""

import json
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import attrs

from .supervisor import Limits

DEFAULT_HASH_SEED = "0"

# Unless these variables are set, numeric libraries start a thread for every core.
_THREAD_COUNT_VARIABLES = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS", "NUMBA_NUM_THREADS", "RAYON_NUM_THREADS"),
    *("POLARS_MAX_THREADS", "TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS"),
)


def hash_seed() -> str:
    """The seed with which child processes hash strings. Forks of one fork server share theirs, so
    all get the same. Otherwise the order of an agent's sets would depend on which worker plays."""
    return os.environ.get("PYTHONHASHSEED") or DEFAULT_HASH_SEED


def child_environment(environment: Mapping[str, str]) -> dict[str, str]:
    one_thread = dict.fromkeys(_THREAD_COUNT_VARIABLES, "1")
    return {**environment, "PYTHONHASHSEED": hash_seed(), **one_thread}


def python_command(module: str) -> tuple[str, ...]:
    return os.path.abspath(sys.executable), "-P", "-B", "-m", module


@attrs.frozen
class Sandbox:
    command_prefix: Sequence[str]  # A command appended to this prefix runs inside the sandbox.
    environment: Mapping[str, str]
    folder: str


@attrs.frozen(kw_only=True)
class Launch:
    """A child process to start: either a command, or a wksgame module that has a `main()`."""

    argv: Sequence[str] = ()  # The command, or only the arguments if there is a module.
    module: str = ""  # A module can run in a fork, which saves starting an interpreter.
    folder: Path | None = None  # By default the harness's working folder.
    limits: Limits = attrs.Factory(Limits)
    sandbox: Sandbox | None = None
    variables: Mapping[str, str] = attrs.Factory(dict)  # These override the usual environment.
    # Added to the command line of the child's supervisor, which is its parent process. The audit
    # puts a match's options here, to catch an agent that reads them.
    parent_arguments: Sequence[str] = ()

    @property
    def environment(self) -> dict[str, str]:
        usual = self.sandbox.environment if self.sandbox else child_environment(os.environ)
        return {**usual, **self.variables}

    @property
    def command(self) -> list[str]:
        prefix = self.sandbox.command_prefix if self.sandbox else ()
        return [*prefix, *(python_command(self.module) if self.module else ()), *self.argv]

    def supervisor_command(self) -> list[str]:
        """The command that starts a supervisor for this child, without a fork server."""
        pid_and_limits = map(str, (os.getpid(), *self.limits))
        supervisor = python_command("wksgame.processes.supervisor")
        return [*supervisor, *pid_and_limits, json.dumps(self.command), *self.parent_arguments]
