"""The fork server: a process that imports MODULE once, so that children start in milliseconds.

    python -m wksgame.processes.fork_server SOCKET MODULE

The server forks supervisors, and each supervisor forks and watches one child at a time. A child
runs `MODULE.main()`, or a command if MODULE is empty. Only the child is told what to run, so the
server and the supervisors never hold a secret or an agent's code. This works on Linux only.

1. The harness sends the server a socket. The server forks a supervisor, which sends its pid there.
2. For each child, the harness sends the supervisor `Limits` and the child's three standard streams.
3. The child reads a `ChildSpec` from its input, and writes `STARTED` if it could set itself up.
4. When the child has ended, the supervisor sends its exit status.

`Limits` and `ChildSpec` travel as JSON arrays. They are unpacked without cattrs, whose import
would slow the start of every server and add to the memory of every child.
"""

import contextlib
import ctypes
import gc
import importlib
import io
import json
import os
import select
import signal
import socket
import struct
import sys
import threading
import time
from types import ModuleType
from typing import NamedTuple, NoReturn

from . import namespaces, supervisor

STARTED = b"+"

_PR_SET_MM, _PR_SET_MM_MAP = 35, 14  # From <linux/prctl.h>.


class ChildSpec(NamedTuple):
    argv: list[str]  # A command, or the module's arguments.
    sandbox_command: list[str]  # Creates the sandbox that the child joins. Empty for no sandbox.
    environment: dict[str, str]
    folder: str
    limits: list[int]


def _fork_supervisors(requests: socket.socket) -> socket.socket:
    """Fork once for each socket received. Returns only in a fork, with that fork's socket."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # The kernel then reaps ended supervisors.
    while descriptors := socket.recv_fds(requests, 1, 1)[1]:
        with contextlib.suppress(OSError):
            if not os.fork():
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                requests.close()
                return socket.socket(fileno=descriptors[0])
        os.close(descriptors[0])
    os._exit(0)


def _fork_children(control: socket.socket) -> None:
    """Fork and supervise children in turn. Returns only in a child, with its streams in place."""
    os.setsid()  # Ctrl-C must reach only the harness, which then stops its children.
    supervisor.adopt_orphans()
    control.send(b"%d" % os.getpid())
    while True:
        limits, streams, *_ = socket.recv_fds(control, 100, 3)
        if not streams:
            os._exit(0)
        child = os.fork()
        for number, descriptor in enumerate(streams):
            if not child:
                os.dup2(descriptor, number)
            os.close(descriptor)
        if not child:
            control.close()
            return
        control.send(b"%d" % _supervise(child, supervisor.Limits(*json.loads(limits)), control))


def _supervise(child: int, limits: supervisor.Limits, control: socket.socket) -> int:
    def wait(seconds: float) -> int | None:
        ready, _, _ = select.select([child_pidfd, control.fileno()], [], [], seconds)
        if control.fileno() in ready:
            sys.exit()  # The harness has closed the control socket.
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) if ready else None

    child_pidfd = os.pidfd_open(child)
    status = supervisor.supervise(wait, limits)
    os.close(child_pidfd)
    return status


def _execute(spec: ChildSpec) -> NoReturn:
    for ignored_by_python in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored_by_python, signal.SIG_DFL)
    try:
        os.execvpe(spec.argv[0], spec.argv, spec.environment)
    except OSError as error:
        os._exit(supervisor.report_cannot_run(spec.argv[0], error))


def _show_in_proc(arguments: list[str], environment: dict[str, str]) -> None:
    """Set the command line and the environment that /proc shows for this process.

    The kernel reads both from two ranges of the process's own memory, which in a fork still hold
    the server's. So copy the new text into memory that is never freed, and move the ranges there.
    """
    line, variables = (
        b"".join(os.fsencode(word) + b"\0" for word in words)
        for words in (arguments, map("=".join, environment.items()))
    )
    libc = ctypes.CDLL(None, use_errno=True)
    libc.sbrk.restype = libc.malloc.restype = ctypes.c_void_p
    both = line + variables
    start = ctypes.memmove(libc.malloc(len(both)), both, len(both))
    with open("/proc/self/stat") as file:
        status = ["", "", "", *file.read().rpartition(")")[2].split()]  # Numbered as in proc(5).
    # Without privileges, the only call that moves those ranges is PR_SET_MM_MAP. It also sets the
    # addresses of the code, data, heap and stack, so pass their current values to leave them alone.
    # The order is that of `struct prctl_mm_map` in <linux/prctl.h>.
    code_and_data = [int(status[field]) for field in (26, 27, 45, 46)]  # A start and an end each.
    heap_and_stack = int(status[47]), libc.sbrk(0), int(status[28])
    ranges = start, start + len(line), start + len(line), start + len(both)
    # The last three values keep the auxiliary vector and the /proc/self/exe link as they are.
    mm_map = struct.pack("11QPIi", *code_and_data, *heap_and_stack, *ranges, 0, 0, -1)
    size = ctypes.c_ulong(len(mm_map))
    if libc.prctl(_PR_SET_MM, _PR_SET_MM_MAP, mm_map, size, ctypes.c_ulong(0)):
        raise OSError(ctypes.get_errno(), "can't set the arguments")


def _reopen_standard_streams() -> None:
    """The server's stream objects were made for /dev/null, and remember that it can seek."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        old, mode = getattr(sys, f"__{name}__"), "w" if number else "r"
        raw = io.FileIO(number, mode, closefd=False)
        raw.name = old.name
        # The buffer is absent under PYTHONUNBUFFERED.
        buffer = raw if isinstance(old.buffer, io.FileIO) else type(old.buffer)(raw)
        new = io.TextIOWrapper(
            buffer, old.encoding, old.errors, "\n", old.line_buffering, old.write_through
        )
        vars(new)["mode"] = mode
        setattr(sys, name, new)
        setattr(sys, f"__{name}__", new)


