"""The harness's side of the templates: keeping them, and asking one for a child."""

import atexit
import contextlib
import json
import os
import signal
import socket
import subprocess
import threading

import trio

from .fork_server import STARTED, ChildSpec
from .launch import Launch, python_running
from .namespaces import HOLDER
from .process_tree import HAS_PROC
from .supervisor import Limits
from .timeouts import wait_with_timeout

_MOST_TEMPLATES = 6
_START_SECONDS = 30
# An interpreter and its libraries read these as they load, so other values need another template.
_READ_AT_START = ("PYTHON", "LD_", "LANG", "LC_", "TZ", "HOME", "NPY_", "NUMPY_", "MALLOC_")


class _Warden:
    def __init__(self, control: socket.socket, template: "_Template") -> None:
        self.control, self.template, self.pid = control, template, 0
        control.setblocking(False)

    def is_there(self) -> bool:
        """An idle warden says nothing, unless its socket has closed."""
        with contextlib.suppress(BlockingIOError):
            self.control.recv(1)
            self.control.close()
            return False
        return True

    async def number(self) -> int | None:
        """What it says next, or None if it has gone."""
        await trio.lowlevel.wait_readable(self.control)
        with contextlib.suppress(OSError, ValueError):
            return int(self.control.recv(100))
        return None


class _Template:
    def __init__(self, launch: Launch) -> None:
        self.requests, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.requests.setblocking(False)
        self.idle: list[_Warden] = []
        argv = [
            *python_running("wksgame.processes.fork_server"),
            str(theirs.fileno()),
            launch.module,
        ]
        if launch.module and launch.sandbox:
            from .sandbox import with_python_read_only

            argv = with_python_read_only(argv)
        with theirs:
            self._process = subprocess.Popen(
                [*argv, *launch.parent_arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=launch.environment,
                start_new_session=True,
            )

    def supervisor(self) -> _Warden:
        while self.idle:
            if (supervisor := self.idle.pop()).is_there():
                return supervisor
        ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        with theirs:
            socket.send_fds(self.requests, [b"."], [theirs.fileno()])
        return _Warden(ours, self)

    def close_sockets(self) -> None:
        self.requests.close()
        while self.idle:
            self.idle.pop().control.close()

    def close(self) -> None:
        """Wardens that are at work have sessions of their own, and play on."""
        self.close_sockets()
        if self._process.poll() is None:
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()


class _Templates:
    """This process's templates, the least recently used first."""

    def __init__(self) -> None:
        self._open: dict[object, _Template] = {}
        self._lock = threading.Lock()

    @staticmethod
    def _key(launch: Launch) -> object:
        settings = [s for s in launch.environment.items() if s[0].startswith(_READ_AT_START)]
        sandboxed = bool(launch.module and launch.sandbox)
        cores = frozenset(os.sched_getaffinity(0))
        return launch.module, sandboxed, frozenset(settings), cores, *launch.parent_arguments

    def warden_for(self, launch: Launch) -> _Warden:
        with self._lock:
            key = self._key(launch)
            known = self._open.pop(key, None)
            template = self._open[key] = known or _Template(launch)
            if len(self._open) > _MOST_TEMPLATES:
                self._open.pop(next(iter(self._open))).close()
            return template.supervisor()

    def take_back(self, supervisor: _Warden) -> None:
        with self._lock:
            if supervisor.template in self._open.values():
                supervisor.template.idle.append(supervisor)
            else:
                supervisor.control.close()

    def discard(self, launch: Launch) -> None:
        with self._lock:
            if template := self._open.pop(self._key(launch), None):
                template.close()

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1].close()

    def disown(self) -> None:
        """In a fork of the harness, which will start its own."""
        for template in self._open.values():
            template.close_sockets()
        self._open, self._lock = {}, threading.Lock()


_templates = _Templates()
atexit.register(_templates.close)
os.register_at_fork(after_in_child=_templates.disown)


class ForkedWarden:
    """A warden with one child, as much like a `trio.Process` as the pipes need."""

    def __init__(self, supervisor: _Warden, limits: Limits) -> None:
        self._warden, self.pid = supervisor, supervisor.pid
        self.returncode: int | None = None
        (its_input, to_child), (from_child, its_output) = os.pipe(), os.pipe()
        from_log, its_log = os.pipe()
        ours, theirs = (to_child, from_child, from_log), (its_input, its_output, its_log)
        self.stdin, self.stdout, self.stderr = map(trio.lowlevel.FdStream, ours)
        with contextlib.suppress(OSError):  # Then the streams are seen to end.
            socket.send_fds(supervisor.control, [json.dumps(limits).encode()], theirs)
        for descriptor in theirs:
            os.close(descriptor)

    async def wait(self) -> int:
        if self.returncode is None:
            status = await self._warden.number()
            self.returncode = -signal.SIGKILL if status is None else status
        return self.returncode

    def kill(self) -> None:
        with contextlib.suppress(OSError):
            os.kill(self.pid, signal.SIGKILL)

    async def aclose(self) -> None:
        if self.returncode is not None and self.returncode >= 0:
            _templates.take_back(self._warden)
        else:
            self._warden.control.close()  # It takes this as the order to end its family.
        for stream in (self.stdin, self.stdout, self.stderr):
            await trio.aclose_forcefully(stream)


def _commission(launch: Launch) -> ChildSpec:
    sandbox, is_module = launch.sandbox, bool(launch.module)
    return ChildSpec(
        argv=list(launch.argv) if is_module else launch.command,
        holder=[*sandbox.walls, *HOLDER] if sandbox and is_module else [],
        environment=launch.environment,
        folder=sandbox.folder if sandbox else str(launch.folder or os.getcwd()),
        limits=list(launch.limits),
    )


async def _warden_for(launch: Launch) -> _Warden | None:
    with contextlib.suppress(OSError, trio.TooSlowError), contextlib.ExitStack() as unless_ready:
        supervisor = _templates.warden_for(launch)
        unless_ready.enter_context(supervisor.control)
        if not supervisor.pid:
            said = await wait_with_timeout(_START_SECONDS, supervisor.number)
            supervisor.pid = said or 0
        if supervisor.pid:
            unless_ready.pop_all()
            return supervisor
    _templates.discard(launch)
    return None


async def fork_warden(launch: Launch) -> ForkedWarden | None:
    """The started child's warden, or None if it must be started the slow way."""
    if not (HAS_PROC and (supervisor := await _warden_for(launch))):
        return None
    forked, has_started = ForkedWarden(supervisor, launch.limits), False
    try:
        with contextlib.suppress(OSError, trio.BrokenResourceError, trio.TooSlowError):
            await forked.stdin.send_all(json.dumps(_commission(launch)).encode() + b"\n")
            said = await wait_with_timeout(_START_SECONDS, lambda: forked.stdout.receive_some(1))
            has_started = said == STARTED
    finally:
        if not has_started:
            await forked.aclose()
    return forked if has_started else None
