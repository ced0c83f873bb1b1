"""How many matches this machine can play at once."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import psutil


def usable_cores() -> int:
    """The physical cores that this process may use. A match needs one, as its agents take turns."""
    cores = psutil.cpu_count(logical=False) or os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        cores = min(cores, len(os.sched_getaffinity(0)))
    return max(min([cores, *cgroup_quotas(Path("/"))]), 1)


def cgroup_quotas(root: Path) -> Iterator[int]:
    """The CPU quota, in whole cores, of each cgroup (v1 or v2) that contains this process."""
    memberships = []
    with contextlib.suppress(OSError):
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, group_path in (line.split(":", 2) for line in memberships):
        if controllers and "cpu" not in controllers.split(","):
            continue
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        own_group = Path(group_path.lstrip("/"))
        # In a container, the top of the hierarchy is often the process's own group.
        for mount in {controllers, "cpu"} if controllers else {""}:
            for group in (own_group, *own_group.parents):
                with contextlib.suppress(OSError, ValueError):  # No such group, or no quota.
                    folder = root / "sys/fs/cgroup" / mount / group
                    quota, period = " ".join((folder / name).read_text() for name in files).split()
                    if int(quota) > 0:
                        yield int(quota) // int(period)
