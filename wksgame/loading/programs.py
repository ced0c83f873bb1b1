"""Which program a command line, a file or a folder stands for. Nothing here runs it."""

import itertools
import os
import re
import shlex
import shutil
from pathlib import Path

from ..errors import BadInput
from ..text import short_repr

_JAVASCRIPT = (".js", ".mjs", ".cjs")
_MAIN_NAMES = ("agent", "main", "index", "run")
_AGENT_METHOD = re.compile(rb"\bdef\s+(requests?|extend|follow|serve)\s*\(")
_ENOUGH_BYTES = 1 << 20


def absolute(path: str | os.PathLike[str], folder: Path) -> Path:
    return Path(os.path.abspath(folder / os.path.expanduser(path)))


def command_on(line: str, folder: Path) -> tuple[str, ...]:
    try:
        words = shlex.split(line, posix=os.name == "posix")
    except ValueError as error:
        raise BadInput(f"can't read the command {short_repr(line)}: {error}") from None
    if not words:
        raise BadInput("cmd: needs a command line, as in 'cmd:node agent.js'")
    program = shutil.which(
        str(absolute(words[0], folder)) if os.path.dirname(words[0]) else words[0]
    )
    if program is None:
        raise BadInput(f"there is no command {short_repr(words[0])}, or it isn't executable")
    # After -m comes a module's name, even if a folder has that name too.
    arguments = [
        word if before == "-m" else _with_absolute_paths(word, folder)
        for before, word in itertools.pairwise(words)
    ]
    # An interpreter's missing script would otherwise pass for the agent's crash.
    script = next((word for word in arguments if word not in ("-u", "-I", "-B")), "")
    is_script = re.fullmatch(r"[^-].*\.(py|[cm]?js|ts|rb|pl|sh|jl|lua|R|php)", script)
    if is_script and not os.path.isfile(script):
        raise BadInput(f"there is no agent file {absolute(script, folder)}")
    return (os.path.abspath(program), *arguments)


def _with_absolute_paths(word: str, folder: Path) -> str:
    """For a path, a list of them as Java takes it, or either after `--option=`."""
    option, equals, value = word.partition("=") if word.startswith("-") else ("", "", word)
    for start, paths in (("", [word]), (option + equals, value.split(os.pathsep))):
        if all(path and os.path.exists(folder / path) for path in paths):
            return start + os.pathsep.join(str(absolute(path, folder)) for path in paths)
    return word


def command_for(file: Path) -> tuple[str, ...]:
    """What runs a file that speaks the wire protocol, or nothing for one with a Python class."""
    if file.suffix in _JAVASCRIPT:
        if (node := shutil.which("node")) is None:
            raise BadInput(f"{file.name} needs node, which is not on the PATH")
        return os.path.abspath(node), str(file)
    if file.suffix == ".py":
        source = _start_of(file) if os.access(file, os.X_OK) else b""
        is_script = source.startswith(b"#!") and b"stdin" in source
        return (str(file),) if is_script and not _AGENT_METHOD.search(source) else ()
    if not os.access(file, os.X_OK):
        raise BadInput(
            f"{file.name} is not Python, JavaScript or executable; chmod +x it, or give what runs "
            "it as 'cmd:COMMAND LINE'"
        )
    return (str(file),)


def main_file_of(folder: Path) -> Path:
    """The one with a usual name; or else the only one that can be an agent, or looks like one."""
    try:
        files = sorted(file for file in folder.iterdir() if not file.name.startswith("."))
    except OSError as error:
        raise BadInput(f"can't read {folder}: {error.strerror}") from None
    code = [file for file in files if file.is_file() and _is_code(file)]
    named = ([file for file in code if file.stem == name] for name in (*_MAIN_NAMES, folder.name))
    likely = [file for file in code if _looks_like_an_agent(file)]
    package = [file for file in code if file.name == "__init__.py"]
    for candidates in (*named, code, likely, package):
        if len(candidates) == 1:
            return candidates[0]
    if not code:
        raise BadInput(f"the folder {folder.name} holds no Python, JavaScript or executable file")
    raise BadInput(
        f"can't tell which file in the folder {folder.name} is the agent; call just one of them "
        f"{', '.join(_MAIN_NAMES[:-1])} or {_MAIN_NAMES[-1]}, as in agent.py"
    )


def _is_code(file: Path) -> bool:
    if file.suffix in (".py", *_JAVASCRIPT):
        return True
    # Some disks and archives mark every file as executable.
    return os.access(file, os.X_OK) and (not file.suffix or _start_of(file).startswith(b"#!"))


def _looks_like_an_agent(file: Path) -> bool:
    if file.suffix == ".py" and _AGENT_METHOD.search(_start_of(file)):
        return True
    return file.suffix not in (".py", *_JAVASCRIPT) or b"stdin" in _start_of(file)


def _start_of(file: Path) -> bytes:
    try:
        with file.open("rb") as content:
            return content.read(_ENOUGH_BYTES)
    except OSError as error:
        raise BadInput(f"can't read {file}: {error.strerror}") from None
