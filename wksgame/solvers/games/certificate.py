"""Writes the proof of a game's value as JSON Lines: a header, then each state's potential."""

import json
from collections.abc import Iterator
from fractions import Fraction

from ...model.exact import decimal_text
from ...model.rules import Rules
from ..arrays import ExactInts
from .graph import GameGraph

FORMAT = "wksgame-certificate"
VERSION = 1


def header_fields(version: int, game: str, rules: Rules) -> dict[str, object]:
    """Version 1 proves a deterministic value, and version 2 bounds a randomized one."""
    return {
        "format": FORMAT,
        "version": version,
        "game": game,
        "weights": [decimal_text(weight) for weight in rules.weights],  # As text, to stay exact.
        "points": rules.points,
    }


def certificate_lines(
    rules: Rules, graph: GameGraph, ratio: Fraction, potential: ExactInts
) -> Iterator[str]:
    """The lines of the certificate. `checker.py` reads them, and explains what they prove."""
    header = header_fields(VERSION, graph.board.kind, rules) | {"ratio": str(ratio)}
    yield json.dumps(header) + "\n"
    parts = {name: rows for name, rows in graph.states._asdict().items() if rows.shape[1]}
    for state, value in enumerate(potential.tolist()):
        fields = {name: rows[state].astype(int).tolist() for name, rows in parts.items()}
        yield json.dumps(fields | {"potential": value}, separators=(",", ":")) + "\n"
