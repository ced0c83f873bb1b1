"""Finding the program for an agent given as a command line, file or folder, without running it."""

import itertools
import os
import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from ..errors import BadInput, os_error_as_bad_input
from ..game.messages import Role
from ..text import encodable, short_repr
from .command_lines import split_command
from .executables import (
    check_executable,
    check_is_file,
    is_program,
    is_script,
    is_source_or_archive,
    read_head,
)

CLUTTER = ("__pycache__", "__MACOSX")  # Tools leave these folders among a user's files.
JAVASCRIPT = (".js", ".mjs", ".cjs")
CODE_SUFFIXES = (".py", *JAVASCRIPT, ".ts", ".sh", ".rb", ".pl", ".jl", ".lua", ".R", ".php")
# A class can play a role if the class has any of the role's methods.
METHODS: dict[Role, tuple[str, ...]] = {
    "adversary": ("requests", "request"),
    "predictor": ("predict",),
    "spc": ("extend",),
    "rsp": ("follow",),
    "wks": ("serve",),
}

_MAIN_STEMS = ("agent", "main", "index", "run")
_METHOD_NAMES = "|".join(itertools.chain(*METHODS.values()))
_AGENT_METHOD = re.compile(rf"\bdef\s+({_METHOD_NAMES})\s*\(".encode())


def absolute(path: str | os.PathLike[str], folder: Path) -> Path:
    return Path(os.path.abspath(folder / os.path.expanduser(path)))


def parse_command_line(line: str, folder: Path) -> tuple[str, ...]:
    """The line's words, with the program and any paths made absolute, starting from `folder`."""
    try:
        words = split_command(line)
    except ValueError as error:
        raise BadInput(f"can't read the command {short_repr(line)}: {error}") from None
    if not words:
        raise BadInput("cmd: needs a command line, as in 'cmd:node agent.js'")
    name = str(absolute(words[0], folder)) if os.path.dirname(words[0]) else words[0]
    program = shutil.which(name) or name
    if not (os.path.dirname(program) and os.path.lexists(program)):
        raise BadInput(f"there is no command {short_repr(words[0])}")
    check_executable(Path(program))
    # After -m comes a module's name, even if a folder has that name too.
    arguments = [
        word if before == "-m" else _with_absolute_paths(word, folder)
        for before, word in itertools.pairwise(words)
    ]
    # Report a missing script here, or the interpreter's failure would look like the agent's crash.
    script = next((word for word in arguments if word not in ("-u", "-I", "-B")), "")
    if not script.startswith("-") and script.endswith(CODE_SUFFIXES):
        check_is_file(absolute(script, folder))
        if Path(program).stem == "node":
            _check_node_can_open(absolute(script, folder))
    return (os.path.abspath(program), *arguments)


def _with_absolute_paths(word: str, folder: Path) -> str:
    """Make the existing paths in `word` absolute, also in a list (`a:b`) or after `--option=`."""
    option, equals, value = word.partition("=") if word.startswith("-") else ("", "", word)
    for start, paths in (("", [word]), (option + equals, value.split(os.pathsep))):
        if all(path and os.path.exists(folder / path) for path in paths):
            return start + os.pathsep.join(str(absolute(path, folder)) for path in paths)
    return word


def command_for_file(file: Path) -> tuple[str, ...]:
    """The command that runs `file` as a program, or () if the file is Python to be imported."""
    check_is_file(file)
    if file.suffix in JAVASCRIPT:
        if (node := shutil.which("node")) is None:
            raise BadInput(f"{file.name} needs node, which is not on the PATH")
        _check_node_can_open(file)
        return os.path.abspath(node), str(file)
    if file.suffix == ".py":
        source = read_head(file) if os.access(file, os.X_OK) else b""
        if not (is_script(source) and b"stdin" in source) or _AGENT_METHOD.search(source):
            return ()
    check_executable(file)
    return (str(file),)


def _check_node_can_open(file: Path) -> None:
    """Node would garble the name, and then call the file missing."""
    if name := next((part for part in file.parts if encodable(part) != part), None):
        raise BadInput(f"node can't open a path that isn't UTF-8; rename {name}")


def main_file_of(folder: Path) -> Path:
    """The agent's main file: the only code file with a usual name such as `agent.py`, or else the
    only code file, or else the only file that looks like an agent, or else `__init__.py`."""
    with os_error_as_bad_input(f"can't read {folder}"):
        files = sorted(file for file in folder.iterdir() if not file.name.startswith("."))
    stems = (*_MAIN_STEMS, folder.name)
    code = [file for file in files if _is_code(file, stems)]
    # A file such as a.out or main.exe is often a by-product, so it counts only as a last resort.
    code = code or [file for file in files if _is_executable(file) and is_program(file)]
    named = ([file for file in code if file.stem == name] for name in stems)
    likely = [file for file in code if os.path.isfile(file) and _looks_like_an_agent(file)]
    package = [file for file in code if file.name == "__init__.py"]
    for candidates in (*named, code, likely, package):
        if len(candidates) == 1:
            return candidates[0]
    if not code:
        cause = _why_no_code(files, stems)
        raise BadInput(f"the folder {folder.name} holds nothing that can run{cause}")
    raise BadInput(
        f"can't tell which file in the folder {folder.name} is the agent; call just one of them "
        f"{', '.join(_MAIN_STEMS[:-1])} or {_MAIN_STEMS[-1]}, as in agent.py"
    )


def _is_code(file: Path, main_stems: Sequence[str]) -> bool:
    has_code_suffix = file.suffix in (".py", *JAVASCRIPT)
    if not os.path.exists(file):  # No other file may take the place of a broken link to the agent.
        return has_code_suffix and file.stem in main_stems
    if has_code_suffix:
        return os.path.isfile(file)
    if not _is_executable(file):
        return False
    # Some disks and archives mark every file as executable.
    if file.suffix:
        return is_script(read_head(file))
    return file.name in main_stems or is_program(file)


def _is_executable(file: Path) -> bool:
    return os.path.isfile(file) and os.access(file, os.X_OK)


def _why_no_code(files: Sequence[Path], main_stems: Sequence[str]) -> str:
    """The problem of the file that was most likely meant as the agent, after a colon."""

    def likelihood(file: Path) -> tuple[bool, ...]:
        is_likely = not os.path.isfile(file) or is_program(file)  # The first may be a broken link.
        has_usual_name = file.stem.lower() in main_stems
        return is_likely, is_source_or_archive(file), has_usual_name, bool(file.suffix)

    folders = [file for file in files if os.path.isdir(file) and file.name not in CLUTTER]
    best = max(itertools.filterfalse(os.path.isdir, files), key=likelihood, default=None)
    if folders and not (best and any(likelihood(best)[:-1])):
        return f": if the agent is in its subfolder {folders[0].name}, move it up"
    try:
        if best:
            check_executable(best)
    except BadInput as error:
        return f": {error}"
    return ""


def _looks_like_an_agent(file: Path) -> bool:
    if file.suffix == ".py" and _AGENT_METHOD.search(read_head(file)):
        return True
    return file.suffix not in (".py", *JAVASCRIPT) or b"stdin" in read_head(file)
