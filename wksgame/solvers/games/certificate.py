"""Writes certificates, which are JSON Lines: a header with the claim, and then its proof."""

import json
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction

from ...model.exact import decimal_text
from ...model.rules import Rules
from ..arrays import ExactInts
from .graph import GameGraph

Fields = Mapping[str, object]


def lines_of(
    version: int, game: str, rules: Rules, claim: Fields, proof: Iterable[Fields]
) -> Iterator[str]:
    """Version 1 proves a deterministic value, and version 2 bounds a randomized one."""
    weights = [decimal_text(weight) for weight in rules.weights]  # As text, to stay exact.
    board = {"game": game, "weights": weights, "points": rules.points}
    yield json.dumps({"format": "wksgame-certificate", "version": version, **board, **claim}) + "\n"
    for fields in proof:
        yield json.dumps(fields, separators=(",", ":")) + "\n"


def certificate_lines(
    rules: Rules, graph: GameGraph, ratio: Fraction, potential: ExactInts
) -> Iterator[str]:
    """Each state with its potential. `checker.py` reads them, and explains what they prove."""
    parts = {name: rows for name, rows in graph.states._asdict().items() if rows.shape[1]}
    states = (
        {name: rows[state].astype(int).tolist() for name, rows in parts.items()} | {"potential": h}
        for state, h in enumerate(potential.tolist())
    )
    return lines_of(1, graph.board.kind, rules, {"ratio": str(ratio)}, states)
