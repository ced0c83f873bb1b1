"""Runs a command and makes sure that nothing of it is left behind.

    python warden.py HARNESS_PID MEMORY_BYTES COMMAND_AS_JSON

A harness that is killed can't clean up, so this small process does. It also caps resident memory:
a limit on address space would stop runtimes, such as node's, that only reserve it.
It is run as a script and imports nothing of wksgame, so that it starts quickly.
"""

import contextlib
import json
import os
import subprocess
import sys
import threading
import time

OUT_OF_MEMORY = 251
CANNOT_RUN = 127

_TICK = 0.04
_TICKS_BETWEEN_CENSUSES = 8
_PR_SET_CHILD_SUBREAPER = 36


def kill_descendants(pid: int) -> int:
    """Kill every living process below `pid`, and count them."""
    import psutil

    killed = 0
    with contextlib.suppress(psutil.Error):
        for process in psutil.Process(pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                if process.status() != psutil.STATUS_ZOMBIE:
                    process.kill()
                    killed += 1
    return killed


def _watch(harness: int, memory: int, over_memory: threading.Event) -> None:
    import psutil

    own, family = psutil.Process(), []
    tick = 0
    # A killed harness may linger as a zombie, but on POSIX we have a new parent by then.
    while os.getppid() == harness if os.name == "posix" else psutil.pid_exists(harness):
        if memory and tick % _TICKS_BETWEEN_CENSUSES == 0:
            family = own.children(recursive=True)
        used = 0
        for process in family:
            with contextlib.suppress(psutil.Error):
                used += process.memory_info().rss
        if used > memory:
            over_memory.set()
            break
        tick += 1
        time.sleep(_TICK)
    kill_descendants(os.getpid())


def main() -> None:
    harness, memory, command = int(sys.argv[1]), int(sys.argv[2]), json.loads(sys.argv[3])
    if sys.platform == "linux":
        import ctypes

        # Orphans come to us instead of init, even those that left for a session of their own.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    try:
        child = subprocess.Popen(command)
    except OSError as error:
        print(f"can't run {command[0]}: {error.strerror}", file=sys.stderr)
        sys.exit(CANNOT_RUN)
    null = os.open(os.devnull, os.O_RDWR)  # Only the child may hold the protocol's pipes open.
    os.dup2(null, 0)
    os.dup2(null, 1)

    over_memory = threading.Event()
    threading.Thread(target=_watch, args=(harness, memory, over_memory), daemon=True).start()
    status = child.wait()
    while kill_descendants(os.getpid()):
        time.sleep(0.005)
    if os.name == "posix":
        with contextlib.suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    os._exit(OUT_OF_MEMORY if over_memory.is_set() else status if status >= 0 else 128 - status)


if __name__ == "__main__":
    main()
