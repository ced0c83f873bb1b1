"""A warm process that forks wardens, which fork children, one after another. Linux only.

    python -m wksgame.processes.template SOCKET MODULE

It imports MODULE once, so a child that is to run `MODULE.main()` starts in milliseconds. Only the
child learns what it is to run, so the template and the wardens hold no secret and no agent's code.

The template is sent a socket for each new warden. There the warden gives its process id. Then, for
each child, it is sent `Limits` and three streams, and answers with the status. The child reads a
`Commission` as a line of JSON from its input, and writes `STARTED` unless it could not be set up.
"""

import contextlib
import ctypes  # noqa: F401 - every warden needs it
import gc
import importlib
import json
import os
import select
import signal
import socket
import sys
from typing import NamedTuple, NoReturn

from . import joining, warden

STARTED = b"+"


class Commission(NamedTuple):
    """Without `argv` the child runs the module, in the sandbox that `holder` makes if given."""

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
    warden.adopt_orphans()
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
        control.send(b"%d" % _supervise(child, warden.Limits(*json.loads(limits)), control))


def _supervise(child: int, limits: warden.Limits, control: socket.socket) -> int:
    def wait(seconds: float) -> int | None:
        ready, _, _ = select.select([ending, control.fileno()], [], [], seconds)
        if control.fileno() in ready:
            sys.exit()  # The harness has closed it.
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) if ready else None

    ending = os.pidfd_open(child)
    status = warden.supervise(wait, limits)
    os.close(ending)
    return status


def _execute(commission: Commission) -> NoReturn:
    for ignored_by_python in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored_by_python, signal.SIG_DFL)
    try:
        os.execvpe(commission.argv[0], commission.argv, commission.environment)
    except OSError as error:
        os._exit(warden.cannot_run(commission.argv[0], error))


def main() -> None:
    requests, name = socket.socket(fileno=int(sys.argv[1])), sys.argv[2]
    module = importlib.import_module(name) if name else None
    gc.freeze()  # Or each fork's first collection would copy every page.
    os.close(os.pidfd_open(os.getpid()))  # On a kernel before 5.3, fail before any agent runs.

    _be_warden(_serve(requests))
    with open(0, "rb", closefd=False) as orders:
        commission = Commission(*json.loads(orders.readline()))
    if commission.holder:
        joining.join_sandbox(commission.holder, warden.Limits(*commission.limits))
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
