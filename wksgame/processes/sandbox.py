"""The bubblewrap command lines that give a program its own files and nothing else."""

import functools
import os
import shutil
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import attrs

from ..errors import BadInput
from ..text import printable
from .launch import Launch, Sandbox, for_a_child
from .runtimes import import_folders, installed_with, programs_behind, python_paths, system_paths

SCRATCH_BYTES = 64 << 20
MOST_TASKS = max(128, 4 * (os.cpu_count() or 1))  # Runtimes and pools size themselves by the cores.

_WALLS = (
    *("--unshare-all", "--unshare-user", "--disable-userns", "--die-with-parent", "--new-session"),
    *("--uid", "65534", "--gid", "65534", "--cap-drop", "ALL", "--hostname", "sandbox"),
    # Otherwise process 1 inside would be bubblewrap, which still holds the outside's files.
    "--as-pid-1",
    *("--proc", "/proc", "--dev", "/dev"),
    *("--size", str(SCRATCH_BYTES), "--tmpfs", "/tmp"),
    *("--size", str(SCRATCH_BYTES), "--tmpfs", "/dev/shm"),
    "--clearenv",
)
# Process 1 is deaf to its own signals, such as that of abort(), so a shell takes that place. The
# pipes pass it and bubblewrap as 3 and 4, so that the program alone holds them, as it would
# outside.
_PASS_PIPES = ("/bin/sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh")
_FIRST_PROCESS = '"$@" <&3 >&4 3<&- 4>&- & exec 3<&- 4>&-; wait $! 2>/dev/null'
_HOW_TO_GET_IT = (
    "it needs Linux with user namespaces and bubblewrap 0.8 or later (apt-get install bubblewrap)"
)


def bubblewrap() -> str:
    """The path of a bubblewrap that works here. There is no falling back without one."""
    program = shutil.which("bwrap")
    problem = _try_out(program) if program else "bwrap is not on the PATH"
    if problem or not program:
        raise BadInput(f"the sandbox can't start ({problem}); {_HOW_TO_GET_IT}")
    return program


@functools.cache
def _try_out(program: str) -> str | None:
    system = [word for path in map(str, system_paths()) for word in ("--ro-bind", path, path)]
    try:
        trial = subprocess.run(
            [program, *_WALLS, *system, "/bin/true"], capture_output=True, timeout=30
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    said = " ".join(trial.stderr.decode(errors="replace").split())
    return printable(said or f"status {trial.returncode}") if trial.returncode else None


def in_sandbox(launch: Launch, files: Sequence[Path], hidden: Sequence[Path]) -> Launch:
    """The launch inside the walls, with `files` to read, but not the `hidden` paths within them."""
    program = bubblewrap()
    from .namespaces import kernel_task_limit

    programs = programs_behind(Path(launch.argv[0])) if launch.argv else []
    mounts = mount_options(
        [*(path for each in programs for path in installed_with(each)), *files], hidden
    )
    for own in sorted(Path(__file__).with_name("etc").iterdir()):
        mounts += ["--ro-bind", str(own), f"/etc/{own.name}"]

    folders = [*(each.parent for each in programs), Path(sys.executable).parent]
    path = dict.fromkeys([*map(str, folders), "/usr/local/bin", "/usr/bin", "/bin"])
    environment = for_a_child(
        {"PATH": ":".join(path), "HOME": "/tmp", "TMPDIR": "/tmp", "LANG": "C.UTF-8"}
    )
    environment["PYTHONNOUSERSITE"] = "1"  # A template starts outside, where /tmp is anyone's.
    if launch.module:
        environment["PYTHONPATH"] = os.pathsep.join(map(str, import_folders()))

    limits, script = launch.limits._replace(tasks=MOST_TASKS), _FIRST_PROCESS
    if most := kernel_task_limit(limits):
        script = f"{{ ulimit -u {most} || ulimit -p {most}; }} 2>/dev/null; {script}"
    folder = str(launch.folder or "/tmp")
    walls = [
        *_PASS_PIPES,
        program,
        *_WALLS,
        *(word for setting in environment.items() for word in ("--setenv", *setting)),
        *mounts,
        *("--remount-ro", "/dev", "--remount-ro", "/", "--chdir", folder),
        *("--", "/bin/sh", "-c", script, "sh"),
    ]
    return attrs.evolve(launch, limits=limits, sandbox=Sandbox(walls, environment, folder))


def with_python_read_only(argv: Sequence[str]) -> list[str]:
    """For a template whose forks join sandboxes, where /proc/self/exe still leads to the file."""
    python = os.path.realpath(sys.executable)
    return [bubblewrap(), "--dev-bind", "/", "/", "--ro-bind", python, python, "--", *argv]


def mount_options(files: Iterable[Path], hidden: Sequence[Path]) -> list[str]:
    """Options that show the system, this Python and `files`, all read-only, but not `hidden`."""
    secrets = {os.path.realpath(path) for path in hidden if path.exists()}
    wanted = (*_always_shown(tuple(sys.path)), *_with_real_paths(files))
    shown = {path: real for path, real in wanted if real not in secrets}
    mounts, sealed_masks = [], []
    for path, real in shown.items():
        is_covered = any(_is_within(path, other) for other in shown)
        if not is_covered or any(_is_within(real, secret) for secret in secrets):
            # A link, such as /bin to /usr/bin, is much quicker to make than a mount.
            is_link = path.count("/") == 1 and real == f"/usr{path}"
            mounts.append(
                (path, ["--symlink", real, path] if is_link else ["--ro-bind", path, path])
            )
        for secret in (secret for secret in secrets if _is_within(secret, real)):
            inside = os.path.join(path, os.path.relpath(secret, real))
            if os.path.isdir(secret):
                mounts.append((inside, ["--tmpfs", inside]))
                sealed_masks += ["--remount-ro", inside]
            else:
                mounts.append((inside, ["--ro-bind", os.devnull, inside]))
    mounts.sort(key=lambda mount: (mount[0].count("/"), mount[0]))
    return [*(word for _, words in mounts for word in words), *sealed_masks]


@functools.lru_cache(maxsize=1)
def _always_shown(import_path: tuple[str, ...]) -> list[tuple[str, str]]:
    return _with_real_paths([*system_paths(), *python_paths()])


def _with_real_paths(paths: Iterable[Path]) -> list[tuple[str, str]]:
    return [(str(path), os.path.realpath(path)) for path in paths if path.exists()]


def _is_within(path: str, folder: str) -> bool:
    return path != folder and path.startswith(f"{folder.rstrip('/')}/")
