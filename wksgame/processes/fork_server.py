"""A warm process that forks wardens, which fork children, one after another. Linux only.

    python -m wksgame.processes.fork_server SOCKET MODULE

It imports MODULE once, so a child that is to run `MODULE.main()` starts in milliseconds. Only the
child learns what it is to run, so the template and the wardens hold no secret and no agent's code.

The template is sent a socket for each new warden. There the warden gives its process id. Then, for
each child, it is sent `Limits` and three streams, and answers with the status. The child reads a
`ChildSpec` as a line of JSON from its input, and writes `STARTED` unless it could not be set up.
"""

import contextlib
import ctypes
import gc
import importlib
import json
import os
import select
import signal
import socket
import struct
import sys
from typing import NamedTuple, NoReturn

from . import namespaces, supervisor

STARTED = b"+"

_PR_SET_MM, _PR_SET_MM_MAP = 35, 14


class ChildSpec(NamedTuple):
    """`argv` is a command, or the module's arguments. `holder` makes a sandbox to join."""

    argv: list[str]
    holder: list[str]
    environment: dict[str, str]
    folder: str
    limits: list[int]


def _serve(requests: socket.socket) -> socket.socket:
    """Returns only in a fork, with the socket that it is for."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # Wardens that end need no reaping.
    while descriptors := socket.recv_fds(requests, 1, 1)[1]:
        with contextlib.suppress(OSError):
            if not os.fork():
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                requests.close()
                return socket.socket(fileno=descriptors[0])
        os.close(descriptors[0])
    os._exit(0)


def _be_warden(control: socket.socket) -> None:
    """Returns only in a child, which then has its streams."""
    os.setsid()  # Ctrl-C is for the harness, which then stops the rest.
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
        ready, _, _ = select.select([ending, control.fileno()], [], [], seconds)
        if control.fileno() in ready:
            sys.exit()  # The harness has closed it.
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) if ready else None

    ending = os.pidfd_open(child)
    status = supervisor.supervise(wait, limits)
    os.close(ending)
    return status


def _execute(commission: ChildSpec) -> NoReturn:
    for ignored_by_python in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored_by_python, signal.SIG_DFL)
    try:
        os.execvpe(commission.argv[0], commission.argv, commission.environment)
    except OSError as error:
        os._exit(supervisor.cannot_run(commission.argv[0], error))


def _show_as_arguments(arguments: list[str]) -> None:
    """To Python, and in /proc to anyone."""
    sys.argv[1:], sys.orig_argv[1:] = arguments, arguments
    line = b"".join(os.fsencode(word) + b"\0" for word in sys.orig_argv)
    libc = ctypes.CDLL(None, use_errno=True)
    libc.sbrk.restype = libc.malloc.restype = ctypes.c_void_p
    start = ctypes.memmove(libc.malloc(len(line)), line, len(line))
    with open("/proc/self/stat") as file:
        status = ["", "", "", *file.read().rpartition(")")[2].split()]  # Numbered as in proc(5).
    code_and_data = [int(status[field]) for field in (26, 27, 45, 46, 47)]
    places = (libc.sbrk(0), int(status[28]), start, start + len(line), *map(int, status[50:52]))
    layout = struct.pack("11QPIi", *code_and_data, *places, 0, 0, -1)
    if libc.prctl(
        _PR_SET_MM, _PR_SET_MM_MAP, layout, ctypes.c_ulong(len(layout)), ctypes.c_ulong(0)
    ):
        raise OSError(ctypes.get_errno(), "can't set the arguments")


def main() -> None:
    requests, name = socket.socket(fileno=int(sys.argv[1])), sys.argv[2]
    module = importlib.import_module(name) if name else None
    gc.freeze()  # Or each fork's first collection would copy every page.
    os.close(os.pidfd_open(os.getpid()))  # On a kernel before 5.3, fail before any agent runs.

    _be_warden(_serve(requests))
    with open(0, "rb", closefd=False) as orders:
        commission = ChildSpec(*json.loads(orders.readline()))
    if commission.holder:
        namespaces.join_sandbox(commission.holder, supervisor.Limits(*commission.limits))
    if module and commission.argv:
        _show_as_arguments(commission.argv)
    os.chdir(commission.folder)
    os.write(1, STARTED)
    if module is None:
        _execute(commission)

    # From here on it must be as if this were a new interpreter.
    os.environ.clear()
    os.environ.update(commission.environment)
    sys.path_importer_cache.clear()
    if global_generator := sys.modules.get("numpy.random"):
        global_generator.seed()
    module.main()


if __name__ == "__main__":
    main()
