"""Time in which a task was ready but could not run, for which its agent is not charged."""

import contextlib
import os
import threading
import time
from collections.abc import Iterator

import trio

_PULSE = 0.05
_MARK_EVERY = 0.005
_NEGLIGIBLE = 0.001


class _Pulse:
    """Notices when the whole process stands still, from a thread that should wake regularly."""

    def __init__(self) -> None:
        self._last = time.monotonic(), time.process_time(), 0.0
        self._users = 0
        self._is_beating = False
        self._lock = threading.Lock()

    def _reading(self) -> tuple[float, float, float]:
        then, used, paused = self._last
        now, cpu = time.monotonic(), time.process_time()
        # If the process has worked meanwhile, then something only kept the thread waiting.
        return now, cpu, paused + max(now - then - 2 * _PULSE - (cpu - used), 0.0)

    @property
    def paused_seconds(self) -> float:
        return self._reading()[2]

    def _beat(self) -> None:
        while True:
            time.sleep(_PULSE)
            with self._lock:
                self._last = self._reading()
                if not self._users:
                    self._is_beating = False
                    return

    @contextlib.contextmanager
    def beating(self) -> Iterator[None]:
        with self._lock:
            self._users += 1
            if not self._is_beating:
                self._last, self._is_beating = self._reading(), True
                threading.Thread(target=self._beat, name="wksgame pulse", daemon=True).start()
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1


pulse = _Pulse()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=pulse.__init__)  # type: ignore[misc]


def _seconds_without_a_core() -> float:
    try:
        with open("/proc/thread-self/schedstat", "rb", buffering=0) as file:
            return int(file.read().split()[1]) / 1e9
    except (OSError, IndexError):
        return 0.0


class Stopwatch:
    """Times an agent's calls by trio's clock, while the `pulse` is beating."""

    def __init__(self) -> None:
        clock = trio.lowlevel.current_clock()
        self.now = clock.current_time
        self._is_real = not hasattr(clock, "jump")  # Nothing holds up a mock clock.
        self._next_mark = -float("inf")
        self._mark = 0.0, 0.0

    def _reading(self) -> tuple[float, float]:
        return pulse.paused_seconds + _seconds_without_a_core(), time.thread_time()

    def start(self) -> float:
        """The time. A reading costs more than most moves, so a recent one will do."""
        if (now := self.now()) > self._next_mark and self._is_real:
            self._mark = self._reading()
            now = self.now()
            self._next_mark = now + _MARK_EVERY
        return now

    def excused(self, elapsed: float) -> float:
        """How much of the time since the start is not the agent's."""
        if elapsed < _NEGLIGIBLE or not self._is_real:
            return 0.0
        lost, used = (
            after - before for after, before in zip(self._reading(), self._mark, strict=True)
        )
        self._next_mark = -float("inf")
        return max(min(lost, elapsed - used), 0.0)

    def since(self, started: float) -> float:
        elapsed = self.now() - started
        return elapsed - self.excused(elapsed)
