"""Hosting an agent in a process of its own, whether sandboxed or not."""

import contextlib
import re
import signal
from collections.abc import AsyncIterator, Callable
from time import monotonic

import attrs
import trio

from ..game import messages
from ..game.answers import AdversaryDone, answer_from_json, as_statistics
from ..game.clocks import Clock
from ..game.messages import AgentFault, Answer, End, Load, Ready, Role, Start, Statistics
from ..game.views import Window
from ..loading.sources import link_behind
from ..loading.spec import AgentSpec
from ..model.rules import MAX_POINTS
from ..processes import reads, supervisor
from ..processes.ipc import pickle_line
from ..processes.launch import Launch
from ..processes.pipes import MAX_LINE, LineTooLong, Pipes, open_pipes
from ..text import short_repr
from . import wire
from .branching import Branches
from .config import HostConfig
from .process_time import OutOfTime, ProcessTimer
from .snapshots import NoExactAnswer

_FAULTS = (AgentFault, LineTooLong, OutOfTime)
_EXIT_SECONDS = 1.0  # How long an agent has after the match to send its statistics.
_LOG_CHARACTERS_SHOWN = 1_500
_MISSING_FILE = re.compile("No module named|Cannot find module|No such file|ENOENT")
_FLUSH_HINT = "if it did write its line, it must end it with a newline and flush its output"


