"""Hosting a Python agent in the harness's own process."""

import contextlib
from collections.abc import Callable, Iterator
from typing import TypeVar

import trio

from ..game.answers import AdversaryDone
from ..game.clocks import Clock
from ..game.messages import Answer, End, Load, Ready, Role, Start, Statistics, View
from ..loading.spec import AgentSpec
from .python_agent import PythonAgent, trouble_from
from .snapshots import Branch, Snapshots

_T = TypeVar("_T")

_BURST_SECONDS = 0.02  # How long a plain agent may keep the event loop to itself.


def _is_interruption(error: BaseException) -> bool:
    kinds = (KeyboardInterrupt, trio.Cancelled)
    if isinstance(error, BaseExceptionGroup):
        return error.subgroup(kinds) is not None
    return isinstance(error, kinds)


class TaskHost:
    """A `Host` that calls its agent directly. It is the fastest, and keeps nothing apart."""

    log = ""

    def __init__(self, spec: AgentSpec, role: Role, clock: Clock) -> None:
        self._spec, self._role, self.clock = spec, role, clock
        self._now = trio.lowlevel.current_clock().current_time
        self._has_answered = False
        self._snapshots: Snapshots | None = None

    def running(self) -> contextlib.nullcontext[None]:
        return contextlib.nullcontext()

    def _step(self, call: Callable[[], _T], *, may_refuse: bool = True) -> _T:
        started = self._now()
        try:
            value = call()
        except BaseException as error:
            if _is_interruption(error):
                raise
            raise trouble_from(error, may_refuse=may_refuse) from None
        if self.clock.starting:
            self.clock.charge(self._now() - started)
        return value

    async def load(self, message: Load) -> int | None:
        self._agent = self._step(lambda: PythonAgent(self._spec, self._role))
        return self._step(lambda: self._agent.universe(message))

    async def start(self, message: Start) -> Ready:
        ready = self._step(lambda: self._agent.start(message))
        self.clock.starting = False
        return ready

    async def end(self, message: End) -> Statistics:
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
            if _is_interruption(error):
                raise
            raise trouble_from(error, may_refuse=not (self._has_answered or answers)) from None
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
        started = self._now()
        with trio.move_on_after(self.clock.allowance()) as deadline:
            answer = await self._agent.ask(view)
        if deadline.cancelled_caught:
            raise self.clock.overrun(self._now() - started)
        self.clock.charge(self._now() - started)
        return self._agent.convert(answer)

    def _burst(self, views: Iterator[View], answers: list[Answer]) -> None:
        """Answer until `views` or the burst ends.

        Moves that together stay within the allowance for one can't have broken the clock, so they
        are charged as a sum. Only the move that ends the burst is charged alone.
        """
        act, convert, now, append = self._agent.act, self._agent.convert, self._now, answers.append
        takes_ints = self._role in ("adversary", "spc")
        before = len(answers)
        started = previous = now()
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
            self.clock.charge(previous - started, len(answers) - before)
        self.clock.charge(time - previous)
        append(answer)
