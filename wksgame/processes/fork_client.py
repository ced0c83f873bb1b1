"""Starting child processes quickly, by asking a fork server for them. Linux only.

A fork server is a Python process that has already imported the child's module. It forks
supervisors. A supervisor forks one child at a time, enforces its limits, and is then reused.
"""

import atexit
import contextlib
import json
import os
import re
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import trio

from .fork_server import STARTED, ChildSpec
from .launch import Launch, python_command
from .namespaces import PLACEHOLDER
from .process_tree import HAS_PROC
from .runtimes import package_folders
from .supervisor import Limits
from .timeouts import wait_with_timeout

_MAX_SERVERS = 6
_START_SECONDS = 30
# Python and its libraries read such variables as they load.
_STARTUP_VARIABLES = (
    *("PYTHON", "HOME", "LANG", "LC_", "LOCPATH", "TZ", "LD_", "GLIBC_", "GCONV_", "MALLOC_"),
    *("NPY_", "NUMPY_", "NUMBA_", "OPENBLAS_", "GOTO", "MKL_", "OMP_", "OPENSSL_", "SETUPTOOLS_"),
)
_INHERITED_STATUS = re.compile(
    rb"(?m)^(?:Umask|Uid|Gid|Groups|SigBlk|SigIgn|Cap|NoNewPrivs|Seccomp|THP|\w+_allowed).*"
)


def _server_key(launch: Launch) -> tuple[object, ...]:
    """All that a fork takes from its server and can't renew. Equal keys can share a server."""
    variables = [v for v in launch.environment.items() if v[0].startswith(_STARTUP_VARIABLES)]
    return (
        *(launch.module, bool(launch.module and launch.sandbox), tuple(launch.parent_arguments)),
        # What decides how a new interpreter would set itself up.
        *(sys.executable, frozenset(variables), _startup_folder(launch)),
        # Installing a package can add a .pth file, which Python reads only as it starts.
        *(path.stat().st_mtime_ns for path in package_folders() if path.exists()),
        # The settings that a process would inherit if this thread started it now.
        *_INHERITED_STATUS.findall(_from_proc("status")),
        *map(_from_proc, ("limits", "cgroup", "oom_score_adj", "personality", "coredump_filter")),
        os.getpriority(os.PRIO_PROCESS, 0),
        os.sched_getscheduler(0),
        frozenset(os.sched_getaffinity(0)),
        psutil.Process().ionice(),
    )


def _from_proc(name: str) -> bytes:
    for owner in ("thread-self", "self"):
        with contextlib.suppress(OSError):
            return Path("/proc", owner, name).read_bytes()
    return b""


def _startup_folder(launch: Launch) -> Path | None:
    """The child's working folder if it matters, since Python resolves PYTHONPATH as it starts."""
    listed = launch.environment.get("PYTHONPATH")
    if launch.module and listed and not all(map(os.path.isabs, listed.split(os.pathsep))):
        return launch.folder or Path.cwd()
    return None


class _SupervisorConnection:
    def __init__(self, control: socket.socket, server: "_ForkServer") -> None:
        self.control, self.server, self.pid = control, server, 0
        control.setblocking(False)

    def is_alive(self) -> bool:
        """An idle supervisor sends nothing, so its socket is readable only if it has exited."""
        with contextlib.suppress(BlockingIOError):
            self.control.recv(1)
            self.control.close()
            return False
        return True

    async def receive_number(self) -> int | None:
        """The supervisor's next message (its pid or a child's status), or None if it has exited."""
        await trio.lowlevel.wait_readable(self.control)
        with contextlib.suppress(OSError, ValueError):
            return int(self.control.recv(100))
        return None


