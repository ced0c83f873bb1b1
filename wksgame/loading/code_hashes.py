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


class _Canonical(cloudpickle.Pickler):  # type: ignore[misc]
    """Writes all that would travel to a worker, less what differs between equal objects.

    A class that can't be imported travels with its methods, and they with their defaults, closures
    and the globals that they use. What can be imported travels by name, and is watched as it loads.
    """

    def persistent_id(self, value: object) -> bytes | None:
        if type(value) is str:  # Or else it would matter whether equal ones are the same object.
            return value.encode(errors="surrogatepass")
        if type(value) in (set, frozenset):
            assert isinstance(value, set | frozenset)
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
            # Its own arguments hold a random tag, and its attributes the line that it starts on.
            attributes, *others = reduced[2]
            kept = {k: v for k, v in attributes.items() if k not in _INCIDENTAL}
            return tuple, ((value.__name__, type(value), value.__bases__),), (kept, others)
        return reduced


_INCIDENTAL = ("__firstlineno__", "__slotnames__")


def hash_of_object(value: object) -> str:
    pickled = io.BytesIO()
    _Canonical(pickled).dump(value)
    return hashlib.sha256(pickled.getbuffer()).hexdigest()[:32]


def hash_of_syntax(source: bytes) -> str:
    """Of Python source, without its comments, docstrings and layout."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(
            node
        ):
            del node.body[0]
    return hashlib.sha256(ast.unparse(tree).encode()).hexdigest()[:32]


def shipped_modules(spec: AgentSpec) -> Iterator[Path]:
    """The files of a shipped agent, and of the shipped modules that it imports."""
    assert spec.path
    assert spec.module
    package, modules = spec.module.partition(".")[0], [spec.module]
    for module in modules:
        if (file := spec.path.joinpath(*module.split(".")[1:]).with_suffix(".py")).is_file():
            yield file
            for level, name in imports_in(file.read_bytes()):
                full = ".".join([*module.split(".")[:-level], name]) if level else name
                if full.startswith(f"{package}.") and full not in modules:
                    modules.append(full)
