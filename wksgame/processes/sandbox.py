"""The bubblewrap command lines that give a program its own files and nothing else."""

import functools
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import attrs

from ..errors import BadInput
from ..text import printable
from .launch import Launch, Sandbox, child_environment
from .mounts import SandboxPaths, mount_options
from .runtimes import import_folders, system_paths

_SCRATCH_BYTES = 64 << 20  # The size of each writable folder.
# Processes and threads together. Language runtimes and pools start more of them on more cores.
_MAX_TASKS = max(128, 4 * (os.cpu_count() or 1))

_ISOLATION_OPTIONS = (
    *("--unshare-all", "--unshare-user", "--disable-userns", "--die-with-parent", "--new-session"),
    *("--uid", "65534", "--gid", "65534", "--cap-drop", "ALL", "--hostname", "sandbox"),
    # Otherwise process 1 inside would be bubblewrap, which has files from outside open.
    "--as-pid-1",
    *("--proc", "/proc", "--dev", "/dev"),
    *("--size", str(_SCRATCH_BYTES), "--tmpfs", "/tmp"),
    *("--size", str(_SCRATCH_BYTES), "--tmpfs", "/dev/shm"),
    "--clearenv",
)
# Process 1 ignores signals that it sends itself, as abort() does, so a shell is process 1 and the
# program is its child. Standard input and output pass through bubblewrap and that shell as
# descriptors 3 and 4. Only the program then holds them, so the harness sees when it closes them.
_PASS_PIPES = ("/bin/sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh")
_INIT_SCRIPT = '"$@" <&3 >&4 3<&- 4>&- & exec 3<&- 4>&-; wait $! 2>/dev/null'
_INSTALL_HINT = (
    "it needs Linux with user namespaces and bubblewrap 0.8 or later (apt-get install bubblewrap)"
)


def bubblewrap() -> str:
    """The path of a working bubblewrap. Raises `BadInput` if there is none: nothing replaces it."""
    program = shutil.which("bwrap")
    problem = _startup_problem(program) if program else "bwrap is not on the PATH"
    if problem or not program:
        raise BadInput(f"the sandbox can't start ({problem}); {_INSTALL_HINT}")
    return program


@functools.cache
def _startup_problem(program: str) -> str | None:
    """Why this bubblewrap can't start a sandbox, or None if it can."""
    system = [word for path in map(str, system_paths()) for word in ("--ro-bind", path, path)]
    try:
        trial = subprocess.run(
            [program, *_ISOLATION_OPTIONS, *system, "/bin/true"], capture_output=True, timeout=30
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    complaint = " ".join(trial.stderr.decode(errors="replace").split())
    return printable(complaint or f"status {trial.returncode}") if trial.returncode else None


def in_sandbox(launch: Launch, paths: SandboxPaths) -> Launch:
    """A sandboxed copy of `launch`, which can read only what `paths` allows."""
    program = bubblewrap()
    from .namespaces import kernel_task_limit

    mounts = mount_options(paths)
    for stand_in in sorted(Path(__file__).with_name("etc").iterdir()):
        mounts += ["--ro-bind", str(stand_in), f"/etc/{stand_in.name}"]

    folders = [*(Path(program).parent for program in launch.argv[:1])]
    folders += [
        *(each.program.parent for each in paths.installations),
        Path(sys.executable).parent,
    ]
    path = dict.fromkeys([*map(str, folders), "/usr/local/bin", "/usr/bin", "/bin"])
    environment = child_environment(
        {"PATH": ":".join(path), "HOME": "/tmp", "TMPDIR": "/tmp", "LANG": "C.UTF-8"}
    )
    # A fork server starts outside with this HOME, and there anyone can put packages in /tmp.
    environment["PYTHONNOUSERSITE"] = "1"
    if launch.module:
        environment["PYTHONPATH"] = os.pathsep.join(map(str, import_folders()))

    limits, script = launch.limits._replace(tasks=_MAX_TASKS), _INIT_SCRIPT
    if limit := kernel_task_limit(limits):  # The flag is -u in bash, and -p in dash.
        script = f"{{ ulimit -u {limit} || ulimit -p {limit}; }} 2>/dev/null; {script}"
    folder = str(launch.folder or "/tmp")
    command_prefix = [
        *_PASS_PIPES,
        program,
        *_ISOLATION_OPTIONS,
        *(word for setting in environment.items() for word in ("--setenv", *setting)),
        *mounts,
        *("--remount-ro", "/dev", "--remount-ro", "/", "--chdir", folder),
        *("--", "/bin/sh", "-c", script, "sh"),
    ]
    return attrs.evolve(launch, limits=limits, sandbox=Sandbox(command_prefix, environment, folder))


def with_python_read_only(argv: Sequence[str]) -> list[str]:
    """Wrap a fork server's command so that the Python executable is read-only to the server.

    A fork that has joined a sandbox can still reach that file through /proc/self/exe.
    """
    python = os.path.realpath(sys.executable)
    return [bubblewrap(), "--dev-bind", "/", "/", "--ro-bind", python, python, "--", *argv]
