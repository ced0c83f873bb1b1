"""Finding the interpreters, libraries and system files that a program needs in a sandbox.

An entrant chooses the names, links and text of an entry's files. This module therefore keeps two
rules: those files may select nothing but an installed program, and the layout of the folders around
the entry is never taken for an installation.
"""

import functools
import os
import re
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_SYSTEM_FOLDERS = ("/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64")
# What language runtimes need from /etc. The rest of /etc may hold the machine's secrets.
_ETC_GLOBS = (
    *("alternatives", "ld.so.cache", "localtime", "timezone", "mime.types", "ssl/openssl.cnf"),
    *("java*", "ssl/certs/java", "pki/java", "crypto-policies"),
    *("python3*", "perl", "php", "R", "julia", "mono", "dotnet", "octave"),
)
# Where the system keeps its packages. Other folders under /usr, such as /usr/src, hold projects.
_SYSTEM_PACKAGES = re.compile(r"/usr(/local)?|(/usr(/local)?)?/(s?bin|lib\w*|share|etc)(/.*)?")
_INTERPRETER_NAME = re.compile(
    r"(python|pypy|node|nodejs|deno|bun|tsx|ts-node|java|kotlin|scala|groovy|dotnet|mono|ruby|perl"
    r"|raku|php|lua|luajit|julia|R|Rscript|octave|racket|guile|sbcl|ocaml|ocamlrun|runghc|escript"
    r"|elixir|swipl|tclsh|dart|pwsh|sh|bash|zsh)(-?\d[\d.]*[a-z]?)?"
)


class Installation(NamedTuple):
    program: Path
    libraries: list[Path]


class _Wanted(NamedTuple):
    """A program, and who asked for it. If neither of these did, an entrant may have."""

    program: Path
    by_user: bool = False  # The user's command names it, perhaps through links.
    by_trusted_program: bool = False  # A program that the user installed links to it or needs it.


@functools.cache
def system_paths() -> tuple[Path, ...]:
    etc = (path for glob in _ETC_GLOBS for path in sorted(Path("/etc").glob(glob)))
    return tuple(path for path in (*map(Path, _SYSTEM_FOLDERS), *etc) if path.exists())


def package_folders() -> list[Path]:
    """This interpreter's folders of installed packages."""
    return [Path(p) for p in sys.path if Path(p).name in ("site-packages", "dist-packages")]


def import_folders() -> list[Path]:
    """The folders from which another process can import the installed packages and wksgame."""
    return [*package_folders(), Path(__file__).parents[2]]


def python_paths() -> Iterator[Path]:
    """This interpreter and its libraries. A whole prefix is not listed: it may be a home folder."""
    for prefix in {sys.prefix, sys.base_prefix}:
        yield from (Path(prefix, part) for part in ("bin", "lib", "lib64", "pyvenv.cfg"))
    yield from package_folders()
    yield Path(__file__).parents[1]


def location_of(path: Path) -> Path:
    """Where the file, folder or link itself is: its real path, but a final link isn't followed."""
    return Path(os.path.realpath(path.parent), path.name)


def is_installed(path: Path) -> bool:
    """Whether the path is open to entries, or among the system's or this Python's packages."""
    place = location_of(path)
    return (
        bool(_SYSTEM_PACKAGES.fullmatch(str(place)))
        or any(place.is_relative_to(os.path.realpath(each)) for each in python_paths())
        or _is_open_to_entries(path)
    )


def installations_needed_by(program: Path, entry: Path | None) -> list[Installation]:
    """What the program needs: recursively, its link's target, `#!` interpreter and base Python.

    `entry` is the entrant's file or folder, or None if the user wrote the command.
    """
    own = [location_of(entry), Path(os.path.realpath(entry))] if entry else []
    found: list[Installation] = []
    queue, seen = [_Wanted(program, by_user=entry is None)], set()
    for wanted in queue:
        each = wanted.program
        if (location := location_of(each)) in seen or not _is_executable(each):
            continue
        seen.add(location)
        is_trusted = False  # Whether the user installed it, so that what it names may be followed.
        if not any(map(location.is_relative_to, own)):
            if not (wanted.by_user or wanted.by_trusted_program or _is_open_to_entries(each)):
                continue
            is_trusted = wanted.by_trusted_program or _is_on_path(each)
            found.append(Installation(each, _libraries_of(each, is_trusted)))
        if each.is_symlink():
            target = Path(os.path.normpath(each.parent / each.readlink()))
            queue.append(_Wanted(target, by_user=wanted.by_user, by_trusted_program=is_trusted))
        queue += [_Wanted(p, by_trusted_program=is_trusted) for p in _interpreters_named_by(each)]
    return found


def _interpreters_named_by(program: Path) -> Iterator[Path]:
    if (line := _read_head(program).partition("\n")[0]).startswith("#!"):
        interpreter, *words = line[2:].split() or [""]
        yield Path(os.path.abspath(interpreter))
        names = [word for word in words if not word.startswith("-") and "=" not in word]
        if Path(interpreter).name == "env" and names and (named := shutil.which(names[0])):
            yield Path(os.path.abspath(named))
    if program.parent.name == "bin":
        for setting in _read_head(program.parent.parent / "pyvenv.cfg").splitlines():
            name, _, value = map(str.strip, setting.partition("="))
            if name == "home":
                yield Path(os.path.abspath(value), "python3")


def _is_open_to_entries(program: Path) -> bool:
    """Whether an entry may ask for this program: a known interpreter, or any compiled program on
    the PATH. The user's scripts and other programs may hold secrets."""
    if not _is_executable(program):
        return False
    is_binary = _read_head(program).startswith("\x7fELF")
    if _is_on_path(program):
        return is_binary or bool(_INTERPRETER_NAME.fullmatch(program.name))
    has_known_name = _INTERPRETER_NAME.fullmatch(os.path.basename(os.path.realpath(program)))
    return bool(has_known_name) and (is_binary or _is_shim(program))


def _is_executable(path: Path) -> bool:
    return os.path.isfile(path) and os.access(path, os.X_OK)


def _is_on_path(program: Path) -> bool:
    return program.parent in map(Path, os.get_exec_path())


def _is_shim(program: Path) -> bool:
    """Whether the program belongs to a version manager, such as pyenv or asdf."""
    manager = program.parent.parent
    has_versions = any(os.path.isdir(manager / name) for name in ("versions", "installs"))
    is_home = Path(os.path.realpath(os.path.expanduser("~"))).is_relative_to(manager.resolve())
    return program.parent.name == "shims" and not is_home and (has_versions or _is_on_path(program))


def _libraries_of(program: Path, is_trusted: bool) -> list[Path]:
    """What was installed with the program. Unless it `is_trusted`, no link may lead elsewhere."""
    prefix = program.parent.parent

    def stays_inside(path: Path) -> bool:
        return is_trusted or prefix.resolve() in Path(os.path.realpath(path)).parents

    if not stays_inside(program.parent):
        return []
    if _is_shim(program):
        return [prefix]
    parts = ["lib", "lib64", "pyvenv.cfg"] if program.parent.name == "bin" else []
    if parts and os.path.isfile(prefix / "release"):  # A Java installation has this file.
        parts.append("conf")
    return [prefix / part for part in parts if stays_inside(prefix / part)]


def _read_head(path: Path) -> str:
    if not os.path.isfile(path):  # Opening a named pipe would block.
        return ""
    try:
        with path.open("rb") as file:
            return os.fsdecode(file.read(512).partition(b"\0")[0])
    except OSError:
        return ""
