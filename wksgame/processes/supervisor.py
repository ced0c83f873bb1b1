"""Watches over a child, and makes sure that nothing of it is left behind.

    python -m wksgame.processes.supervisor HARNESS_PID MEMORY_BYTES MOST_TASKS COMMAND_AS_JSON

A harness that is killed can't clean up, so this small process does. It also caps resident memory:
a limit on address space would stop runtimes, such as node's, that only reserve it.
A warden is usually forked from a template, and runs as this command only where that can't be.
"""

import contextlib
import json
import os
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

from .process_tree import descendants_of, kill_descendants, proportional_bytes, resident_bytes

OUT_OF_MEMORY = 251
TOO_MANY_TASKS = 252
CANNOT_RUN = 127

_TICK = 0.04
_PR_SET_CHILD_SUBREAPER = 36


class Limits(NamedTuple):
    """For all of a child's processes together. Zero is no limit."""

    memory_bytes: int = 0
    tasks: int = 0  # Processes and threads.


def adopt_orphans() -> None:
    """They come to us instead of init, even those that left for a session of their own."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _broken(limits: Limits) -> int | None:
    """The status for the limit that is passed, if one is."""
    if not any(limits):
        return None
    family = descendants_of(os.getpid())
    if 0 < limits.tasks < sum(len(member.threads) for member in family):
        return TOO_MANY_TASKS
    measures = (resident_bytes, proportional_bytes)
    if all(0 < limits.memory_bytes < sum(map(measure, family)) for measure in measures):
        return OUT_OF_MEMORY
    return None


def supervise(wait: Callable[[float], int | None], limits: Limits) -> int:
    """The child's status as a shell gives it, or one of ours, once all of its family has gone.

    `wait` gives the status if it comes within that many seconds. If it raises, as it does when the
    harness has gone, the family is ended all the same.
    """
    try:
        passed = None
        while (status := wait(0.005 if passed else _TICK)) is None:
            # Look twice: for a moment, a process that starts another seems to be there twice.
            passed, before = _broken(limits), passed
            if passed and before:
                return passed
        return shell_status(status)
    finally:
        while kill_descendants(os.getpid()):
            time.sleep(0.0005)
            with contextlib.suppress(ChildProcessError):
                while os.name == "posix" and os.waitpid(-1, os.WNOHANG)[0]:
                    pass


def shell_status(status: int) -> int:
    """Python gives a death by a signal as a negative number."""
    return status if status >= 0 else 128 - status


def cannot_run(program: str, error: OSError) -> int:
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
        sys.exit(cannot_run(command[0], error))
    null = os.open(os.devnull, os.O_RDWR)  # Only the child may hold the protocol's pipes open.
    os.dup2(null, 0)
    os.dup2(null, 1)

    def wait(seconds: float) -> int | None:
        # A killed harness may linger as a zombie, but on POSIX we have a new parent by then.
        if not (os.getppid() == harness if os.name == "posix" else psutil.pid_exists(harness)):
            sys.exit()
        with contextlib.suppress(subprocess.TimeoutExpired):
            return child.wait(seconds)
        return None

    os._exit(supervise(wait, limits))


if __name__ == "__main__":
    main()