class _ForkServer:
    def __init__(self, launch: Launch) -> None:
        self.requests, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.requests.setblocking(False)
        self.idle: list[_SupervisorConnection] = []
        argv = [*python_command("wksgame.processes.fork_server"), str(theirs.fileno())]
        if launch.module and launch.sandbox:
            from .sandbox import with_python_read_only

            argv = with_python_read_only(argv)
        with theirs:
            self._process = subprocess.Popen(
                [*argv, launch.module, *launch.parent_arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                cwd=_startup_folder(launch),
                env=launch.environment,
                start_new_session=True,
            )

    def take_supervisor(self) -> _SupervisorConnection:
        while self.idle:
            if (supervisor := self.idle.pop()).is_alive():
                return supervisor
        ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        with theirs:
            socket.send_fds(self.requests, [b"."], [theirs.fileno()])
        return _SupervisorConnection(ours, self)

    def close_sockets(self) -> None:
        self.requests.close()
        while self.idle:
            self.idle.pop().control.close()

    def close(self) -> None:
        """Kill the server. Busy supervisors survive this, since each has its own session."""
        self.close_sockets()
        if self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()


class _ForkServerCache:
    """This process's fork servers, the least recently used first."""

    def __init__(self) -> None:
        self._open: dict[object, _ForkServer] = {}
        self._lock = threading.Lock()

    def take_supervisor(self, launch: Launch) -> _SupervisorConnection:
        with self._lock:
            key = _server_key(launch)
            cached = self._open.pop(key, None)
            server = self._open[key] = cached or _ForkServer(launch)
            if len(self._open) > _MAX_SERVERS:
                self._open.pop(next(iter(self._open))).close()
            return server.take_supervisor()

    def release(self, supervisor: _SupervisorConnection) -> None:
        with self._lock:
            if supervisor.server in self._open.values():
                supervisor.server.idle.append(supervisor)
            else:
                supervisor.control.close()

    def discard(self, launch: Launch) -> None:
        with self._lock:
            if server := self._open.pop(_server_key(launch), None):
                server.close()

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1].close()

    def disown(self) -> None:
        """Called in a fork of the harness, which must start its own servers and not share ours."""
        for server in self._open.values():
            server.close_sockets()
        self._open, self._lock = {}, threading.Lock()


_servers = _ForkServerCache()
atexit.register(_servers.close)
os.register_at_fork(after_in_child=_servers.disown)


class ForkedSupervisor:
    """A supervisor running one child. It has the parts of `trio.Process` that `Pipes` uses."""

    def __init__(self, supervisor: _SupervisorConnection, limits: Limits) -> None:
        self._connection, self.pid = supervisor, supervisor.pid
        self.returncode: int | None = None
        (child_stdin, stdin), (stdout, child_stdout) = os.pipe(), os.pipe()
        stderr, child_stderr = os.pipe()
        self.stdin, self.stdout, self.stderr = map(trio.lowlevel.FdStream, (stdin, stdout, stderr))
        theirs = child_stdin, child_stdout, child_stderr
        with contextlib.suppress(OSError):  # A failure shows later, as the end of the streams.
            socket.send_fds(supervisor.control, [json.dumps(limits).encode()], theirs)
        for descriptor in theirs:
            os.close(descriptor)

    async def wait(self) -> int:
        if self.returncode is None:
            status = await self._connection.receive_number()
            self.returncode = -signal.SIGKILL if status is None else status
        return self.returncode

    def kill(self) -> None:
        with contextlib.suppress(OSError):
            os.kill(self.pid, signal.SIGKILL)

    async def aclose(self) -> None:
        if self.returncode is not None and self.returncode >= 0:
            _servers.release(self._connection)
        else:
            self._connection.control.close()  # The supervisor then kills its descendants and exits.
        for stream in (self.stdin, self.stdout, self.stderr):
            await trio.aclose_forcefully(stream)


def _child_spec(launch: Launch) -> ChildSpec:
    sandbox, is_module = launch.sandbox, bool(launch.module)
    return ChildSpec(
        argv=list(launch.argv) if is_module else launch.command,
        sandbox_command=[*sandbox.command_prefix, *PLACEHOLDER] if sandbox and is_module else [],
        environment=launch.environment,
        folder=sandbox.folder if sandbox else str(launch.folder or os.getcwd()),
        limits=list(launch.limits),
    )


async def _ready_supervisor(launch: Launch) -> _SupervisorConnection | None:
    """A supervisor that has reported its pid. If none does, the fork server is discarded."""
    with contextlib.suppress(OSError, trio.TooSlowError), contextlib.ExitStack() as on_failure:
        supervisor = _servers.take_supervisor(launch)
        on_failure.enter_context(supervisor.control)
        if not supervisor.pid:
            pid = await wait_with_timeout(_START_SECONDS, supervisor.receive_number)
            supervisor.pid = pid or 0
        if supervisor.pid:
            on_failure.pop_all()
            return supervisor
    _servers.discard(launch)
    return None


async def fork_child(launch: Launch) -> ForkedSupervisor | None:
    """Start the child and return its supervisor, or None if a fork server can't start it."""
    if not (HAS_PROC and (supervisor := await _ready_supervisor(launch))):
        return None
    forked, has_started = ForkedSupervisor(supervisor, launch.limits), False
    try:
        with contextlib.suppress(OSError, trio.BrokenResourceError, trio.TooSlowError):
            await forked.stdin.send_all(json.dumps(_child_spec(launch)).encode() + b"\n")
            reply = await wait_with_timeout(_START_SECONDS, lambda: forked.stdout.receive_some(1))
            has_started = reply == STARTED
    finally:
        if not has_started:
            await forked.aclose()
    return forked if has_started else None
