"""The supervisor: a parent process that enforces a child's limits and kills what the child leaves.

    python -m wksgame.processes.supervisor HARNESS_PID MEMORY_BYTES MAX_TASKS COMMAND_AS_JSON

A harness that is killed can't clean up, so this small process does. It caps resident memory and not
address space, since runtimes such as node reserve far more address space than they use.
A supervisor is usually forked from a fork server. The command above is the fallback.
"""

import contextlib
import json
import os
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

from .process_tree import descendants_of, kill_descendants, proportional_bytes, resident_bytes

# Exit statuses that the supervisor reports in place of the child's.
OUT_OF_MEMORY = 251
TOO_MANY_TASKS = 252
CANNOT_RUN = 127

_CHECK_SECONDS, _RECHECK_SECONDS = 0.04, 0.005
_PR_SET_CHILD_SUBREAPER = 36


class Limits(NamedTuple):
    """Limits on a child and its descendants together. Zero means no limit."""

    memory_bytes: int = 0
    tasks: int = 0  # Processes and threads.


def adopt_orphans() -> None:
    """Become the parent of orphaned descendants in place of init, so that no daemon escapes."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _exceeded_limit(limits: Limits) -> int | None:
    """The exit status for a limit that this process's descendants exceed, or None."""
    if not any(limits):
        return None
    descendants = descendants_of(os.getpid())
    if 0 < limits.tasks < sum(len(process.threads) for process in descendants):
        return TOO_MANY_TASKS
    measures = (resident_bytes, proportional_bytes)  # The slow one only confirms the quick one.
    if all(0 < limits.memory_bytes < sum(map(measure, descendants)) for measure in measures):
        return OUT_OF_MEMORY
    return None


def supervise(wait: Callable[[float], int | None], limits: Limits) -> int:
    """Wait until the child exits or exceeds a limit, kill all descendants, and return the status.

    `wait(seconds)` returns the child's status, or None if the child is still running. If `wait`
    raises, as it does when the harness has gone, the descendants are still killed.
    """
    try:
        exceeded = None
        while (status := wait(_RECHECK_SECONDS if exceeded else _CHECK_SECONDS)) is None:
            # Check twice: while a process starts another, its memory is briefly counted double.
            exceeded, exceeded_before = _exceeded_limit(limits), exceeded
            if exceeded and exceeded_before:
                return exceeded
        return shell_status(status)
    finally:
        while kill_descendants(os.getpid()):
            time.sleep(0.0005)
            with contextlib.suppress(ChildProcessError):
                while os.name == "posix" and os.waitpid(-1, os.WNOHANG)[0]:
                    pass


def shell_status(status: int) -> int:
    """Convert Python's status for death by signal N, which is -N, to the shell's 128 + N."""
    return status if status >= 0 else 128 - status


def report_cannot_run(program: str, error: OSError) -> int:
    print(f"can't run {program}: {error.strerror}", file=sys.stderr, flush=True)
    return CANNOT_RUN


def main() -> None:
    import subprocess

    import psutil

    harness, limits = int(sys.argv[1]), Limits(int(sys.argv[2]), int(sys.argv[3]))
    command = json.loads(sys.argv[4])

    adopt_orphans()
    try:
        child = subprocess.Popen(command)
    except OSError as error:
        sys.exit(report_cannot_run(command[0], error))
    null = os.open(os.devnull, os.O_RDWR)  # Only the child may hold the protocol's pipes open.
    os.dup2(null, 0)
    os.dup2(null, 1)

    def wait(seconds: float) -> int | None:
        # A killed harness may linger as a zombie, but on POSIX our parent pid changes at once.
        if not (os.getppid() == harness if os.name == "posix" else psutil.pid_exists(harness)):
            sys.exit()
        with contextlib.suppress(subprocess.TimeoutExpired):
            return child.wait(seconds)
        return None

    os._exit(supervise(wait, limits))


if __name__ == "__main__":
    main()
