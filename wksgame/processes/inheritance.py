"""What a fork takes from its fork server and can't renew. If that changes, a new server starts."""

import contextlib
import os
import re
import sys
from pathlib import Path

import psutil

from .launch import Launch
from .runtimes import package_folders

# Python and its libraries read such variables as they load.
_STARTUP_VARIABLES = (
    *("PYTHON", "HOME", "LANG", "LC_", "LOCPATH", "TZ", "LD_", "GLIBC_", "GCONV_", "MALLOC_"),
    *("NPY_", "NUMPY_", "NUMBA_", "OPENBLAS_", "GOTO", "MKL_", "OMP_", "OPENSSL_", "SETUPTOOLS_"),
)
_INHERITED_STATUS = re.compile(
    rb"(?m)^(?:Umask|Uid|Gid|Groups|SigBlk|SigIgn|Cap|NoNewPrivs|Seccomp|THP|\w+_allowed).*"
)


def inherited_settings() -> tuple[object, ...]:
    """The settings that a process would inherit if this thread started it now."""
    return (
        *_INHERITED_STATUS.findall(_from_proc("status")),
        *map(_from_proc, ("limits", "cgroup", "oom_score_adj", "personality", "coredump_filter")),
        os.getpriority(os.PRIO_PROCESS, 0),
        os.sched_getscheduler(0),
        frozenset(os.sched_getaffinity(0)),
        psutil.Process().ionice(),
    )


def _from_proc(name: str) -> bytes:
    for owner in ("thread-self", "self"):
        with contextlib.suppress(OSError):
            return Path("/proc", owner, name).read_bytes()
    return b""


def startup_inputs(launch: Launch) -> tuple[object, ...]:
    """What decides how a new interpreter for this launch would set itself up."""
    variables = [v for v in launch.environment.items() if v[0].startswith(_STARTUP_VARIABLES)]
    # Installing a package can add a .pth file, which Python reads only as it starts.
    installed = [path.stat().st_mtime_ns for path in package_folders() if path.exists()]
    return sys.executable, frozenset(variables), startup_folder(launch), *installed


def startup_folder(launch: Launch) -> Path | None:
    """The child's working folder if it matters, since Python resolves PYTHONPATH as it starts."""
    listed = launch.environment.get("PYTHONPATH")
    if launch.module and listed and not all(map(os.path.isabs, listed.split(os.pathsep))):
        return launch.folder or Path.cwd()
    return None
