"""How many matches this machine can play at once."""

import contextlib
import os
from pathlib import Path

import psutil


def usable_cores() -> int:
    """Seats think one at a time, so a match needs one real core, and sound agents keep time."""
    cores = psutil.cpu_count(logical=False) or os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        cores = min(cores, len(os.sched_getaffinity(0)))
    with contextlib.suppress(OSError, ValueError):  # A container's quota, if it has one.
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        cores = min(cores, int(quota) // int(period))
    return max(cores, 1)
