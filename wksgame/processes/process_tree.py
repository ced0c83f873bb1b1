"""Listing, measuring and killing the descendants of a supervisor (the parent of a child process).

On Linux this module reads /proc directly. psutil scans every process on the machine, which is too
slow to do between two moves, and it treats a process as dead once its main thread has ended.
"""

import contextlib
import os
import signal
import time
from collections.abc import Iterator
from typing import NamedTuple

HAS_PROC = os.path.exists("/proc/thread-self/children")

_PAGE_BYTES = 4096
_ROUNDING_SECONDS = 0.03  # /proc rounds the CPU time of ended processes to hundredths of a second.


class ProcessInfo(NamedTuple):
    pid: int
    threads: list[str]  # Each thread's folder in /proc. Without /proc, one empty string.


class CpuUsage(NamedTuple):
    cpu_seconds: float
    is_runnable: bool  # Whether some thread is running or waiting for a core.


def _read_proc(path: str) -> bytes:
    """The content of a file in /proc, which is empty if its process has ended."""
    content = b""
    try:
        file = os.open(path, os.O_RDONLY)
        try:
            # /proc gives about a page a read, so a much shorter read is the last.
            while len(more := os.read(file, 1 << 16)) > _PAGE_BYTES // 2:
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


def descendants_of(supervisor: int) -> list[ProcessInfo]:
    """Every process below `supervisor`, parents first."""
    if not HAS_PROC:
        import psutil

        with contextlib.suppress(psutil.Error):
            children = psutil.Process(supervisor).children(recursive=True)
            return [ProcessInfo(child.pid, [""]) for child in children]
        return []
    tree = [ProcessInfo(supervisor, _threads(supervisor))]
    for process in tree:
        for thread in process.threads:
            pids = map(int, _read_proc(f"{thread}/children").split())
            tree += [ProcessInfo(pid, _threads(pid)) for pid in pids]
    return tree[1:]


def kill_descendants(supervisor: int) -> bool:
    """Kill every process below `supervisor`. Returns whether there was any, counting zombies."""
    descendants = descendants_of(supervisor)
    for process in descendants:
        with contextlib.suppress(OSError):
            os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    return bool(descendants)


def resident_bytes(process: ProcessInfo) -> int:
    """The resident set size. It is quick to read, but counts a shared page in every process."""
    if not HAS_PROC:
        import psutil

        with contextlib.suppress(psutil.Error):
            return psutil.Process(process.pid).memory_info().rss
        return 0
    for thread in process.threads:  # A thread that has ended shows no memory, so try each.
        if (sizes := _read_proc(f"{thread}/statm").split()) and int(sizes[1]):
            return int(sizes[1]) * os.sysconf("SC_PAGE_SIZE")
    return 0


def proportional_bytes(process: ProcessInfo) -> int:
    """The proportional set size, if available. It is slow to read, but divides up shared pages."""
    for thread in process.threads if HAS_PROC else ():
        if pss := _read_proc(f"{thread}/smaps_rollup").partition(b"\nPss:")[2]:
            return int(pss.split()[0]) << 10
    return resident_bytes(process)


def _stat_fields(folder: str) -> list[bytes]:
    """The fields of `stat` that follow the program's name, which may itself contain spaces."""
    return _read_proc(f"{folder}/stat").rpartition(b")")[2].split()


def _reaped_seconds(stat: list[bytes]) -> float:
    """The CPU time of the children that a process has reaped: `cutime` plus `cstime`."""
    return sum(map(int, stat[13:15])) / os.sysconf("SC_CLK_TCK")


def _usages(supervisor: int) -> Iterator[CpuUsage]:
    if not HAS_PROC:
        import psutil

        for process in descendants_of(supervisor):
            with contextlib.suppress(psutil.Error):
                yield CpuUsage(sum(psutil.Process(process.pid).cpu_times()[:4]), False)
        return
    yield CpuUsage(_reaped_seconds(_stat_fields(f"/proc/{supervisor}/task/{supervisor}")), False)
    for pid, threads in descendants_of(supervisor):
        stats = [stat for thread in threads if (stat := _stat_fields(thread))]
        with contextlib.suppress(OSError, IndexError):
            own = time.clock_gettime((~pid << 3) | 2)  # What clock_getcpuclockid(pid) gives.
            yield CpuUsage(own + _reaped_seconds(stats[0]), any(s[0] == b"R" for s in stats))


class CpuMeter:
    """Measures the CPU time that a supervisor's descendants have used since the last `read`."""

    def __init__(self, supervisor: int) -> None:
        self._supervisor = supervisor
        # A supervisor is reused, so the time of its earlier children must not count.
        stat = _stat_fields(f"/proc/{supervisor}/task/{supervisor}")
        self._total = _reaped_seconds(stat) if HAS_PROC else 0.0

    def _sum(self) -> CpuUsage:
        usages = list(_usages(self._supervisor))
        return CpuUsage(sum(u.cpu_seconds for u in usages), any(u.is_runnable for u in usages))

    def read(self) -> CpuUsage:
        now = self._sum()
        if now.cpu_seconds < self._total - _ROUNDING_SECONDS:
            # The total fell. Either a process ended during the scan, which a second scan corrects,
            # or a process ended without its time being added to its parent's.
            now = self._sum()
            self._total = min(self._total, now.cpu_seconds + _ROUNDING_SECONDS)
        used = max(now.cpu_seconds - self._total, 0.0)
        self._total += used
        return CpuUsage(used, now.is_runnable)
