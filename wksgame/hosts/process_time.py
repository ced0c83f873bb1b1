"""What an agent in a process is charged.

It pays for the CPU time of all its threads and helpers, whenever they use it, and for the time that
it sleeps on a question. It doesn't pay while it is ready but has no core, while the harness is
paused, or while its answer lies unread.
"""

from collections.abc import Awaitable, Callable
from time import monotonic
from typing import TypeVar

import trio

from ..game.clocks import Clock
from ..processes.process_tree import CpuMeter

_T = TypeVar("_T")

_PROMPT = 0.0014  # A reply this quick is charged as it was timed, since a reading costs more.
_READING_EVERY = 0.1
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.002, 0.02
_PROMPT_IN_A_ROW = 64
_METER_LAG = 0.01  # The kernel adds up a running thread's time only now and then.


class Overdue(Exception):
    """The allowance has run out."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds


class ProcessTimer:
    def __init__(self, supervisor_pid: int, clock: Clock) -> None:
        self._meter, self._clock = CpuMeter(supervisor_pid), clock
        self._next_reading = 0.0
        self._paid, self._moves = 0.0, 0  # Since the last reading.
        self._is_asleep = False
        self.worked_off_turn = False

    def charge_prompt(self, asked: float) -> bool:
        """Charge a reply that the event loop wasn't needed for. True if the loop is due a turn."""
        now = monotonic()
        seconds = now - asked
        if seconds <= _PROMPT and now < self._next_reading:
            self._clock.charge(seconds)
            self._paid += seconds
            self._moves += 1
            return self._moves % _PROMPT_IN_A_ROW == 0
        seconds = (
            seconds if seconds <= _PROMPT else 0.0
        )  # Or else it was the harness that was late.
        self._paid += seconds
        self._clock.charge(seconds + self._settle())
        return True

    def catch_up(self) -> None:
        """Charge what is unpaid to the steps so far, so that none of it falls on the next."""
        self._clock.charge_earlier_moves(self._settle())

    def _settle(self) -> float:
        """Spread the CPU time that is still unpaid over the moves since the last reading, and
        return the share of the current one."""
        used, wants_a_core = self._meter.read()
        unpaid = max(used - self._paid, 0.0)
        share = unpaid / (self._moves + 1)
        self._clock.charge_earlier_moves(unpaid - share)
        self._paid, self._moves = min(max(self._paid - used, 0.0), _METER_LAG), 0
        self._next_reading = monotonic() + _READING_EVERY
        self._is_asleep = not wants_a_core
        self.worked_off_turn = share > self._clock.allowance() / 10 and not self._clock.starting
        return share

    async def timed(
        self, wait: Callable[[], Awaitable[_T]], allowance: float | None = None
    ) -> tuple[_T, float]:
        """What `wait` gives and the seconds to charge for it, or `Overdue`.

        Any `allowance` takes the place of the clock's.
        """
        owed = self._settle()
        allowed = self._clock.allowance() if allowance is None else allowance + owed
        used, waited = 0.0, 0.001  # That is how long a prompt reply was waited for.
        slept = waited if self._is_asleep else 0.0
        last_look, pause = monotonic(), _SHORTEST_PAUSE

        def look() -> float:
            nonlocal used, slept, waited, last_look
            now, usage = monotonic(), self._meter.read()
            if self._is_asleep:  # A look that comes very late means that the harness was held up.
                slept += min(now - last_look, 2 * pause)
            used, waited, last_look = used + usage.cpu_seconds, waited + now - last_look, now
            self._is_asleep = not usage.wants_a_core
            return owed + max(used, min(used + slept, waited))

        async def watch() -> None:
            nonlocal pause
            seconds = owed
            while seconds <= allowed:
                pause = max(min(waited / 4, _LONGEST_PAUSE, allowed - seconds), _SHORTEST_PAUSE)
                await trio.sleep(pause)
                seconds = look()
            nursery.cancel_scope.cancel()

        replies = []
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(watch)
                replies.append(await wait())
                nursery.cancel_scope.cancel()
        except ExceptionGroup as group:
            raise group.exceptions[0] from None
        seconds = look()
        self._next_reading = last_look + _READING_EVERY
        if not replies:
            raise Overdue(seconds)
        return replies[0], seconds