class ProcessHost:
    """A `Host` that speaks the wire protocol to a child, and can stop it at any moment."""

    def __init__(
        self,
        spec: AgentSpec,
        role: Role,
        clock: Clock,
        launch: Launch,
        hosting: HostConfig,
        *,
        in_bulk: bool,
    ) -> None:
        self._spec, self._role, self.clock = spec, role, clock
        self._launch, self._hints, self._shared = launch, hosting.hints, hosting.shared
        self._in_bulk = in_bulk and spec.kind != "command"
        self._tracks_reads = hosting.tracks_reads and not spec.is_shipped
        self._pipes: Pipes
        self._may_refuse = True  # Until its first answer, an agent may decline the match.
        self._failed = False
        self._extra_output_fault: AgentFault | None = None
        self.log, self.may_have_drawn = "", True
        # If this is set, it is called with each line that `_ask` sends.
        self.on_line_sent: Callable[[bytes], None] | None = None

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        try:
            async with open_pipes(self._launch) as self._pipes:
                self._timer = ProcessTimer(self._pipes.supervisor_pid, self.clock)
                try:
                    yield
                finally:
                    if self._tracks_reads:
                        with trio.CancelScope(shield=True):
                            await self._pipes.stop()
                        reads.current_job_accesses.update(self._pipes.accesses)
        finally:
            if hasattr(self, "_pipes"):
                self.log = self._pipes.log

    async def _ask(self, line: bytes) -> dict[str, object]:
        """Send a line, charge the agent for the time it takes, and return its reply's fields."""
        pipes = self._pipes
        if pipes.unread:
            self._extra_output_fault = _extra_output(pipes.unread)
            raise self._extra_output_fault
        if self.on_line_sent:
            self.on_line_sent(line)
        asked_at = monotonic()
        if (reply := pipes.ask_blocking(line)) is None:
            reply, seconds = await self._timer.timed(pipes.receive)
            if reply is None:
                raise self._fault_from_exit(await pipes.exit_status())
            self.clock.charge(seconds)
        elif self._timer.charge_quick_reply(asked_at):
            await trio.lowlevel.checkpoint()
        fields = wire.parse_reply(reply)
        if "type" in fields and (failure := wire.reported_failure(fields, self._may_refuse)):
            raise failure
        return fields

    def _fault_from_exit(self, status: int | None) -> AgentFault:
        """The fault of a process whose output has ended."""
        limits = self._launch.limits
        if status is None:
            return AgentFault("protocol", "closed its standard output and kept running")
        if status == supervisor.OUT_OF_MEMORY:
            cap = f"{limits.memory_bytes >> 20:,} MB"
            return AgentFault("memory", f"used more than its {cap}; {self._hints.memory}")
        if status == supervisor.TOO_MANY_TASKS and limits.tasks:
            return AgentFault(
                "memory", f"ran more than the sandbox's {limits.tasks} processes and threads"
            )
        how = f"exited with status {status}"
        if status == supervisor.CANNOT_RUN and self._launch.sandbox:
            how += " (the sandbox lacks a command, a library or the interpreter of a #! line)"
        with contextlib.suppress(ValueError):
            how = f"was killed by {signal.Signals(status - 128 if status > 0 else -status).name}"
        return AgentFault("crash", f"{how} {messages.ENDED_EARLY}")

    async def _forfeit(self, error: AgentFault | LineTooLong | OutOfTime) -> AgentFault:
        """Stop the process, and return its fault with hints and the end of its log added."""
        self._failed = True
        await self._pipes.stop()
        kind = error.kind if isinstance(error, AgentFault) else "protocol"
        message = str(error)
        if isinstance(error, OutOfTime):
            hint = _FLUSH_HINT if self._spec.kind == "command" else "it was stopped"
            kind, message = "timeout", f"{self.clock.overrun(error.seconds)}; {hint}"
        if kind == "timeout" and self._timer.worked_off_turn:
            message += ". CPU time that it used between its turns counts as well"
        if log := self._pipes.log[-_LOG_CHARACTERS_SHOWN:]:
            message += f"\n{messages.LOG_HEADING}{log}"
        if self._launch.sandbox and _MISSING_FILE.search(message):
            if link := link_behind(message, self._spec, self._shared):
                message = f"{link}: {message}"
            message += f"\nIn the sandbox an agent has only its own files; {self._hints.files}."
        elif self._launch.sandbox and re.search("[Rr]ead-only file system", message):
            message += "\nIn the sandbox an agent can write only under /tmp."
        return AgentFault(kind, message)

    async def _ask_or_forfeit(self, line: bytes) -> dict[str, object]:
        try:
            return await self._ask(line)
        except _FAULTS as error:
            raise await self._forfeit(error) from None

    async def load(self, message: Load) -> int | None:
        self._pipes.longest_line = MAX_LINE + 32 * len(message.weights)  # Room to move each server.
        if self._spec.kind == "command":
            return None
        command = wire.LoadCommand(self._spec, self._role, message)
        reply = await self._ask_or_forfeit(pickle_line(command, track_reads=self._tracks_reads))
        points = reply.get("points")
        return points if type(points) is int and 0 < points <= MAX_POINTS else None

    async def start(self, message: Start) -> Ready:
        is_command = self._spec.kind == "command"
        params = self._spec.params if is_command else {}  # `load` sent a Python agent's params.
        reply = await self._ask_or_forfeit(wire.start_line(self._role, message, params))
        if reply.get("type") != "ready":
            fault = AgentFault("protocol", f'expected {{"type":"ready"}}, got {short_repr(reply)}')
            raise await self._forfeit(fault)
        self._timer.charge_unpaid_time()
        self.clock.starting = False
        ready = Ready(**{name: reply.get(name) is True for name in attrs.fields_dict(Ready)})
        return ready if is_command else attrs.evolve(ready, reveals=None)

    async def answer(self, window: Window, answers: list[Answer]) -> None:
        # A whole batch is charged as one move, so it needs an allowance well above its length.
        if self._in_bulk and self.clock.allowance() >= 20 * wire.BULK_SECONDS:
            await self._answer_in_bulk(window, answers)
            return
        try:
            for line in wire.view_lines(window):
                answers.append(answer_from_json(self._role, await self._ask(line)))
                self._may_refuse = False
        except AdversaryDone:
            pass
        except _FAULTS as error:
            raise await self._forfeit(error) from None

    async def _answer_in_bulk(self, window: Window, answers: list[Answer]) -> None:
        """If the agent faults, some of its earlier answers may be lost."""
        while len(answers) < window.rounds:
            waiting = window.after(len(answers))
            reply = await self._ask_or_forfeit(wire.command_line(wire.BulkCommand(waiting)))
            answers += wire.parse_bulk_reply(self._role, reply)[: waiting.rounds]
            self._may_refuse = False

    async def branches(self, state: int, window: Window) -> Branches:
        if self._spec.kind == "command":
            raise NoExactAnswer("it is a command")
        reply = await self._ask_or_forfeit(wire.command_line(wire.BranchCommand(state, window)))
        return wire.parse_branches(self._role, reply)

    async def has_drawn(self) -> bool:
        if self._spec.kind == "command":
            return False
        return (await self._ask_or_forfeit(wire.HAS_DRAWN)).get("drawn") is True

    async def end(self, message: End) -> Statistics:
        statistics: Statistics = {}
        if self._extra_output_fault:
            raise self._extra_output_fault
        if self._failed:
            return statistics

        async def read_final_lines() -> None:
            nonlocal statistics
            await self._pipes.send(wire.END)
            await self._pipes.close_input()
            while line := await self._pipes.receive():
                try:
                    fields = wire.parse_reply(line)
                except AgentFault:
                    continue  # Text that isn't JSON is harmless now that no answer is expected.
                if fields.get("type") == "statistics":
                    statistics = as_statistics(fields.get("values"))
                    self.may_have_drawn = fields.get("drawn") is not False
                elif fields.keys() & {"point", "level", "moves"}:
                    raise _extra_output(line)
                elif fields.get("type") == "fault" and not message.forfeited:
                    raise wire.reported_failure(fields, may_refuse=False) or _extra_output(line)

        try:
            self._timer.charge_unpaid_time()
            await self._timer.timed(read_final_lines, _EXIT_SECONDS)
        except LineTooLong as error:
            raise AgentFault("protocol", str(error)) from None
        except OutOfTime:
            pass
        await self._pipes.stop()
        return statistics


def _extra_output(output: bytes) -> AgentFault:
    problem = "wrote more than it was asked for, which is one line per message"
    return AgentFault("protocol", f"{problem}: {short_repr(output[:200])}")
