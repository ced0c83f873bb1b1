"""The files that make up an agent, found without running it."""

import ast
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..errors import BadInput
from .spec import AgentSpec

CODE_SUFFIXES = (
    ".py",
    ".js",
    ".mjs",
    ".cjs",
    ".ts",
    ".sh",
    ".rb",
    ".pl",
    ".jl",
    ".lua",
    ".R",
    ".php",
)

_QUOTED = re.compile(r"""(["'`])(.*?)\1""")
_WORD = re.compile(r"[\w@./-]{1,200}")
_FILE_LIKE = re.compile(r"\.\.?/.+|.*\w\.[A-Za-z]\w{0,5}")
_SCRIPT_ENDINGS = ("", ".js", ".json", "/index.js")
_LONGEST_SOURCE = 4 << 20


def own_paths(spec: AgentSpec) -> list[Path]:
    """What the agent's name points at: its file, package or folder, the paths on its command line,
    and those that were given as its own."""
    paths = [Path(path) for word in spec.argv for path in paths_in(word)]
    paths += [*filter(None, (spec.path, spec.folder)), *spec.files]
    return paths + (own_paths(spec.inner) if spec.inner else [])


def paths_in(word: str) -> list[str]:
    """The paths in one word of a command line, such as `--table=/a` or `/a:/b`."""
    parts = [word] if os.path.exists(word) else re.split(f"[={os.pathsep}]", word)
    return [p for p in parts if os.path.isabs(p) and os.path.basename(p) and os.path.exists(p)]


def check_not_an_input(
    output: str | os.PathLike[str], agents: Iterable[AgentSpec], *others: str | os.PathLike[str]
) -> None:
    """Refuse to write over an agent's own file, or over one of `others`."""
    inputs = [*(path for spec in agents for path in own_paths(spec)), *others]
    if os.path.exists(output) and any(
        os.path.exists(path) and os.path.samefile(path, output) for path in inputs
    ):
        raise BadInput(f"that would overwrite {output}, which is one of the inputs")


def files_under(paths: Iterable[Path]) -> list[Path]:
    """With links followed, and without Python's caches or git's records."""
    files, seen = [], set()
    for path in paths:
        files += [path] if path.is_file() else []
        for folder, folders, names in os.walk(path, followlinks=True):
            is_new = (real := os.path.realpath(folder)) not in seen
            seen.add(real)
            folders[:] = sorted({*folders} - {"__pycache__", ".git"}) if is_new else []
            files += [Path(folder, name) for name in sorted(names) if is_new]
    return [file for file in files if file.is_file()]


def source_files(spec: AgentSpec) -> list[Path]:
    """The agent's own files, and the code that they name."""
    own = files_under(own_paths(spec))
    named = (path for path in named_paths(spec) if path.suffix in (*CODE_SUFFIXES, ".json"))
    return list(dict.fromkeys([*own, *filter(Path.is_file, named)]))


def named_paths(spec: AgentSpec) -> list[Path]:
    """Whatever the agent's code and parameters seem to import or open, there or not.

    It is a guess, for agents that can't be watched, and errs on the side of too much.
    """
    own = [path for path in own_paths(spec) if path not in spec.files or path.is_file()]
    words = [*spec.argv[1:], *(v for v in spec.params.values() if isinstance(v, str))]
    found = dict.fromkeys(p for word in words for p in _places(word, spec.folder or Path.cwd()))
    scripts = (file for file in [*files_under(own), *found] if _is_script(file))
    waiting = list(dict.fromkeys(scripts))
    roots, seen = {path if path.is_dir() else path.parent for path in own}, set(waiting)
    for script in waiting:
        for path in _named_in(script, roots, spec.folder or Path.cwd()):
            found[path] = None
            is_code = path.suffix != "" or (path / "__init__.py").exists()
            fresh = [file for file in files_under([path] * is_code) if file not in seen]
            seen.update(fresh)
            found |= dict.fromkeys(fresh)
            waiting += filter(_is_script, fresh)
    return list(found)


def _is_script(file: Path) -> bool:
    try:
        if not file.is_file() or file.stat().st_size > _LONGEST_SOURCE:
            return False
        with file.open("rb") as content:
            return file.suffix in CODE_SUFFIXES or content.read(2) == b"#!"
    except OSError:
        return False


def _named_in(script: Path, roots: set[Path], working_folder: Path) -> Iterator[Path]:
    source = script.read_bytes()
    text = source.decode(errors="replace")
    if script.suffix == ".py" or "python" in text.partition("\n")[0]:
        for level, module in imports_in(source):
            above = script.parents[level - 1 : level] if level else {script.parent, *roots}
            for place in (folder.joinpath(*module.split(".")) for folder in above):
                yield from (Path(f"{place}.py"), place / "__init__.py")
    is_javascript = script.suffix in (".js", ".mjs", ".cjs", ".ts")
    if is_javascript or script.suffix == ".py":
        text = " ".join(quoted for _, quoted in _QUOTED.findall(text))
    for word in dict.fromkeys(_WORD.findall(text)):
        if word in (*CODE_SUFFIXES, ".json"):  # The end of a name that is put together.
            yield from sorted(script.parent.glob(f"*{word}"))
        for ending in _SCRIPT_ENDINGS if is_javascript else [""]:
            for folder in {script.parent, working_folder}:
                yield from _places(word + ending, folder)
        if (
            is_javascript
            and (package := script.parent / "node_modules" / word.strip("/.")).is_dir()
        ):
            yield package


def _places(word: str, folder: Path) -> Iterator[Path]:
    """Where a word would lead, as it is or after a folder's name."""
    if os.path.isabs(word) and os.path.isfile(word):
        yield Path(word)
    elif word.strip("./") and "\0" not in word and len(word) < 250:
        place = Path(os.path.normpath(folder / word.lstrip("/")))
        if os.path.exists(place) or _FILE_LIKE.fullmatch(word):
            yield place


def imports_in(source: bytes) -> Iterator[tuple[int, str]]:
    """Each module that Python source may import, parents too, after its number of dots."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError, RecursionError):
        return  # The match will report it.
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, above = getattr(node, "level", 0), getattr(node, "module", None)
            for alias in node.names:
                parts = ".".join(filter(None, (above, alias.name))).split(".")
                yield from ((level, ".".join(parts[: n + 1])) for n in range(len(parts)))
