"""How many matches this machine can play at once."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import psutil


def usable_cores() -> int:
    """Seats think one at a time, so a match needs one real core."""
    cores = psutil.cpu_count(logical=False) or os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        cores = min(cores, len(os.sched_getaffinity(0)))
    return max(min([cores, *quotas(Path("/"))]), 1)


def quotas(root: Path) -> Iterator[int]:
    """The whole cores that each cgroup around this process allows, in either version."""
    memberships = []
    with contextlib.suppress(OSError):
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, place in (line.split(":", 2) for line in memberships):
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        own = Path(place.lstrip("/"))
        # In a container, the top of the hierarchy is often the process's own group.
        for mount in {controllers, "cpu"} if controllers else {""}:
            for group in (own, *own.parents):
                with contextlib.suppress(OSError, ValueError):  # No such group, or no quota.
                    folder = root / "sys/fs/cgroup" / mount / group
                    quota, period = " ".join((folder / name).read_text() for name in files).split()
                    if int(quota) > 0:
                        yield int(quota) // int(period)
