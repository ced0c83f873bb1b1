"""A tournament's matches as JSON Lines or CSV."""

import csv
import os
from collections.abc import Mapping
from typing import TextIO

from ..errors import unknown
from ..game.messages import ROLES
from ..model.exact import from_json, to_json
from ..text import printable
from .store import reading

_COLUMNS = (
    *("game", *(f"agents.{role}" for role in ROLES), "weights", "points", "rounds", "repeat"),
    *("seed", "adaptive", "status", "fault.seat", "fault.kind", "fault.round", "fault.message"),
    *("cost", "moves", "pattern_cost", "pattern_moves", "optimum.lower", "optimum.upper"),
    *("ratio.lower", "ratio.upper", *(f"time.{role}.thinking" for role in ROLES)),
    *("statistics", "digest", "command"),
)


def export(
    folder: str | os.PathLike[str], format: str, output: TextIO, *, everything: bool
) -> None:
    if format not in ("jsonl", "csv"):
        raise unknown("format", format, ("jsonl", "csv"))
    with reading(folder) as store:
        lines = (line for _, line in store.rows())
        if everything:
            lines = (f'{row[:-1]}, "current": {to_json(now)}}}' for row, now in store.all_rows())
        if format == "jsonl":
            output.writelines(f"{line}\n" for line in lines)
            return
        columns = (*_COLUMNS, "current") if everything else _COLUMNS
        writer = csv.writer(output, lineterminator="\n")
        writer.writerow(name.removeprefix("agents.").replace(".", "_") for name in columns)
        writer.writerows(
            [_cell(row, column) for column in columns] for row in map(from_json, lines)
        )


def _cell(row: object, column: str) -> str:
    value = row
    for key in column.split("."):
        value = value.get(key) if isinstance(value, Mapping) else None
    if value is None or value == {}:
        return ""
    if not isinstance(value, str):
        return to_json(value)
    # A spreadsheet would run such a cell as a formula; the apostrophe keeps it text.
    is_formula = value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{printable(value)}" if is_formula else printable(value)
