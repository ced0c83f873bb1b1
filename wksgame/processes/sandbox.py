"""The bubblewrap command line that gives a program its own files and nothing else."""

import functools
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..errors import BadInput
from ..text import printable

SCRATCH_BYTES = 64 << 20

_SYSTEM = (
    *("/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64"),
    *("/etc/alternatives", "/etc/ld.so.cache"),
)
_WALLS = (
    *("--unshare-all", "--unshare-user", "--disable-userns", "--die-with-parent", "--new-session"),
    *("--uid", "65534", "--gid", "65534", "--cap-drop", "ALL", "--hostname", "sandbox"),
    # Otherwise process 1 inside would be bubblewrap, with these arguments and our environment.
    "--as-pid-1",
    *("--proc", "/proc", "--dev", "/dev", "--size", str(SCRATCH_BYTES), "--tmpfs", "/tmp"),
    "--clearenv",
)
_SEAL = ("--remount-ro", "/dev", "--remount-ro", "/", "--chdir", "/tmp")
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
    system = [word for path in _SYSTEM for word in ("--ro-bind-try", path, path)]
    try:
        trial = subprocess.run(
            [program, *_WALLS, *system, *_SEAL, "/bin/true"], capture_output=True, timeout=30
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    said = " ".join(trial.stderr.decode(errors="replace").split())
    return printable(said or f"status {trial.returncode}") if trial.returncode else None


def sandboxed(
    argv: Sequence[str], files: Sequence[Path], hidden: Sequence[Path], *, imports_wksgame: bool
) -> list[str]:
    """`argv` inside the walls, with `files` to read. `hidden` paths stay so even within those."""
    secrets = {path.resolve() for path in hidden if path.exists()}
    needed = [*map(Path, _SYSTEM), *_python_paths(), *_runtime_of(Path(argv[0]))]
    shown = {path for path in (*needed, *files) if path.exists() and path.resolve() not in secrets}
    mounts = [(path, ["--ro-bind", str(path), str(path)]) for path in _outermost(shown, secrets)]
    sealed_masks = []
    for folder in shown:
        for secret in secrets:
            if secret.is_relative_to(folder.resolve()):
                inside = folder / secret.relative_to(folder.resolve())
                mask = ["--tmpfs"] if secret.is_dir() else ["--ro-bind", os.devnull]
                mounts.append((inside, [*mask, str(inside)]))
                if secret.is_dir():
                    sealed_masks += ["--remount-ro", str(inside)]
    mounts.sort(key=lambda mount: (len(mount[0].parts), mount[0]))

    environment = {
        "PATH": f"{Path(argv[0]).parent}:/usr/local/bin:/usr/bin:/bin",
        "HOME": "/tmp",
        "TMPDIR": "/tmp",
        "LANG": "C.UTF-8",
        "OPENBLAS_NUM_THREADS": "1",
    }
    if imports_wksgame:
        environment["PYTHONPATH"] = os.pathsep.join(map(str, _import_folders()))
    return [
        bubblewrap(),
        *_WALLS,
        *(word for setting in environment.items() for word in ("--setenv", *setting)),
        *(word for _, words in mounts for word in words),
        *sealed_masks,
        *_SEAL,
        "--",
        *argv,
    ]


def _outermost(paths: set[Path], secrets: set[Path]) -> Iterator[Path]:
    """The paths that another's mount doesn't already show."""
    for path in paths:
        cover = next((above for above in path.parents if above in paths), None)
        if cover is None or secrets.intersection(path.resolve().parents):
            yield path


def _import_folders() -> list[Path]:
    installed = [Path(p) for p in sys.path if Path(p).name in ("site-packages", "dist-packages")]
    return [*installed, Path(__file__).parents[2]]


def _python_paths() -> Iterator[Path]:
    """This interpreter and its libraries. A prefix may be a home folder, so only parts show."""
    for prefix in {sys.prefix, sys.base_prefix}:
        yield from (Path(prefix, part) for part in ("bin", "lib", "lib64", "pyvenv.cfg"))
    yield from _import_folders()[:-1]
    yield Path(__file__).parents[1]


def _runtime_of(program: Path) -> Iterator[Path]:
    """A program, the links that lead to it, and the libraries installed with it."""
    yield program
    if program.parent.name == "shims":  # A version manager's, which needs the manager.
        yield program.parent.parent
    elif program.parent.name == "bin":
        yield from (program.parent.parent / part for part in ("lib", "pyvenv.cfg"))
    if program.is_symlink():
        yield from _runtime_of(Path(os.path.normpath(program.parent / program.readlink())))
