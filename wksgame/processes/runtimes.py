"""Finding the interpreters, libraries and system files that a program needs in a sandbox."""

import functools
import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

_SYSTEM_FOLDERS = ("/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64")
# What language runtimes need from /etc. The rest of /etc may hold the machine's secrets.
_ETC_GLOBS = (
    *("alternatives", "ld.so.cache", "localtime", "timezone", "mime.types", "ssl/openssl.cnf"),
    *("java*", "ssl/certs/java", "pki/java", "crypto-policies"),
    *("python3*", "perl", "php", "R", "julia", "mono", "dotnet", "octave"),
)


@functools.cache
def system_paths() -> tuple[Path, ...]:
    etc = (path for glob in _ETC_GLOBS for path in sorted(Path("/etc").glob(glob)))
    return tuple(path for path in (*map(Path, _SYSTEM_FOLDERS), *etc) if path.exists())


def import_folders() -> list[Path]:
    """This interpreter's folders of installed packages, and last the folder that holds wksgame."""
    installed = [Path(p) for p in sys.path if Path(p).name in ("site-packages", "dist-packages")]
    return [*installed, Path(__file__).parents[2]]


def python_paths() -> Iterator[Path]:
    """This interpreter and its libraries. A whole prefix is not listed: it may be a home folder."""
    for prefix in {sys.prefix, sys.base_prefix}:
        yield from (Path(prefix, part) for part in ("bin", "lib", "lib64", "pyvenv.cfg"))
    yield from import_folders()[:-1]
    yield Path(__file__).parents[1]


def programs_needed_by(program: Path) -> list[Path]:
    """The program and, recursively, its link target, `#!` interpreter and venv's base Python."""
    found = [program]
    for each in found:
        found += [
            needed
            for needed in _directly_needed_programs(each)
            if needed not in found and os.path.isfile(needed) and os.access(needed, os.X_OK)
        ]
    return found


def _directly_needed_programs(program: Path) -> Iterator[Path]:
    if program.is_symlink():
        yield Path(os.path.normpath(program.parent / program.readlink()))
    if (line := _read_head(program).partition("\n")[0]).startswith("#!"):
        interpreter, *words = line[2:].split() or [""]
        yield Path(os.path.abspath(interpreter))
        names = [word for word in words if not word.startswith("-") and "=" not in word]
        if Path(interpreter).name == "env" and names and (named := shutil.which(names[0])):
            yield Path(os.path.abspath(named))
    for setting in _read_head(program.parent.parent / "pyvenv.cfg").splitlines():
        name, _, value = map(str.strip, setting.partition("="))
        if name == "home":
            yield Path(value, "python3")


def _read_head(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return os.fsdecode(file.read(512).partition(b"\0")[0])
    except OSError:
        return ""


def installation_paths(program: Path) -> Iterator[Path]:
    """A program, and the libraries that were installed with it."""
    yield program
    if program.parent.name == "shims":  # A shim needs its version manager, such as pyenv.
        yield program.parent.parent
    elif program.parent.name == "bin":
        yield from (program.parent.parent / part for part in ("lib", "lib64", "pyvenv.cfg"))
        if (program.parent.parent / "release").is_file():  # A Java installation has this file.
            yield program.parent.parent / "conf"
