"""The files that programs need in order to run, apart from their own."""

import functools
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

_SYSTEM = ("/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64")
# Settings that runtimes keep under /etc. The rest of it may hold the machine's secrets.
_SETTINGS = (
    *("alternatives", "ld.so.cache", "localtime", "timezone", "mime.types", "ssl/openssl.cnf"),
    *("java*", "ssl/certs/java", "pki/java", "crypto-policies"),
    *("python3*", "perl", "php", "R", "julia", "mono", "dotnet", "octave"),
)


@functools.cache
def system_paths() -> tuple[Path, ...]:
    settings = (path for pattern in _SETTINGS for path in sorted(Path("/etc").glob(pattern)))
    return tuple(path for path in (*map(Path, _SYSTEM), *settings) if path.exists())


def import_folders() -> list[Path]:
    """Where this interpreter finds installed packages, and wksgame."""
    installed = [Path(p) for p in sys.path if Path(p).name in ("site-packages", "dist-packages")]
    return [*installed, Path(__file__).parents[2]]


def python_paths() -> Iterator[Path]:
    """This interpreter and its libraries. A prefix may be a home folder, so only parts show."""
    for prefix in {sys.prefix, sys.base_prefix}:
        yield from (Path(prefix, part) for part in ("bin", "lib", "lib64", "pyvenv.cfg"))
    yield from import_folders()[:-1]
    yield Path(__file__).parents[1]


def programs_behind(program: Path) -> list[Path]:
    """A program, and in turn what it is a link to, a script for, or a virtual environment of."""
    found = [program]
    for each in found:
        found += [
            behind
            for behind in _next_programs(each)
            if behind not in found and os.path.isfile(behind) and os.access(behind, os.X_OK)
        ]
    return found


def _next_programs(program: Path) -> Iterator[Path]:
    if program.is_symlink():
        yield Path(os.path.normpath(program.parent / program.readlink()))
    if (line := _start_of(program).partition("\n")[0]).startswith("#!"):
        interpreter, *words = line[2:].split() or [""]
        yield Path(os.path.abspath(interpreter))
        names = [word for word in words if not word.startswith("-") and "=" not in word]
        if Path(interpreter).name == "env" and names and (named := shutil.which(names[0])):
            yield Path(os.path.abspath(named))
    for setting in _start_of(program.parent.parent / "pyvenv.cfg").splitlines():
        name, _, value = map(str.strip, setting.partition("="))
        if name == "home":
            yield Path(value, "python3")


def _start_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return os.fsdecode(file.read(512).partition(b"\0")[0])
    except OSError:
        return ""


def installed_with(program: Path) -> Iterator[Path]:
    """A program, and the libraries that were installed with it."""
    yield program
    if program.parent.name == "shims":  # A version manager's, which needs the manager.
        yield program.parent.parent
    elif program.parent.name == "bin":
        yield from (program.parent.parent / part for part in ("lib", "lib64", "pyvenv.cfg"))
        if (program.parent.parent / "release").is_file():  # A Java that is not the system's.
            yield program.parent.parent / "conf"
