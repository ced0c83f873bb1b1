"""Importing an agent's Python file as a module named `wksgame.loading.files.<stem>_<hash>`.

Any process that finds such a name in a pickle can import it, as multiprocessing's children must.
"""

import hashlib
import sys
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType
from urllib.parse import quote, unquote

from ..errors import os_error_as_bad_input

__path__: list[str] = []  # This makes the module a package, so that it can have submodules.

_siblings: dict[str, Path] = {}  # Modules imported from beside an agent's file, with their folders.


def _module_name(path: Path, source: bytes) -> str:
    """The hash keeps files of the same name apart, and makes an edited file load afresh."""
    stem = quote(path.stem, errors="surrogateescape").replace(".", "%2E")
    return f"{__name__}.{stem}_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}"


class _AgentFileFinder:
    """Finds an agent's file by its module name on `sys.path`, which child processes inherit."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        parent, _, child = name.rpartition(".")
        for folder in sys.path if parent == __name__ else ():
            file = Path(folder, f"{unquote(child.rpartition('_')[0], errors='surrogateescape')}.py")
            if file.is_file() and _module_name(file, file.read_bytes()) == name:
                return spec_from_file_location(name, file, submodule_search_locations=[folder])
        return None


sys.meta_path.append(_AgentFileFinder())


def import_agent_file(path: Path) -> ModuleType:
    with os_error_as_bad_input(f"can't read {path}"):
        source = path.read_bytes()
    name = _module_name(path, source)
    if name in sys.modules:
        return sys.modules[name]
    # Two agents may each have a `helper.py`, so forget the siblings of agents in other folders.
    for sibling, folder in list(_siblings.items()):
        if folder != path.parent:
            sys.modules.pop(sibling, None)
            del _siblings[sibling]

    module = sys.modules[name] = ModuleType(name)
    # Make the module a package, so that it can also reach its siblings with `from . import`.
    module.__file__, module.__package__, module.__path__ = str(path), name, [str(path.parent)]
    already_imported = set(sys.modules)
    sys.path.insert(0, str(path.parent))
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    finally:
        # Put the folder last: imports inside methods need it, but it mustn't shadow other modules.
        sys.path[:] = [entry for entry in sys.path if entry != str(path.parent)]
        sys.path.append(str(path.parent))
        for new in set(sys.modules) - already_imported:
            beside = path.parent / new.partition(".")[0]
            if beside.is_dir() or beside.with_suffix(".py").is_file():
                _siblings[new] = path.parent
    return module
