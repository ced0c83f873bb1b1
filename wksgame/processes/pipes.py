"""A child process under its warden, as a stream of lines and the tail of a log."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from collections.abc import AsyncIterator, Sequence

import attrs
import trio

from ..errors import BadInput
from ..text import printable
from . import warden

MAX_LINE = 1 << 20
_LOG_BYTES = 1 << 13
_STOP_SECONDS = 3.0


class LineTooLong(Exception):
    """The process wrote more than the harness will hold."""


@attrs.frozen
class Launch:
    """A command, and how its warden is to run it."""

    argv: Sequence[str]
    memory_mb: int = 0  # No cap.
    is_sandboxed: bool = False
    # Shown as the parent's arguments, which otherwise hold nothing. The audit puts its bait here.
    parent_arguments: Sequence[str] = ()

    def under_warden(self) -> list[str]:
        limits = [str(os.getpid()), str(self.memory_mb << 20)]
        script = [sys.executable, "-P", warden.__file__]
        return [*script, *limits, json.dumps(list(self.argv)), *self.parent_arguments]


def single_threaded_environment() -> dict[str, str]:
    """Ours, but numpy starts no thread a core: those would slow start-up and the other seats."""
    return {"OPENBLAS_NUM_THREADS": "1", **os.environ}


class Pipes:
    """The harness's ends of a child's three streams."""

    def __init__(self, process: trio.Process, longest_line: int) -> None:
        assert process.stdin and process.stdout and process.stderr  # noqa: PT018
        self._process = process
        self._stdin, self._stdout, self._stderr = process.stdin, process.stdout, process.stderr
        self._input_fd = getattr(process.stdin, "fileno", lambda: None)()  # None on Windows.
        self.longest_line = longest_line
        self.unread = b""
        self._log = b""
        self._log_ended = trio.Event()

    @property
    def log(self) -> str:
        return printable(self._log.decode(errors="replace").replace("\r\n", "\n")).rstrip()

    async def drain_log(self) -> None:
        async for chunk in self._stderr:
            self._log = (self._log + chunk)[-_LOG_BYTES:]
        self._log_ended.set()

    async def send(self, line: bytes) -> None:
        try:
            # A pipe nearly always has room, and writing at once saves a turn of the event loop.
            if self._input_fd is not None:
                try:  # noqa: SIM105 - suppress() would cost as much as the write
                    line = line[os.write(self._input_fd, line) :]
                except BlockingIOError:
                    pass
            if line:
                await self._stdin.send_all(line)
        except (trio.BrokenResourceError, BrokenPipeError):
            pass  # The next read tells what became of the process.

    async def close_input(self) -> None:
        self._input_fd = None
        await self._stdin.aclose()

    async def receive(self) -> bytes | None:
        """The next line that isn't blank, trimmed, or None at the end of the output."""
        while True:
            line, ended, rest = self.unread.partition(b"\n")
            if len(line) > self.longest_line:
                raise LineTooLong(f"wrote a line of over {self.longest_line:,} bytes")
            if ended:
                self.unread = rest.lstrip()
                return line.rstrip()
            if not (chunk := await self._stdout.receive_some()):
                return None
            self.unread = (self.unread + chunk).lstrip()

    async def exit_status(self) -> int | None:
        """The warden's status once the output has ended, or None if the process runs on."""
        with trio.move_on_after(_STOP_SECONDS):
            await self._process.wait()
        return self._process.returncode

    async def stop(self) -> None:
        """End the process, and read the last of its log."""
        await self.kill()
        with trio.move_on_after(0.5):
            await self._log_ended.wait()

    async def kill(self) -> None:
        """End the process and all below it."""
        with trio.move_on_after(_STOP_SECONDS):
            while self._process.poll() is None:
                warden.kill_descendants(self._process.pid)
                with trio.move_on_after(0.05):
                    await self._process.wait()
        if self._process.poll() is None:
            self._process.kill()
        if os.name == "posix" and await self._process.wait() < 0:  # The warden itself was killed.
            with contextlib.suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)


@contextlib.asynccontextmanager
async def open_pipes(launch: Launch, longest_line: int = MAX_LINE) -> AsyncIterator[Pipes]:
    try:
        process = await trio.lowlevel.open_process(
            launch.under_warden(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=single_threaded_environment(),
            start_new_session=True,  # Ctrl-C is for the harness, which then stops the rest.
        )
    except OSError as error:
        raise BadInput(f"can't start a process: {error.strerror}") from None
    pipes = Pipes(process, longest_line)
    try:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(pipes.drain_log)
            yield pipes
            nursery.cancel_scope.cancel()
    finally:
        with trio.CancelScope(shield=True):
            await pipes.kill()
            for stream in (process.stdin, process.stdout, process.stderr):
                assert stream
                await stream.aclose()
