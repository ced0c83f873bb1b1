"""A solved game as JSON Lines: a header, and then each state with its potential."""

import json
from collections.abc import Iterator
from fractions import Fraction

from ...model.exact import decimal_text
from ...model.rules import Rules
from ..arrays import Numbers
from .graph import GameGraph

FORMAT = "wksgame-certificate"
VERSION = 1


def certificate_lines(
    rules: Rules, graph: GameGraph, ratio: Fraction, potential: Numbers
) -> Iterator[str]:
    """The text that `checker.py` reads."""
    header = {
        "format": FORMAT,
        "version": VERSION,
        "game": graph.board.kind,
        "weights": [decimal_text(weight) for weight in rules.weights],  # As text, to stay exact.
        "points": rules.points,
        "ratio": str(ratio),
    }
    yield json.dumps(header) + "\n"
    parts = {name: rows for name, rows in graph.states._asdict().items() if rows.shape[1]}
    for state, height in enumerate(potential.tolist()):
        fields = {name: rows[state].astype(int).tolist() for name, rows in parts.items()}
        yield json.dumps(fields | {"potential": height}, separators=(",", ":")) + "\n"
