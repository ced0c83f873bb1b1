"""Hosting a Python agent in the harness's own process."""

import contextlib
import math
from collections.abc import AsyncIterator, Callable, Iterator
from types import FrameType
from typing import TypeVar

import trio

from ..game.answers import AdversaryDone
from ..game.clocks import Clock
from ..game.messages import Answer, End, Failure, Load, Ready, Role, Start, Statistics, View
from ..loading.spec import AgentSpec
from .python_agent import PythonAgent, failure_from, is_debugger_quitting
from .snapshots import Branch, Snapshots
from .task_time import Stopwatch, pulse

_T = TypeVar("_T")

_BURST_SECONDS = 0.02  # How long a plain agent may keep the event loop to itself.


class TaskHost:
    """A `Host` that calls its agent directly. It is the fastest, and keeps nothing apart."""

    log = ""
    may_have_drawn = True

    def __init__(
        self, spec: AgentSpec, role: Role, clock: Clock, *, is_debugged: bool = False
    ) -> None:
        self._is_debugged = is_debugged
        self.exception: BaseException | None = None  # What the agent raised, for a debugger.
        self._spec, self._role, self.clock = spec, role, clock
        self._watch = Stopwatch()
        self._alarm, self._patience = trio.CancelScope(), trio.CancelScope()
        self._asked = 0.0
        self._has_answered = False
        self._snapshots: Snapshots | None = None

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        with pulse.beating():
            async with trio.open_nursery() as self._nursery:
                yield
                self._nursery.cancel_scope.cancel()

    async def _cancel_late_answers(self) -> None:
        """A plain deadline would also pass while the harness is paused."""
        while True:
            with self._alarm:
                await trio.sleep_forever()
            was_waiting, self._alarm = self._alarm.deadline < math.inf, trio.CancelScope()
            if was_waiting:
                if (left := self.clock.allowance() - self._watch.since(self._asked)) > 1e-6:
                    self._alarm.deadline = self._watch.now() + left
                else:
                    self._patience.cancel()

    def _failure(self, error: BaseException, *, may_refuse: bool) -> Failure:
        """What the error means for the match. One that is not the agent's is raised again."""
        interruptions = (KeyboardInterrupt, trio.Cancelled)
        if BaseExceptionGroup("", [error]).subgroup(interruptions):
            raise error
        if isinstance(error, MemoryError) and self._spec.is_shipped:
            raise error  # It is the harness that has run out.
        if self._is_debugged:
            if is_debugger_quitting(error):
                raise KeyboardInterrupt from None
            self.exception = error
        return failure_from(error, may_refuse=may_refuse)

    def is_own(self, frame: FrameType) -> bool:
        """Whether the frame is that of one of the agent's methods."""
        instance = getattr(getattr(self, "_agent", None), "instance", self)
        return frame.f_locals.get(next(iter(frame.f_code.co_varnames), "")) is instance

    def _step(self, call: Callable[[], _T], *, may_refuse: bool = True) -> _T:
        started = self._watch.start()
        try:
            value = call()
        except BaseException as error:
            raise self._failure(error, may_refuse=may_refuse) from None
        if self.clock.starting:
            self.clock.charge(self._watch.since(started))
        return value

    async def load(self, message: Load) -> int | None:
        self._agent = self._step(lambda: PythonAgent(self._spec, self._role))
        return self._step(lambda: self._agent.universe(message))

    async def start(self, message: Start) -> Ready:
        ready = self._step(lambda: self._agent.start(message))
        self.clock.starting = False
        if self._agent.is_async:
            self._nursery.start_soon(self._cancel_late_answers)
        return ready

    async def end(self, message: End) -> Statistics:
        self.may_have_drawn = self._agent.has_drawn()
        return {} if message.forfeited else self._step(self._agent.statistics, may_refuse=False)

    async def answer(self, views: list[View], answers: list[Answer]) -> None:
        try:
            if self._agent.is_async:
                for view in views:
                    answers.append(await self._await_answer(view))
            else:
                waiting = iter(views)
                self._burst(waiting, answers)
                while len(answers) < len(views):
                    await trio.lowlevel.checkpoint()
                    self._burst(waiting, answers)
        except AdversaryDone:
            pass
        except BaseException as error:
            raise self._failure(error, may_refuse=not (self._has_answered or answers)) from None
        self._has_answered = True

    async def branch(self, state: int, view: View) -> Branch:
        self._snapshots = self._snapshots or Snapshots(self._agent)
        self._snapshots.restore(state)
        answers: list[Answer] = []
        await self.answer([view], answers)
        return self._snapshots.after(answers[0])

    async def has_drawn(self) -> bool:
        return self._agent.has_drawn()

    async def _await_answer(self, view: View) -> Answer:
        self._asked = self._watch.start()
        self._alarm.deadline = self._asked + self.clock.allowance()
        try:
            with trio.CancelScope() as self._patience:
                answer = await self._agent.ask(view)
        finally:
            self._alarm.deadline = math.inf
        if self._patience.cancelled_caught:
            raise self.clock.overrun(self._watch.since(self._asked))
        self.clock.charge(self._watch.since(self._asked))
        return self._agent.convert(answer)

    def _burst(self, views: Iterator[View], answers: list[Answer]) -> None:
        """Answer until `views` or the burst ends.

        Moves that together stay within the allowance for one can't have broken the clock, so they
        are charged as a sum. Only the move that ends the burst is charged alone.
        """
        act, convert, append = self._agent.act, self._agent.convert, answers.append
        now = self._watch.now
        takes_ints = self._role in ("adversary", "spc")
        before = len(answers)
        started = previous = time = self._watch.start()
        pause = started + min(self.clock.allowance(), _BURST_SECONDS)
        try:
            for view in views:
                given = act(view)
                answer = given if takes_ints and type(given) is int else convert(given)
                if (time := now()) > pause:
                    break
                append(answer)
                previous = time
            else:
                return
        finally:
            excused, last = self._watch.excused(time - started), time - previous
            earlier = previous - started - max(excused - last, 0.0)
            self.clock.charge(earlier, len(answers) - before)
        self.clock.charge(max(last - excused, 0.0))
        append(answer)
