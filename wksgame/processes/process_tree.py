"""The processes below a warden: who they are, what they use, and ending them.

On Linux this reads /proc itself. A census by psutil walks every process on the machine, which is
too slow between two moves, and it takes a process whose first thread has ended for dead.
"""

import contextlib
import os
import signal
import time
from collections.abc import Iterator
from typing import NamedTuple

HAS_PROC = os.path.exists("/proc/thread-self/children")

_PAGE = 4096
_ROUNDING = 0.03  # The time of helpers that have ended is given in hundredths of a second.


class Member(NamedTuple):
    pid: int
    threads: list[str]  # Their folders in /proc, or one placeholder without it.


class Usage(NamedTuple):
    cpu_seconds: float
    wants_a_core: bool  # Some thread is running, or is ready to.


def _read(path: str) -> bytes:
    """Nothing, if the process has gone."""
    content = b""
    try:
        file = os.open(path, os.O_RDONLY)
        try:
            while len(more := os.read(file, 1 << 16)) > _PAGE // 2:  # /proc gives a page at a time.
                content += more
        finally:
            os.close(file)
    except OSError:
        return b""
    return content + more


def _threads(pid: int) -> list[str]:
    try:
        return [f"/proc/{pid}/task/{thread}" for thread in os.listdir(f"/proc/{pid}/task")]
    except OSError:
        return []


def descendants_of(supervisor: int) -> list[Member]:
    """Every process below `supervisor`, parents first."""
    if not HAS_PROC:
        import psutil

        with contextlib.suppress(psutil.Error):
            return [
                Member(p.pid, [""]) for p in psutil.Process(supervisor).children(recursive=True)
            ]
        return []
    family = [Member(supervisor, _threads(supervisor))]
    for member in family:
        for thread in member.threads:
            children = map(int, _read(f"{thread}/children").split())
            family += [Member(pid, _threads(pid)) for pid in children]
    return family[1:]


def kill_descendants(supervisor: int) -> bool:
    """Kill every process below `supervisor`. False if there is none, not even a dead one to reap."""
    family = descendants_of(supervisor)
    for member in family:
        with contextlib.suppress(OSError):
            os.kill(member.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    return bool(family)


def resident_bytes(member: Member) -> int:
    """Quick, but a page that processes share counts in each."""
    if not HAS_PROC:
        import psutil

        with contextlib.suppress(psutil.Error):
            return psutil.Process(member.pid).memory_info().rss
        return 0
    for thread in member.threads:  # One that has ended shows no memory.
        if (sizes := _read(f"{thread}/statm").split()) and int(sizes[1]):
            return int(sizes[1]) * os.sysconf("SC_PAGE_SIZE")
    return 0


def proportional_bytes(member: Member) -> int:
    """Slow, but a shared page is split among its sharers, where the system tells."""
    for thread in member.threads if HAS_PROC else ():
        if pss := _read(f"{thread}/smaps_rollup").partition(b"\nPss:")[2]:
            return int(pss.split()[0]) << 10
    return resident_bytes(member)


def _status(folder: str) -> list[bytes]:
    """The fields of `stat` from the state on. The name before them may hold anything."""
    return _read(f"{folder}/stat").rpartition(b")")[2].split()


def _reaped_seconds(status: list[bytes]) -> float:
    return sum(map(int, status[13:15])) / os.sysconf("SC_CLK_TCK")


def _usages(supervisor: int) -> Iterator[Usage]:
    if not HAS_PROC:
        import psutil

        for member in descendants_of(supervisor):
            with contextlib.suppress(psutil.Error):
                yield Usage(sum(psutil.Process(member.pid).cpu_times()[:4]), False)
        return
    yield Usage(_reaped_seconds(_status(f"/proc/{supervisor}/task/{supervisor}")), False)
    for pid, threads in descendants_of(supervisor):
        states = [status for thread in threads if (status := _status(thread))]
        with contextlib.suppress(OSError, IndexError):
            own = time.clock_gettime((~pid << 3) | 2)  # What clock_getcpuclockid(pid) gives.
            yield Usage(own + _reaped_seconds(states[0]), any(s[0] == b"R" for s in states))


class CpuMeter:
    """Reads what a family has used since the last reading."""

    def __init__(self, supervisor: int) -> None:
        self._warden = supervisor
        # A warden may have had other children before.
        self._total = (
            _reaped_seconds(_status(f"/proc/{supervisor}/task/{supervisor}")) if HAS_PROC else 0.0
        )

    def _sum(self) -> Usage:
        usages = list(_usages(self._warden))
        return Usage(sum(u.cpu_seconds for u in usages), any(u.wants_a_core for u in usages))

    def read(self) -> Usage:
        now = self._sum()
        if now.cpu_seconds < self._total - _ROUNDING:
            # Either a helper ended during the census, or its time went with it for good.
            now = self._sum()
            self._total = min(self._total, now.cpu_seconds + _ROUNDING)
        used = max(now.cpu_seconds - self._total, 0.0)
        self._total += used
        return Usage(used, now.wants_a_core)
