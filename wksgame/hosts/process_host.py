"""Hosting an agent in a process of its own, whether sandboxed or not."""

import contextlib
import re
import signal
import sys
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import TypeVar

import trio

from ..game.answers import AdversaryDone, as_statistics
from ..game.clocks import Clock
from ..game.messages import AgentFault, Answer, End, Load, Ready, Role, Start, Statistics, View
from ..game.transcript import answer_from
from ..loading.spec import AgentSpec
from ..model.rules import MAX_POINTS
from ..processes import warden
from ..processes.orders import order_line
from ..processes.pipes import MAX_LINE, Launch, LineTooLong, Pipes, open_pipes
from ..text import brief, printable
from . import wire
from .snapshots import Branch, NoSnapshots

_T = TypeVar("_T")

PYTHON_CHILD = (sys.executable, "-P", "-B", "-m", "wksgame.hosts.child")

_TICK = 0.01
_FAREWELL_SECONDS = 1.0
_LOG_IN_MESSAGE = 1_500
_MISSING_FILE = re.compile("No module named|Cannot find module|No such file|ENOENT")
_FLUSH_HINT = "if it did write its line, it must end it with a newline and flush its output"


class _IdleMeter(trio.abc.Instrument):
    """Adds up the time in which the harness had nothing to do but wait.

    A process is charged from this, so not for time in which its answer lay unread.
    """

    def __init__(self) -> None:
        self.now = trio.lowlevel.current_clock().current_time
        self.seconds = 0.0
        self._since: float | None = None

    def before_io_wait(self, timeout: float) -> None:
        self._since = self.now()

    def after_io_wait(self, timeout: float) -> None:
        if self._since is not None:
            self.seconds += self.now() - self._since


