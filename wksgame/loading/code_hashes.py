"""Hashes of code that stay the same when only its comments, or its place in a notebook, change."""

import ast
import hashlib
import io
import types
from collections.abc import Iterator
from pathlib import Path

import cloudpickle

from .dependency_scan import imports_in
from .spec import AgentSpec

_IGNORED_CLASS_ATTRIBUTES = ("__firstlineno__", "__slotnames__")
_MAY_HAVE_DOCSTRING = (ast.Module, ast.ClassDef, ast.FunctionDef)


class _CanonicalPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles an object as for a worker process, but without what differs between equal objects.

    A class that can't be imported is pickled with its methods, and with their defaults, closures
    and globals. Importable code is pickled by name only; its files are tracked when it is imported.
    """

    def persistent_id(self, value: object) -> bytes | None:
        if type(value) is str:  # Plain pickling shows whether equal strings are the same object.
            return value.encode(errors="surrogatepass")
        if type(value) is set or type(value) is frozenset:
            return repr((type(value), sorted(map(hash_of_object, value)))).encode()
        if isinstance(value, types.CodeType):
            counts = (value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount)
            names = (value.co_names, value.co_varnames, value.co_freevars, value.co_cellvars)
            body = (value.co_code, value.co_consts, value.co_exceptiontable, value.co_flags)
            return hash_of_object((counts, names, body)).encode()
        return None

    def reducer_override(self, value: object) -> object:
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented and len(reduced) > 2:
            # Leave out cloudpickle's random id for the class, and the class's line number.
            attributes, *others = reduced[2]
            kept = {k: v for k, v in attributes.items() if k not in _IGNORED_CLASS_ATTRIBUTES}
            return tuple, ((value.__name__, type(value), value.__bases__),), (kept, others)
        return reduced


def hash_of_object(value: object) -> str:
    pickled = io.BytesIO()
    _CanonicalPickler(pickled).dump(value)
    return hashlib.sha256(pickled.getbuffer()).hexdigest()[:32]


def hash_of_syntax(source: bytes) -> str:
    """A hash of Python source that ignores its comments, docstrings and layout."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, _MAY_HAVE_DOCSTRING) and ast.get_docstring(node):
            del node.body[0]
    return hashlib.sha256(ast.unparse(tree).encode()).hexdigest()[:32]


def shipped_modules(spec: AgentSpec) -> Iterator[Path]:
    """The file of an agent that comes with wksgame, and the files it imports from its package."""
    assert spec.path
    assert spec.module
    package, modules = spec.module.partition(".")[0], [spec.module]
    for module in modules:
        if (file := spec.path.joinpath(*module.split(".")[1:]).with_suffix(".py")).is_file():
            yield file
            for level, name in imports_in(file.read_bytes()):
                absolute_name = ".".join([*module.split(".")[:-level], name]) if level else name
                if absolute_name.startswith(f"{package}.") and absolute_name not in modules:
                    modules.append(absolute_name)
