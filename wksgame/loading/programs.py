"""Finding the program for an agent given as a command line, file or folder, without running it."""

import itertools
import os
import re
import shlex
import shutil
from pathlib import Path

from ..errors import BadInput
from ..text import short_repr

_JAVASCRIPT = (".js", ".mjs", ".cjs")
_MAIN_STEMS = ("agent", "main", "index", "run")
_AGENT_METHOD = re.compile(rb"\bdef\s+(requests?|extend|follow|serve)\s*\(")
_HEAD_BYTES = 1 << 20


def absolute(path: str | os.PathLike[str], folder: Path) -> Path:
    return Path(os.path.abspath(folder / os.path.expanduser(path)))


def parse_command_line(line: str, folder: Path) -> tuple[str, ...]:
    """The line's words, with the program and any paths made absolute, starting from `folder`."""
    try:
        words = shlex.split(line, posix=os.name == "posix")
    except ValueError as error:
        raise BadInput(f"can't read the command {short_repr(line)}: {error}") from None
    if not words:
        raise BadInput("cmd: needs a command line, as in 'cmd:node agent.js'")
    name = str(absolute(words[0], folder)) if os.path.dirname(words[0]) else words[0]
    if (program := shutil.which(name)) is None:
        raise BadInput(f"there is no command {short_repr(words[0])}, or it isn't executable")
    # After -m comes a module's name, even if a folder has that name too.
    arguments = [
        word if before == "-m" else _with_absolute_paths(word, folder)
        for before, word in itertools.pairwise(words)
    ]
    # Report a missing script here, or the interpreter's failure would look like the agent's crash.
    script = next((word for word in arguments if word not in ("-u", "-I", "-B")), "")
    is_script = re.fullmatch(r"[^-].*\.(py|[cm]?js|ts|rb|pl|sh|jl|lua|R|php)", script)
    if is_script and not os.path.isfile(script):
        raise BadInput(f"there is no agent file {absolute(script, folder)}")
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
    if file.suffix in _JAVASCRIPT:
        if (node := shutil.which("node")) is None:
            raise BadInput(f"{file.name} needs node, which is not on the PATH")
        return os.path.abspath(node), str(file)
    if file.suffix == ".py":
        source = _read_head(file) if os.access(file, os.X_OK) else b""
        is_script = source.startswith(b"#!") and b"stdin" in source
        return (str(file),) if is_script and not _AGENT_METHOD.search(source) else ()
    if not os.access(file, os.X_OK):
        raise BadInput(
            f"{file.name} is not Python, JavaScript or executable; chmod +x it, or give what runs "
            "it as 'cmd:COMMAND LINE'"
        )
    return (str(file),)


def main_file_of(folder: Path) -> Path:
    """The agent's main file: the only code file with a usual name such as `agent.py`, or else the
    only code file, or else the only file that looks like an agent, or else `__init__.py`."""
    try:
        files = sorted(file for file in folder.iterdir() if not file.name.startswith("."))
    except OSError as error:
        raise BadInput(f"can't read {folder}: {error.strerror}") from None
    code = [file for file in files if file.is_file() and _is_code(file)]
    named = ([file for file in code if file.stem == name] for name in (*_MAIN_STEMS, folder.name))
    likely = [file for file in code if _looks_like_an_agent(file)]
    package = [file for file in code if file.name == "__init__.py"]
    for candidates in (*named, code, likely, package):
        if len(candidates) == 1:
            return candidates[0]
    if not code:
        raise BadInput(f"the folder {folder.name} holds no Python, JavaScript or executable file")
    raise BadInput(
        f"can't tell which file in the folder {folder.name} is the agent; call just one of them "
        f"{', '.join(_MAIN_STEMS[:-1])} or {_MAIN_STEMS[-1]}, as in agent.py"
    )


def _is_code(file: Path) -> bool:
    if file.suffix in (".py", *_JAVASCRIPT):
        return True
    # Some disks and archives mark every file as executable.
    return os.access(file, os.X_OK) and (not file.suffix or _read_head(file).startswith(b"#!"))


def _looks_like_an_agent(file: Path) -> bool:
    if file.suffix == ".py" and _AGENT_METHOD.search(_read_head(file)):
        return True
    return file.suffix not in (".py", *_JAVASCRIPT) or b"stdin" in _read_head(file)


def _read_head(file: Path) -> bytes:
    try:
        with file.open("rb") as content:
            return content.read(_HEAD_BYTES)
    except OSError as error:
        raise BadInput(f"can't read {file}: {error.strerror}") from None
