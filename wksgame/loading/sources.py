"""The files that make up an agent, found without running it."""

import ast
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..errors import BadInput
from .spec import AgentSpec

_RELATIVE_IMPORT = re.compile(rb"""(?:require|import|from)\s*\(?\s*["'](\.\.?/[^"'\n]+)["']""")


def own_paths(spec: AgentSpec) -> list[Path]:
    """What the agent's name points at: its file, package or folder, the files on its command line,
    and those that were given as its own."""
    paths = [Path(word) for word in spec.argv if os.path.isabs(word) and os.path.isfile(word)]
    paths += [*filter(None, (spec.path, spec.folder)), *spec.files]
    return paths + (own_paths(spec.inner) if spec.inner else [])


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
    found = (file for path in paths for file in (sorted(path.rglob("*")) or [path]))
    return [file for file in found if file.is_file() and "__pycache__" not in file.parts]


def source_files(spec: AgentSpec) -> list[Path]:
    """The agent's own files, and those that they import from nearby."""
    found = dict.fromkeys(files_under([*filter(None, [spec.folder]), *spec.files]))
    waiting = [(path, path.parent) for path in own_paths(spec)]
    while waiting:
        path, root = waiting.pop()
        if path.is_dir():
            found |= dict.fromkeys(sorted(path.rglob("*.py")))
        elif path.is_file() and path not in found:
            found[path] = None
            waiting += [(imported, root) for imported in _imports(path, root)]
    return list(found)


def _imports(path: Path, root: Path) -> Iterator[Path]:
    if path.suffix in (".js", ".mjs", ".cjs", ".ts"):
        for name in _RELATIVE_IMPORT.findall(path.read_bytes()):
            target = os.path.normpath(path.parent / os.fsdecode(name))
            yield from (Path(target + ending) for ending in ("", ".js", ".json", "/index.js"))
    elif path.suffix == ".py":
        try:
            tree = ast.parse(path.read_bytes())
        except (SyntaxError, ValueError, RecursionError):
            return  # The match will report it.
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                modules = [alias.name for alias in node.names]
            else:
                modules = [node.module or ""] if isinstance(node, ast.ImportFrom) else []
            for top in filter(None, (module.partition(".")[0] for module in modules)):
                yield from (root / f"{top}.py", root / top)
