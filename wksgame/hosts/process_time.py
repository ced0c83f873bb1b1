"""Measuring the time to charge to an agent that runs in a child process.

The agent pays for the CPU time of all its threads and subprocesses, even between its turns, and for
sleeping while an answer is due. It doesn't pay while it waits for a core, while the harness is
suspended, or while its answer lies unread.

A reading of the CPU meter takes longer than a quick move. So a quick reply is charged by the wall
clock, and an occasional reading finds any CPU time that is still unpaid.
"""

from collections.abc import Awaitable, Callable
from time import monotonic
from typing import TypeVar

import trio

from ..game.clocks import Clock
from ..processes.process_tree import CpuMeter

_T = TypeVar("_T")

_QUICK_REPLY_SECONDS = 0.0014
_SECONDS_BETWEEN_READINGS = 0.1
_MIN_POLL, _MAX_POLL = 0.002, 0.02  # Seconds between readings while a slow reply is awaited.
_QUICK_REPLIES_PER_YIELD = 64  # Quick replies bypass the event loop, which other tasks need.
_METER_LAG_SECONDS = 0.01  # The kernel updates a running thread's CPU time only this often.


class OutOfTime(Exception):
    """The agent has used `seconds`, which is more than it was allowed."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds


class ProcessTimer:
    def __init__(self, supervisor_pid: int, clock: Clock) -> None:
        self._meter, self._clock = CpuMeter(supervisor_pid), clock
        self._next_reading = 0.0
        self._paid, self._moves = 0.0, 0  # Seconds and moves charged since the last reading.
        self._is_asleep = False
        self.worked_off_turn = False  # Whether work between turns used much of a move's time.

    def charge_quick_reply(self, asked_at: float) -> bool:
        """Charge a reply that came without awaiting. True if the caller should yield to trio."""
        now = monotonic()
        seconds = now - asked_at
        if seconds <= _QUICK_REPLY_SECONDS and now < self._next_reading:
            self._clock.charge(seconds)
            self._paid += seconds
            self._moves += 1
            return self._moves % _QUICK_REPLIES_PER_YIELD == 0
        if seconds > _QUICK_REPLY_SECONDS:
            seconds = 0.0  # The harness was delayed, so only the meter can tell the agent's time.
        self._paid += seconds
        self._clock.charge(seconds + self._settle())
        return True

    def charge_unpaid_time(self) -> None:
        """Charge unpaid CPU time to the earlier moves, so that none falls on the next move."""
        self._clock.charge_earlier_moves(self._settle())

    def _settle(self) -> float:
        """Read the meter, and divide the unpaid CPU time among the moves since the last reading.

        The earlier moves are charged here. The current move's share is returned.
        """
        used, is_runnable = self._meter.read()
        unpaid = max(used - self._paid, 0.0)
        share = unpaid / (self._moves + 1)
        self._clock.charge_earlier_moves(unpaid - share)
        self._paid, self._moves = min(max(self._paid - used, 0.0), _METER_LAG_SECONDS), 0
        self._next_reading = monotonic() + _SECONDS_BETWEEN_READINGS
        self._is_asleep = not is_runnable
        self.worked_off_turn = share > self._clock.allowance() / 10 and not self._clock.starting
        return share

    async def timed(
        self, wait: Callable[[], Awaitable[_T]], allowance: float | None = None
    ) -> tuple[_T, float]:
        """Return the result of `wait()` and the seconds to charge for it, or raise `OutOfTime`.

        The time allowed is `allowance` if that is given, and otherwise what the clock allows.
        """
        owed = self._settle()
        allowed = self._clock.allowance() if allowance is None else allowance + owed
        used, waited = 0.0, 0.001  # The caller has already waited this long for a quick reply.
        slept = waited if self._is_asleep else 0.0
        last_poll, interval = monotonic(), _MIN_POLL

        def seconds_to_charge() -> float:
            nonlocal used, slept, waited, last_poll
            now, usage = monotonic(), self._meter.read()
            if self._is_asleep:  # The cap leaves out time for which the harness was suspended.
                slept += min(now - last_poll, 2 * interval)
            used, waited, last_poll = used + usage.cpu_seconds, waited + now - last_poll, now
            self._is_asleep = not usage.is_runnable
            # CPU time counts in full. Sleep adds to it only up to the time on the wall clock.
            return owed + max(used, min(used + slept, waited))

        async def cancel_when_late() -> None:
            nonlocal interval
            seconds = owed
            while seconds <= allowed:
                interval = max(min(waited / 4, _MAX_POLL, allowed - seconds), _MIN_POLL)
                await trio.sleep(interval)
                seconds = seconds_to_charge()
            nursery.cancel_scope.cancel()

        replies = []
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(cancel_when_late)
                replies.append(await wait())
                nursery.cancel_scope.cancel()
        except ExceptionGroup as group:
            raise group.exceptions[0] from None
        seconds = seconds_to_charge()
        self._next_reading = last_poll + _SECONDS_BETWEEN_READINGS
        if not replies:
            raise OutOfTime(seconds)
        return replies[0], seconds
