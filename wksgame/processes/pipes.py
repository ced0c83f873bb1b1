"""A child process under its warden, as a stream of lines and the tail of a log."""

import contextlib
import os
import re
import select
import signal
import subprocess
import sys
from collections.abc import AsyncIterator
from time import monotonic
from typing import TYPE_CHECKING

import trio

from ..errors import BadInput
from ..text import printable
from . import reads
from .launch import Launch
from .process_tree import kill_descendants
from .timeouts import wait_with_timeout

if TYPE_CHECKING:
    from .fork_client import ForkedWarden

MAX_LINE = 1 << 20
_LOG_BYTES = 1 << 13
_NOTE = re.compile(re.escape(reads.MARK) + rb"([^\0]{1,4000})\0")
_STOP_SECONDS = 3.0
_SPIN_SECONDS = 0.0002


class LineTooLong(Exception):
    """The process wrote more than the harness will hold."""


class Pipes:
    """The harness's ends of a child's three streams."""

    def __init__(self, supervisor: "trio.Process | ForkedWarden", longest_line: int) -> None:
        assert supervisor.stdin and supervisor.stdout and supervisor.stderr  # noqa: PT018
        self._warden, self.supervisor_pid = supervisor, supervisor.pid
        self._stdin, self._stdout, self._stderr = (
            supervisor.stdin,
            supervisor.stdout,
            supervisor.stderr,
        )
        self._descriptors: tuple[int, int] | None = None  # Of the input and output; not on Windows.
        if hasattr(self._stdin, "fileno") and hasattr(self._stdout, "fileno"):
            self._descriptors = self._stdin.fileno(), self._stdout.fileno()
            self._output = select.poll()
            self._output.register(self._descriptors[1], select.POLLIN)
        self.longest_line = longest_line
        self.unread = self._unsent = self._log = b""
        self._log_ended = trio.Event()
        self.notes: set[str] = set()  # What a watched child has looked at.

    @property
    def log(self) -> str:
        return printable(self._log.decode(errors="replace").replace("\r\n", "\n")).rstrip()

    async def drain_log(self) -> None:
        async for chunk in self._stderr:
            # A note is shorter than the tail that is kept, so one that comes in two parts is found.
            log = self._log + chunk
            if reads.MARK in log:
                if len(self.notes) <= reads.MOST_NOTES:
                    self.notes.update(map(os.fsdecode, _NOTE.findall(log)))
                log = _NOTE.sub(b"", log)
            self._log = log[-_LOG_BYTES:]
        self._log_ended.set()

    def ask_at_once(self, line: bytes) -> bytes | None:
        """The reply to `line` if it comes within a millisecond. If not, go on with `receive`.

        This holds up the event loop, a turn of which takes longer than most replies.
        """
        self._unsent = line
        if self._descriptors:
            try:
                self._unsent = line[os.write(self._descriptors[0], line) :]
                if not self._unsent and self._has_output():
                    self.unread = (self.unread + os.read(self._descriptors[1], 1 << 16)).lstrip()
                    return self._whole_line()
            except (BlockingIOError, BrokenPipeError):
                pass
        return None

    def _has_output(self) -> bool:
        # Waking an idle core takes longer than a quick reply does, so at first ours stays awake.
        until = monotonic() + _SPIN_SECONDS
        while not self._output.poll(0):
            if monotonic() > until:
                return bool(self._output.poll(1))
            os.sched_yield()
        return True

    async def send(self, line: bytes) -> None:
        # If the pipe is broken, the next read tells what became of the process.
        with contextlib.suppress(trio.BrokenResourceError):
            await self._stdin.send_all(line)

    async def close_input(self) -> None:
        self._descriptors = None
        await self._stdin.aclose()

    def _whole_line(self) -> bytes | None:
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
        while (line := self._whole_line()) is None:
            if not (chunk := await self._stdout.receive_some()):
                return None
            self.unread = (self.unread + chunk).lstrip()
        return line

    async def exit_status(self) -> int | None:
        """The warden's status once the output has ended, or None if the process runs on."""
        with contextlib.suppress(trio.TooSlowError):
            return await wait_with_timeout(_STOP_SECONDS, self._warden.wait)
        return None

    async def stop(self) -> None:
        """End the process, and read the last of its log."""
        await self.kill()
        with contextlib.suppress(trio.TooSlowError):
            await wait_with_timeout(0.5, self._log_ended.wait)

    async def _kill_family(self) -> None:
        kill_descendants(self._warden.pid)
        await self._warden.wait()

    async def kill(self) -> None:
        """End the process and all below it."""
        if self._warden.returncode is None:
            try:
                await wait_with_timeout(_STOP_SECONDS, self._kill_family)
            except trio.TooSlowError:
                self._warden.kill()
        if os.name == "posix" and await self._warden.wait() < 0:  # The warden itself was killed.
            with contextlib.suppress(OSError):
                os.killpg(self._warden.pid, signal.SIGKILL)


@contextlib.asynccontextmanager
async def _warden_for(launch: Launch) -> "AsyncIterator[trio.Process | ForkedWarden]":
    if sys.platform == "linux":
        from .fork_client import fork_warden

        if forked := await fork_warden(launch):
            async with contextlib.aclosing(forked):
                yield forked
            return
    try:
        process = await trio.lowlevel.open_process(
            launch.under_a_new_warden(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=launch.folder,
            env=launch.environment,
            start_new_session=True,  # Ctrl-C is for the harness, which then stops the rest.
        )
    except OSError as error:
        raise BadInput(f"can't start a process: {error.strerror}") from None
    try:
        yield process
    finally:
        for stream in (process.stdin, process.stdout, process.stderr):
            assert stream
            await trio.aclose_forcefully(stream)


@contextlib.asynccontextmanager
async def open_pipes(launch: Launch, longest_line: int = MAX_LINE) -> AsyncIterator[Pipes]:
    async with _warden_for(launch) as supervisor:
        pipes = Pipes(supervisor, longest_line)
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(pipes.drain_log)
                yield pipes
                nursery.cancel_scope.cancel()
        finally:
            with trio.CancelScope(shield=True):
                await pipes.kill()
