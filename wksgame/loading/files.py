"""Agents' files as modules, each named as if it were inside this one.

So any process that meets such a name in a pickle can import it, as multiprocessing's children must.
"""

import hashlib
import sys
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType
from urllib.parse import quote, unquote

from ..errors import BadInput

__path__: list[str] = []

_siblings: dict[str, Path] = {}  # Modules that agent files have imported from beside themselves.


def _name_for(path: Path, source: bytes) -> str:
    """By place and content: files of one name don't clash, and an edit is picked up."""
    stem = quote(path.stem, errors="surrogateescape").replace(".", "%2E")
    return f"{__name__}.{stem}_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}"


class _Finder:
    """Looks along the import path, which children inherit, and to which `run_file` adds."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        parent, _, own = name.rpartition(".")
        for folder in sys.path if parent == __name__ else ():
            file = Path(folder, f"{unquote(own.rpartition('_')[0], errors='surrogateescape')}.py")
            if file.is_file() and _name_for(file, file.read_bytes()) == name:
                return spec_from_file_location(name, file, submodule_search_locations=[folder])
        return None


sys.meta_path.append(_Finder())


def run_file(path: Path) -> ModuleType:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise BadInput(f"can't read {path}: {error.strerror}") from None
    name = _name_for(path, source)
    if name in sys.modules:
        return sys.modules[name]
    for sibling, folder in list(_siblings.items()):
        if folder != path.parent:
            sys.modules.pop(sibling, None)
            del _siblings[sibling]

    module = sys.modules[name] = ModuleType(name)
    # As a package, so that it can also reach what lies beside it with `from . import`.
    module.__file__, module.__package__, module.__path__ = str(path), name, [str(path.parent)]
    known = set(sys.modules)
    sys.path.insert(0, str(path.parent))
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    finally:
        # Still found by imports inside methods, but no longer ahead of the harness's own.
        sys.path[:] = [
            *(entry for entry in sys.path if entry != str(path.parent)),
            str(path.parent),
        ]
        for new in set(sys.modules) - known:
            beside = path.parent / new.partition(".")[0]
            if beside.is_dir() or beside.with_suffix(".py").is_file():
                _siblings[new] = path.parent
    return module
