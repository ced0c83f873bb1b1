"""Starting a child process, exchanging lines with it, and keeping the end of its log (its stderr).

Every child runs under a supervisor: a parent process that enforces limits and cleans up after it.
"""

import contextlib
import os
import select
import signal
import subprocess
import sys
from collections.abc import AsyncIterator
from time import monotonic
from typing import TYPE_CHECKING

import trio

from ..errors import os_error_as_bad_input
from ..text import printable
from . import reads
from .launch import Launch
from .process_tree import kill_descendants
from .timeouts import wait_with_timeout

if TYPE_CHECKING:
    from .fork_client import ForkedSupervisor

MAX_LINE = 1 << 20
_LOG_BYTES = 1 << 13
_STOP_SECONDS = 3.0
_SPIN_SECONDS = 0.0002


class LineTooLong(Exception):
    """The process wrote more than the harness will hold."""


class Pipes:
    """The harness's ends of a child's three streams."""

    def __init__(self, process: "trio.Process | ForkedSupervisor", longest_line: int) -> None:
        assert process.stdin and process.stdout and process.stderr  # noqa: PT018
        self._supervisor, self.supervisor_pid = process, process.pid
        self._stdin, self._stdout, self._stderr = process.stdin, process.stdout, process.stderr
        self._descriptors: tuple[int, int] | None = None  # Of stdin and stdout. Windows has none.
        if hasattr(self._stdin, "fileno") and hasattr(self._stdout, "fileno"):
            self._descriptors = self._stdin.fileno(), self._stdout.fileno()
            self._poller = select.poll()
            self._poller.register(self._descriptors[1], select.POLLIN)
        self.longest_line = longest_line
        self.unread = self._unsent = self._log = b""
        self._log_ended = trio.Event()
        self.accesses: set[reads.FileAccess] = set()  # As the child reports them in its log.

    @property
    def log(self) -> str:
        return printable(self._log.decode(errors="replace").replace("\r\n", "\n")).rstrip()

    async def drain_log(self) -> None:
        async for chunk in self._stderr:
            # The kept log is longer than any report, so one split between chunks is still found.
            accesses, log = reads.extract_accesses(self._log + chunk)
            if len(self.accesses) < reads.MAX_ACCESSES:
                self.accesses.update(accesses)
            self._log = log[-_LOG_BYTES:]
        self._log_ended.set()

    def ask_blocking(self, line: bytes) -> bytes | None:
        """Send `line`, and return the reply if it comes within about a millisecond.

        After None, the caller must await `receive`. This method blocks the event loop on purpose,
        since one pass of the loop takes longer than most replies.
        """
        self._unsent = line
        if self._descriptors:
            try:
                self._unsent = line[os.write(self._descriptors[0], line) :]
                if not self._unsent and self._wait_for_output():
                    self.unread = (self.unread + os.read(self._descriptors[1], 1 << 16)).lstrip()
                    return self._take_line()
            except (BlockingIOError, BrokenPipeError):
                pass
        return None

    def _wait_for_output(self) -> bool:
        # Spin before sleeping, since waking an idle core takes longer than a quick reply does.
        until = monotonic() + _SPIN_SECONDS
        while not self._poller.poll(0):
            if monotonic() > until:
                return bool(self._poller.poll(1))
            os.sched_yield()
        return True

    async def send(self, line: bytes) -> None:
        # A broken pipe is ignored, since the next `receive` shows that the child has gone.
        with contextlib.suppress(trio.BrokenResourceError):
            await self._stdin.send_all(line)

    async def close_input(self) -> None:
        self._descriptors = None
        await self._stdin.aclose()

    def _take_line(self) -> bytes | None:
        line, ended, rest = self.unread.partition(b"\n")
        if len(line) > self.longest_line:
            raise LineTooLong(f"wrote a line of over {self.longest_line:,} bytes")
        if not ended:
            return None
        self.unread = rest.lstrip()
        return line.rstrip()

    async def receive(self) -> bytes | None:
        """The next line that isn't blank, trimmed, or None at the end of the output."""
        if unsent := self._unsent:
            self._unsent = b""
            await self.send(unsent)
        while (line := self._take_line()) is None:
            if not (chunk := await self._stdout.receive_some()):
                return None
            self.unread = (self.unread + chunk).lstrip()
        return line

    async def exit_status(self) -> int | None:
        """Call this after the output ends. Returns None if the child keeps running regardless."""
        with contextlib.suppress(trio.TooSlowError):
            return await wait_with_timeout(_STOP_SECONDS, self._supervisor.wait)
        return None

    async def stop(self) -> None:
        """Kill the child, and read the rest of its log."""
        await self.kill()
        with contextlib.suppress(trio.TooSlowError):
            await wait_with_timeout(0.5, self._log_ended.wait)

    async def _kill_and_wait(self) -> None:
        kill_descendants(self._supervisor.pid)
        await self._supervisor.wait()

    async def kill(self) -> None:
        """Kill the child and all its descendants."""
        if self._supervisor.returncode is None:
            try:
                await wait_with_timeout(_STOP_SECONDS, self._kill_and_wait)
            except trio.TooSlowError:
                self._supervisor.kill()
        if os.name == "posix" and await self._supervisor.wait() < 0:  # The supervisor was killed.
            with contextlib.suppress(OSError):
                os.killpg(self._supervisor.pid, signal.SIGKILL)


@contextlib.asynccontextmanager
async def _start_child(launch: Launch) -> "AsyncIterator[trio.Process | ForkedSupervisor]":
    """Start the child from a fork server if possible, and otherwise under a new interpreter."""
    if sys.platform == "linux":
        from .fork_client import fork_child

        if forked := await fork_child(launch):
            async with contextlib.aclosing(forked):
                yield forked
            return
    with os_error_as_bad_input("can't start a process"):
        process = await trio.lowlevel.open_process(
            launch.supervisor_command(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=launch.folder,
            env=launch.environment,
            start_new_session=True,  # Ctrl-C must reach only the harness, which stops the child.
        )
    try:
        yield process
    finally:
        for stream in (process.stdin, process.stdout, process.stderr):
            assert stream
            await trio.aclose_forcefully(stream)


@contextlib.asynccontextmanager
async def open_pipes(launch: Launch, longest_line: int = MAX_LINE) -> AsyncIterator[Pipes]:
    async with _start_child(launch) as supervisor:
        pipes = Pipes(supervisor, longest_line)
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(pipes.drain_log)
                yield pipes
                nursery.cancel_scope.cancel()
        finally:
            with trio.CancelScope(shield=True):
                await pipes.kill()
