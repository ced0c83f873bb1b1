"""Timing an agent that runs in the harness's process.

The agent is not charged for stalls: time when the process was suspended or waiting for a core.
"""

import contextlib
import os
import threading
import time
from collections.abc import Iterator

import trio

_HEARTBEAT_SECONDS = 0.05
_BASELINE_MAX_AGE = 0.005  # Seconds for which the stopwatch reuses a reading.
_NEGLIGIBLE_SECONDS = 0.001  # A shorter call is not worth checking for stalls.


class _PauseDetector:
    """Measures how long the process was suspended, by how late a heartbeat thread wakes."""

    def __init__(self) -> None:
        self._last = time.monotonic(), time.process_time(), 0.0
        self._users = 0
        self._is_beating = False
        self._lock = threading.Lock()

    def _reading(self) -> tuple[float, float, float]:
        """The wall-clock time, the process's CPU time, and the total seconds of pauses so far."""
        then, cpu_then, paused = self._last
        now, cpu = time.monotonic(), time.process_time()
        # While the process used CPU time it was not suspended, even if the thread was kept waiting.
        return now, cpu, paused + max(now - then - 2 * _HEARTBEAT_SECONDS - (cpu - cpu_then), 0.0)

    @property
    def paused_seconds(self) -> float:
        return self._reading()[2]

    def _beat(self) -> None:
        while True:
            time.sleep(_HEARTBEAT_SECONDS)
            with self._lock:
                self._last = self._reading()
                if not self._users:
                    self._is_beating = False
                    return

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        with self._lock:
            self._users += 1
            if not self._is_beating:
                self._last, self._is_beating = self._reading(), True
                threading.Thread(target=self._beat, name="wksgame heartbeat", daemon=True).start()
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1


pause_detector = _PauseDetector()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=pause_detector.__init__)  # type: ignore[misc]


def _core_wait_seconds() -> float:
    try:
        with open("/proc/thread-self/schedstat", "rb", buffering=0) as file:
            return int(file.read().split()[1]) / 1e9
    except (OSError, IndexError):
        return 0.0


class Stopwatch:
    """Times an agent's calls by trio's clock, less any stalls. `pause_detector` must be running."""

    def __init__(self) -> None:
        clock = trio.lowlevel.current_clock()
        self.now = clock.current_time
        self._is_real = not hasattr(clock, "jump")  # A mock clock, which can jump, never stalls.
        self._baseline_expiry = -float("inf")
        self._baseline = 0.0, 0.0

    def _reading(self) -> tuple[float, float]:
        """This thread's total seconds of stalls, and its CPU time."""
        return pause_detector.paused_seconds + _core_wait_seconds(), time.thread_time()

    def start(self) -> float:
        """Return the time. A baseline reading costs more than most moves, so it may be reused."""
        if (now := self.now()) > self._baseline_expiry and self._is_real:
            self._baseline = self._reading()
            now = self.now()
            self._baseline_expiry = now + _BASELINE_MAX_AGE
        return now

    def stalled_seconds(self, elapsed: float) -> float:
        """How much of the `elapsed` seconds since `start` the agent was unable to run."""
        if elapsed < _NEGLIGIBLE_SECONDS or not self._is_real:
            return 0.0
        (stalled, cpu), (stalled_before, cpu_before) = self._reading(), self._baseline
        self._baseline_expiry = -float("inf")
        return max(min(stalled - stalled_before, elapsed - (cpu - cpu_before)), 0.0)

    def since(self, started: float) -> float:
        elapsed = self.now() - started
        return elapsed - self.stalled_seconds(elapsed)