class ProcessHost:
    """A `Host` that speaks the wire protocol to a child, and can stop it at any moment."""

    def __init__(self, spec: AgentSpec, role: Role, clock: Clock, launch: Launch) -> None:
        self._spec, self._role, self.clock, self._launch = spec, role, clock, launch
        self._pipes: Pipes
        self._meter = _IdleMeter()
        self._question: tuple[float, bytes] | None = None  # The meter's reading, and the line.
        self._waited = 0.0
        self._patience = trio.CancelScope()
        self._may_refuse = True
        self._failed = False
        self._stray: AgentFault | None = None
        self.log = ""
        self.wiretap: Callable[[bytes], None] | None = None

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        trio.lowlevel.add_instrument(self._meter)
        try:
            async with open_pipes(self._launch) as self._pipes, trio.open_nursery() as nursery:
                nursery.start_soon(self._watch_the_clock)
                yield
                nursery.cancel_scope.cancel()
        finally:
            trio.lowlevel.remove_instrument(self._meter)
            if hasattr(self, "_pipes"):
                self.log = self._pipes.log

    async def _watch_the_clock(self) -> None:
        """Cheaper than a deadline on every move, and blind to stretches in which the loop is held.

        Ticks count as well as idle time, or a loop that is never idle would never end a hang.
        """
        watched, ticked = None, 0.0
        while True:
            before = self._meter.now()
            await trio.sleep(_TICK)
            if self._question is not watched:
                watched, ticked = self._question, 0.0
            else:
                ticked += min(self._meter.now() - before, 2 * _TICK)
            if watched:
                self._waited = max(ticked, self._meter.seconds - watched[0])
                if self._waited > self.clock.allowance():
                    self._patience.cancel()

    async def _ask(self, line: bytes) -> dict[str, object]:
        pipes, meter = self._pipes, self._meter
        if pipes.unread:
            self._stray = _stray(pipes.unread)
            raise self._stray
        if self.wiretap:
            self.wiretap(line)
        idle = meter.seconds
        self._question = idle, line
        await pipes.send(line)
        reply = await self._receive()
        self._question = None
        if reply is None:
            raise self._why_silent(await pipes.exit_status())
        self.clock.charge(meter.seconds - idle)
        fields = wire.fields_from(reply)
        if "type" in fields and (trouble := wire.trouble_in(fields, may_refuse=self._may_refuse)):
            raise trouble
        return fields

    async def _receive(self) -> bytes | None:
        try:
            return await self._pipes.receive()
        except LineTooLong as error:
            raise AgentFault("protocol", str(error)) from None

    def _why_silent(self, status: int | None) -> AgentFault:
        """The fault of a process whose output has ended."""
        if status is None:
            return AgentFault("protocol", "closed its standard output and kept running")
        if status == warden.OUT_OF_MEMORY:
            return AgentFault(
                "memory", f"used more than its {self._launch.memory_mb:,} MB; --memory sets the cap"
            )
        how = f"exited with status {status}"
        with contextlib.suppress(ValueError):
            how = f"was killed by {signal.Signals(status - 128 if status > 0 else -status).name}"
        return AgentFault("crash", f"{how} instead of answering")

    async def _on_the_clock(self, talk: Callable[..., Awaitable[_T]], *arguments: object) -> _T:
        try:
            with trio.CancelScope() as self._patience:
                return await talk(*arguments)
            fault = self.clock.overrun(self._waited)
            hint = _FLUSH_HINT if self._spec.kind == "command" else "it was stopped"
            raise AgentFault("timeout", f"{fault}; {hint}")
        except AgentFault as fault:
            self._failed, self._question = True, None
            await self._pipes.stop()
            message = str(fault)
            if log := self._pipes.log[-_LOG_IN_MESSAGE:]:
                message += f"\nThe end of its log:\n{log}"
            if self._launch.is_sandboxed and _MISSING_FILE.search(message):
                message += "\nIn the sandbox an agent has only its own file; --share adds more."
            raise AgentFault(fault.kind, message) from None

    async def load(self, message: Load) -> int | None:
        self._pipes.longest_line = MAX_LINE + 32 * len(message.weights)
        if self._spec.kind == "command":
            return None
        order = order_line(wire.LoadOrder(self._spec, self._role, message))
        points = (await self._on_the_clock(self._ask, order)).get("points")
        return points if type(points) is int and 0 < points <= MAX_POINTS else None

    async def start(self, message: Start) -> Ready:
        return await self._on_the_clock(self._start, message)

    async def _start(self, message: Start) -> Ready:
        is_command = self._spec.kind == "command"
        params = self._spec.params if is_command else {}  # A Python agent's came with its class.
        reply = await self._ask(wire.start_line(self._role, message, params))
        if reply.get("type") != "ready":
            raise AgentFault("protocol", f'expected {{"type":"ready"}}, got {brief(reply)}')
        self.clock.starting = False
        reveals = reply.get("reveals") is True if is_command else None
        return Ready(adaptive=reply.get("adaptive") is True, reveals=reveals)

    async def answer(self, views: list[View], answers: list[Answer]) -> None:
        await self._on_the_clock(self._answer, views, answers)

    async def _answer(self, views: list[View], answers: list[Answer]) -> None:
        role, line_for = self._role, wire.view_line
        try:
            for view in views:
                answers.append(answer_from(role, await self._ask(line_for(view))))
                self._may_refuse = False
        except AdversaryDone:
            pass

    async def branch(self, state: int, view: View) -> Branch:
        if self._spec.kind == "command":
            raise NoSnapshots("it is a command")
        fields = await self._on_the_clock(self._ask, wire.branch_line(state, view))
        if type(after := fields.get("state")) is not int:
            raise NoSnapshots(printable(str(fields.get("no snapshots"))[:300]))
        return Branch(answer_from(self._role, fields), after, bool(fields.get("summarised")))

    async def has_drawn(self) -> bool:
        if self._spec.kind == "command":
            return False
        return (await self._on_the_clock(self._ask, wire.HAS_DRAWN)).get("drawn") is True

    async def end(self, message: End) -> Statistics:
        statistics: Statistics = {}
        if self._stray:
            raise self._stray
        if self._failed:
            return statistics
        with trio.move_on_after(_FAREWELL_SECONDS):
            await self._pipes.send(wire.END)
            await self._pipes.close_input()
            while line := await self._receive():
                try:
                    fields = wire.fields_from(line)
                except AgentFault:
                    continue  # Parting words can't have been mistaken for an answer.
                if fields.get("type") == "statistics":
                    statistics = as_statistics(fields.get("values"))
                elif fields.keys() & {"point", "level", "moves"}:
                    raise _stray(line)
                elif fields.get("type") == "fault" and not message.forfeited:
                    raise wire.trouble_in(fields, may_refuse=False) or _stray(line)
        await self._pipes.stop()
        return statistics


def _stray(output: bytes) -> AgentFault:
    return AgentFault(
        "protocol",
        f"wrote more than it was asked for, which is one line a message: {brief(output[:200])}",
    )