def _become_new_interpreter(module: ModuleType, spec: ChildSpec) -> None:
    """Replace the state inherited from the server with that of a new `python -m MODULE`.

    What can't be replaced is the same in both, since `fork_client` picks the server by it.
    """
    sys.argv[:] = [str(module.__file__), *spec.argv]
    sys.orig_argv[sys.orig_argv.index("-m") + 1 :] = [module.__name__, *spec.argv]
    sys.modules[__spec__.name], sys.modules["__main__"] = sys.modules["__main__"], module
    try:
        _show_in_proc(sys.orig_argv, spec.environment)
    except OSError:
        if spec.argv:  # The audit relies on them, so such a child must start the slow way.
            raise
    # In the C locale, Python sets this variable itself as it starts.
    coerced = {name: os.environ[name] for name in ("LC_CTYPE",) if name in os.environ}
    os.environ.clear()
    os.environ.update(spec.environment | coerced)
    time.tzset()
    _reopen_standard_streams()
    sys.path_importer_cache.clear()
    vars(threading.main_thread())["_native_id"] = threading.get_native_id()
    if tempfile := sys.modules.get("tempfile"):
        vars(tempfile)["tempdir"] = None
    if global_generator := sys.modules.get("numpy.random"):
        global_generator.seed()


def main() -> None:
    requests, name = socket.socket(fileno=int(sys.argv[1])), sys.argv[2]
    module = importlib.import_module(name) if name else None
    gc.freeze()  # Otherwise each fork's first garbage collection would copy every page.
    os.close(os.pidfd_open(os.getpid()))  # On a kernel before 5.3, fail before any agent runs.

    _fork_children(_fork_supervisors(requests))
    with open(0, "rb", closefd=False) as stdin:  # Only children reach this line.
        spec = ChildSpec(*json.loads(stdin.readline()))
    if spec.sandbox_command:
        namespaces.join_sandbox(spec.sandbox_command, supervisor.Limits(*spec.limits))
    os.chdir(spec.folder)
    if module:
        _become_new_interpreter(module, spec)
    os.write(1, STARTED)
    if module is None:
        _execute(spec)
    module.main()


if __name__ == "__main__":
    main()
