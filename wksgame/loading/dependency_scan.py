"""What an agent's code seems to import or open, for where it can't be watched doing so."""

import ast
import os
import re
from collections.abc import Iterator
from pathlib import Path

from .sources import files_under, own_paths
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

_JAVASCRIPT = (".js", ".mjs", ".cjs", ".ts")
_QUOTED = re.compile(r"""(["'`])(.*?)\1""")
_WORD = re.compile(r"[\w@./-]{1,200}")
_FILE_LIKE = re.compile(r"\.\.?/.+|.*\w\.[A-Za-z]\w{0,5}")
_REQUIRE_ADDS = (".js", ".json", "/index.js")
_LONGEST_SOURCE = 4 << 20


def source_files(spec: AgentSpec) -> list[Path]:
    """The agent's own files, and the code that they name."""
    own = files_under(own_paths(spec))
    named = (path for path in named_paths(spec) if path.suffix in (*CODE_SUFFIXES, ".json"))
    return list(dict.fromkeys([*own, *filter(Path.is_file, named)]))


def named_paths(spec: AgentSpec) -> list[Path]:
    """Whatever the agent's scripts and parameters name, there or not. It errs towards too much."""
    working_folder = spec.folder or Path.cwd()
    own = [path for path in own_paths(spec) if path not in spec.files or path.is_file()]
    words = [*spec.argv[1:], *(v for v in spec.params.values() if isinstance(v, str))]
    found = dict.fromkeys(path for word in words for path in _places(word, working_folder))
    waiting = list(filter(_is_script, files_under([*own, *found])))
    roots, seen = {path if path.is_dir() else path.parent for path in own}, set(waiting)
    for script in waiting:
        for path in _named_in(script, roots, working_folder):
            found[path] = None
            if path not in seen and _is_script(path):
                seen.add(path)
                waiting.append(path)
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
    source, here = script.read_bytes(), script.parent
    text = source.decode(errors="replace")
    is_python = script.suffix == ".py" or "python" in text.partition("\n")[0]
    for level, module in imports_in(source) if is_python else ():
        above = script.parents[level - 1 : level] if level else {here, *roots}
        for place in (folder.joinpath(*module.split(".")) for folder in above):
            yield from (Path(f"{place}.py"), place / "__init__.py")

    is_javascript = script.suffix in _JAVASCRIPT
    for word in dict.fromkeys(_words(text, only_quoted=is_python or is_javascript)):
        yield from _places(word, here)
        if "/" in word or "." in word:
            yield from _places(word, working_folder)
        # The rest are parts of names that are put together.
        if word in (*CODE_SUFFIXES, ".json"):
            yield from sorted(here.glob(f"*{word}"))
        elif word.endswith("/"):
            yield from files_under(_places(word, here))
        elif is_javascript and word.startswith("."):
            yield from (path for ending in _REQUIRE_ADDS for path in _places(word + ending, here))
        elif (
            is_javascript
            and word.strip("/")
            and (package := here / "node_modules" / word.strip("/")).is_dir()
        ):
            yield from files_under([package])


def _words(text: str, *, only_quoted: bool) -> Iterator[str]:
    for passage in [quoted for _, quoted in _QUOTED.findall(text)] if only_quoted else [text]:
        words = _WORD.findall(passage)
        is_prose = " " in passage
        yield from (w for w in words if not is_prose or "/" in w or _FILE_LIKE.fullmatch(w))
        if is_prose and _FILE_LIKE.fullmatch(passage):  # A name with spaces.
            yield passage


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
