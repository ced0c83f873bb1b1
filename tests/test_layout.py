"""The rules of the source's layout that import-linter doesn't check."""

import ast
import functools
import graphlib
from collections import Counter

from tests.support import ROOT

FILES = [file for file in (ROOT / "wksgame").rglob("*.py") if "templates" not in file.parts]


@functools.cache
def tree_of(file):
    return ast.parse(file.read_text("utf-8"))


def imported_by(file):
    """The project's modules that a file imports anywhere, even just for its type annotations."""
    for node in ast.walk(tree_of(file)):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = file.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            places = [base, *(base / alias.name for alias in node.names)]
            yield from {place.with_suffix(".py") for place in places} & {*FILES}


def test_no_modules_import_each_other():
    graph = {file: set(imported_by(file)) for file in FILES}
    assert ROOT / "wksgame" / "game" / "score.py" in graph[ROOT / "wksgame" / "game" / "referee.py"]
    graphlib.TopologicalSorter(graph).prepare()  # This raises an error that lists any cycle.


def test_no_class_name_means_two_things():
    files = [*FILES, *(ROOT / "agents").rglob("*.py")]
    nodes = (node for file in files for node in tree_of(file).body)
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
