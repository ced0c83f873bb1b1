"""A tournament's matches or standings as JSON Lines, CSV or LaTeX."""

import csv
import itertools
import math
import os
from collections.abc import Mapping
from typing import TextIO

from ...errors import BadInput, unknown
from ...game.messages import ROLES
from ...model.exact import from_json, to_json
from ...model.rules import weights_text
from ...text import printable
from ..store.results import reading
from .leaderboards import Leaderboard
from .standings import standings_of
from .wording import contestant_columns, heading, score_name, shortness, verdict

_COLUMNS = (
    *("game", *(f"agents.{role}" for role in ROLES), "weights", "points", "rounds", "repeat"),
    *("seed", "adaptive", "status", "fault.seat", "fault.kind", "fault.round", "fault.message"),
    *("cost", "moves", "pattern_cost", "pattern_moves", "optimum.lower", "optimum.upper"),
    *("ratio.lower", "ratio.upper", *(f"time.{role}.thinking" for role in ROLES)),
    *("statistics", "digest", "command", "misses", "miss_ratio"),
)
_MOST_SERVERS_LISTED = 100
_LATEX = {
    **{char: f"\\{char}" for char in "#$%&_{}"},
    **{char: f"{char}{{}}" for char in "-'"},  # With the next, these would make other signs.
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
}


def export_matches(
    folder: str | os.PathLike[str], format: str, output: TextIO, *, everything: bool
) -> None:
    if format not in ("jsonl", "csv"):
        hint = " (latex is for --standings)" * (format == "latex")
        raise BadInput(f"{unknown('format', format, ('jsonl', 'csv'))}{hint}")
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
            [_cell(row, column) for column in columns] for row in map(_readable, lines)
        )


def _readable(line: str) -> dict[str, object]:
    """Many servers are given by weight: the weights as `1x1000`, and the counts for each weight."""
    row: dict[str, object] = from_json(line)
    if isinstance(weights := row["weights"], list) and len(weights) > _MOST_SERVERS_LISTED:
        row["weights"] = weights_text(weights)
        for name in ("moves", "pattern_moves"):
            if isinstance(counts := row[name], list):
                by_weight = itertools.groupby(
                    zip(weights, counts, strict=True), lambda pair: pair[0]
                )
                row[name] = [sum(count for _, count in pairs) for _, pairs in by_weight]
    return row


def export_standings(folder: str | os.PathLike[str], format: str, output: TextIO) -> None:
    if format not in (formats := ("csv", "jsonl", "latex")):
        raise unknown("format", format, formats)
    with reading(folder) as store:
        standings = standings_of(store)
    # Neither JSON nor a spreadsheet has an infinity.
    rows = [
        row | {"worst_found": "unbounded"} if row["worst_found"] == math.inf else row
        for row in standings.rows()
    ]
    if not rows:
        raise BadInput(f"{folder} has no complete repeat to rank yet")
    if format == "latex":
        output.write("\n".join(map(_latex_table, standings.tables)))
    elif format == "jsonl":
        output.writelines(f"{to_json(row)}\n" for row in rows)
    else:
        writer = csv.writer(output, lineterminator="\n")
        writer.writerows([list(rows[0]), *([_cell(row, name) for name in row] for row in rows)])


def _latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in " ".join(printable(text).split()))


def _latex_table(table: Leaderboard) -> str:
    """It needs no package."""
    columns = contestant_columns(table)
    for not_for_a_paper in ("a move", "vs next"):
        columns.pop(not_for_a_paper, None)
    header, *rows = (
        " & ".join(map(_latex, row)) + r" \\"
        for row in (list(columns), *zip(*columns.values(), strict=True))
    )
    notes = [f"{heading(table)}, by {score_name(table)}: {verdict(table)}"]
    notes += [shortness(table)] if table.rounds_needed else []
    lines = [
        *(f"% {_latex(note)}" for note in notes),
        rf"\begin{{tabular}}{{rl{'r' * (len(columns) - 2)}}}",
        *(r"\hline", header, r"\hline", *rows, r"\hline"),
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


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
