"""Hosting a Python agent in the harness's own process."""

import contextlib
import math
from collections.abc import AsyncIterator, Callable, Iterator
from types import FrameType
from typing import TypeVar

import trio

from ..game.answers import AdversaryDone
from ..game.clocks import Clock
from ..game.messages import Answer, End, Failure, Load, Ready, Role, Start, Statistics
from ..game.views import Window
from ..loading.spec import AgentSpec
from .branching import Brancher, Branches
from .python_agent import PythonAgent, failure_from, is_debugger_quitting
from .snapshots import NoExactAnswer
from .task_time import Stopwatch, pause_detector

_T = TypeVar("_T")

_BURST_SECONDS = 0.02  # How long a synchronous agent may answer without yielding to trio.


class TaskHost:
    """A `Host` that calls its agent directly. It is the fastest, but gives no isolation."""

    log = ""
    may_have_drawn = True

    def __init__(
        self, spec: AgentSpec, role: Role, clock: Clock, *, is_debugged: bool = False
    ) -> None:
        self._is_debugged = is_debugged
        self.exception: BaseException | None = None  # What the agent raised, for a debugger.
        self._spec, self._role, self.clock = spec, role, clock
        self._stopwatch = Stopwatch()
        # For an async agent: the alarm expires when an answer may be late, and cancelling the
        # answer's scope interrupts the agent.
        self._alarm, self._answer_scope = trio.CancelScope(), trio.CancelScope()
        self._asked_at = 0.0
        self._has_answered = False
        self._brancher: Brancher | None = None

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        with pause_detector.running():
            async with trio.open_nursery() as self._nursery:
                yield
                self._nursery.cancel_scope.cancel()

    async def _cancel_late_answers(self) -> None:
        """At each alarm, cancel the answer, or extend its time if the harness was held up."""
        while True:
            with self._alarm:
                await trio.sleep_forever()
            was_waiting, self._alarm = self._alarm.deadline < math.inf, trio.CancelScope()
            if was_waiting:
                left = self.clock.allowance() - self._stopwatch.since(self._asked_at)
                if left > 1e-6:  # Anything less is a rounding error.
                    self._alarm.deadline = self._stopwatch.now() + left
                else:
                    self._answer_scope.cancel()

    def _failure(self, error: BaseException, *, may_refuse: bool) -> Failure:
        """Turn the agent's error into a fault or a refusal. Other errors are raised again."""
        interruptions = (KeyboardInterrupt, trio.Cancelled)
        if BaseExceptionGroup("", [error]).subgroup(interruptions):
            raise error
        if isinstance(error, MemoryError) and self._spec.is_shipped:
            raise error  # A shipped agent is not to blame when the harness runs out of memory.
        if self._is_debugged:
            if is_debugger_quitting(error):
                raise KeyboardInterrupt from None
            self.exception = error
        return failure_from(error, may_refuse=may_refuse)

    def is_agent_frame(self, frame: FrameType) -> bool:
        """Whether the frame runs a method of the agent: its first argument is the agent."""
        instance = getattr(getattr(self, "_agent", None), "instance", self)
        return frame.f_locals.get(next(iter(frame.f_code.co_varnames), "")) is instance

    def _call(self, call: Callable[[], _T], *, may_refuse: bool = True) -> _T:
        """Call the agent's code outside a move. Only the time of start-up is charged."""
        started = self._stopwatch.start()
        try:
            value = call()
        except BaseException as error:
            raise self._failure(error, may_refuse=may_refuse) from None
        if self.clock.starting:
            self.clock.charge(self._stopwatch.since(started))
        return value

    async def load(self, message: Load) -> int | None:
        self._agent = self._call(lambda: PythonAgent(self._spec, self._role))
        return self._call(lambda: self._agent.universe(message))

    async def start(self, message: Start) -> Ready:
        ready = self._call(lambda: self._agent.start(message))
        self.clock.starting = False
        if self._agent.is_async:
            self._nursery.start_soon(self._cancel_late_answers)
        return ready

    async def end(self, message: End) -> Statistics:
        self.may_have_drawn = self._agent.has_drawn()
        return {} if message.forfeited else self._call(self._agent.statistics, may_refuse=False)

    async def answer(self, window: Window, answers: list[Answer]) -> None:
        views = self._agent.inputs(window)
        try:
            if self._agent.is_async:
                for view in views:
                    answers.append(await self._await_answer(view))
            elif window.rounds == 1:  # In lock-step, the bookkeeping of a burst would only cost.
                answers.append(self._answer_now(views[0]))
            else:
                waiting = iter(views)
                self._answer_burst(waiting, answers)
                while len(answers) < len(views):
                    await trio.lowlevel.checkpoint()
                    self._answer_burst(waiting, answers)
        except AdversaryDone:
            pass
        except BaseException as error:
            raise self._failure(error, may_refuse=not (self._has_answered or answers)) from None
        self._has_answered = True

    async def branches(self, state: int, window: Window) -> Branches:
        self._brancher = self._brancher or Brancher(self._agent, self._answer_one)
        try:
            return await self._brancher.branches(state, window)
        except NoExactAnswer:
            raise
        except BaseException as error:
            raise self._failure(error, may_refuse=not state) from None

    async def _answer_one(self, view: object) -> Answer:
        if self._agent.is_async:
            return await self._await_answer(view)
        return self._answer_now(view)

    def _answer_now(self, view: object) -> Answer:
        started = self._stopwatch.start()
        answer = self._agent.convert(self._agent.act(view))
        self.clock.charge(self._stopwatch.since(started))
        return answer

    async def has_drawn(self) -> bool:
        return self._agent.has_drawn()

    async def _await_answer(self, view: object) -> Answer:
        self._asked_at = self._stopwatch.start()
        self._alarm.deadline = self._asked_at + self.clock.allowance()
        try:
            with trio.CancelScope() as self._answer_scope:
                answer = await self._agent.act_async(view)
        finally:
            self._alarm.deadline = math.inf
        if self._answer_scope.cancelled_caught:
            raise self.clock.overrun(self._stopwatch.since(self._asked_at))
        self.clock.charge(self._stopwatch.since(self._asked_at))
        return self._agent.convert(answer)

    def _answer_burst(self, views: Iterator[object], answers: list[Answer]) -> None:
        """Answer views, without yielding to trio, until they run out or the burst's time is up.

        For speed, the moves are charged as one sum. Together they fit in the time allowed for one
        move, so none of them was late. Only the move that passes the deadline is charged alone.
        """
        act, convert, append = self._agent.act, self._agent.convert, answers.append
        now = self._stopwatch.now
        answers_with_int = self._role in ("adversary", "spc")
        count_before = len(answers)
        started = previous = time = self._stopwatch.start()
        deadline = started + min(self.clock.allowance(), _BURST_SECONDS)
        try:
            for view in views:
                given = act(view)
                answer = given if answers_with_int and type(given) is int else convert(given)
                if (time := now()) > deadline:
                    break
                append(answer)
                previous = time
            else:
                return
        finally:
            # Time that the agent couldn't run is deducted from the last move first.
            stalled, last_move = self._stopwatch.stalled_seconds(time - started), time - previous
            earlier_moves = previous - started - max(stalled - last_move, 0.0)
            self.clock.charge(earlier_moves, len(answers) - count_before)
        self.clock.charge(max(last_move - stalled, 0.0))
        append(answer)
