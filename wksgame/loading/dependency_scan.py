"""Guessing from an agent's source which files it needs on a cluster or in the audit."""

import ast
import os
import re
from collections.abc import Iterator
from pathlib import Path

from .programs import CODE_SUFFIXES, JAVASCRIPT
from .sources import files_under, own_paths
from .spec import AgentSpec

_QUOTED = re.compile(r"""(["'`])(.*?)\1""")
_WORD = re.compile(r"[\w@./-]{1,200}")
_FILE_LIKE = re.compile(r"\.\.?/.+|.*\w\.[A-Za-z]\w{0,5}")
_NODE_ENDINGS = (".js", ".json", "/index.js")  # What Node's `require` may add to a path.
_MAX_SCRIPT_BYTES = 4 << 20


def source_files(spec: AgentSpec) -> list[Path]:
    """The agent's own files, and the code and JSON files that they mention."""
    own = files_under(own_paths(spec))
    named = (path for path in _mentioned_paths(spec) if path.suffix in (*CODE_SUFFIXES, ".json"))
    return list(dict.fromkeys([*own, *filter(Path.is_file, named)]))


def _mentioned_paths(spec: AgentSpec) -> list[Path]:
    """Every path that the agent's scripts and parameters may mention, even if no file is there."""
    working_folder = spec.folder or Path.cwd()
    own = [path for path in own_paths(spec) if path not in spec.files or path.is_file()]
    words = [*spec.argv[1:], *(v for v in spec.params.values() if isinstance(v, str))]
    found = dict.fromkeys(path for word in words for path in _resolve(word, working_folder))
    queue = list(filter(_is_script, files_under([*own, *found])))
    import_roots, seen = {path if path.is_dir() else path.parent for path in own}, set(queue)
    for script in queue:
        for path in _paths_in_script(script, import_roots, working_folder):
            found[path] = None
            if path not in seen and _is_script(path):
                seen.add(path)
                queue.append(path)
    return list(found)


def _is_script(file: Path) -> bool:
    try:
        if not file.is_file() or file.stat().st_size > _MAX_SCRIPT_BYTES:
            return False
        with file.open("rb") as content:
            return file.suffix in CODE_SUFFIXES or content.read(2) == b"#!"
    except OSError:
        return False


def _paths_in_script(script: Path, import_roots: set[Path], working_folder: Path) -> Iterator[Path]:
    source, here = script.read_bytes(), script.parent
    text = source.decode(errors="replace")
    is_python = script.suffix == ".py" or "python" in text.partition("\n")[0]
    for level, module in imports_in(source) if is_python else ():
        base = script.parents[level - 1 : level] if level else {here, *import_roots}
        for candidate in (folder.joinpath(*module.split(".")) for folder in base):
            yield from (Path(f"{candidate}.py"), candidate / "__init__.py")

    is_javascript = script.suffix in (*JAVASCRIPT, ".ts")
    for word in dict.fromkeys(_path_like_words(text, only_quoted=is_python or is_javascript)):
        yield from _resolve(word, here)
        if "/" in word or "." in word:
            yield from _resolve(word, working_folder)
        # The word may also be part of a path that is built at run time, such as `name + ".js"`.
        if word in (*CODE_SUFFIXES, ".json"):
            yield from sorted(here.glob(f"*{word}"))
        elif word.endswith("/"):
            yield from files_under(_resolve(word, here))
        elif is_javascript and word.startswith("."):
            yield from (path for ending in _NODE_ENDINGS for path in _resolve(word + ending, here))
        elif (
            is_javascript
            and word.strip("/")
            and (package := here / "node_modules" / word.strip("/")).is_dir()
        ):
            yield from files_under([package])


def _path_like_words(text: str, *, only_quoted: bool) -> Iterator[str]:
    for passage in [quoted for _, quoted in _QUOTED.findall(text)] if only_quoted else [text]:
        words = _WORD.findall(passage)
        is_prose = " " in passage
        yield from (w for w in words if not is_prose or "/" in w or _FILE_LIKE.fullmatch(w))
        if is_prose and _FILE_LIKE.fullmatch(passage):  # A file name may have spaces.
            yield passage


def _resolve(word: str, folder: Path) -> Iterator[Path]:
    """The path that `word` may stand for: an absolute path, or else a path within `folder`."""
    if os.path.isabs(word) and os.path.isfile(word):
        yield Path(word)
    elif word.strip("./") and "\0" not in word and len(word) < 250:
        candidate = Path(os.path.normpath(folder / word.lstrip("/")))
        if os.path.exists(candidate) or _FILE_LIKE.fullmatch(word):
            yield candidate


def imports_in(source: bytes) -> Iterator[tuple[int, str]]:
    """Each module or parent package that `source` may import, as (leading dots, dotted name)."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError, RecursionError):
        return  # The syntax error is reported when the agent is loaded.
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, base = getattr(node, "level", 0), getattr(node, "module", None)
            for alias in node.names:
                parts = ".".join(filter(None, (base, alias.name))).split(".")
                yield from ((level, ".".join(parts[: n + 1])) for n in range(len(parts)))
