"""Exporting a tournament's matches or standings as JSON Lines, CSV or LaTeX."""

import csv
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import TextIO

from ...attacks.witness import compact_text
from ...errors import BadInput, unknown
from ...game.messages import GAME_ROLES
from ...model.exact import from_json, to_json
from ...model.rules import weights_text
from ...text import printable
from ..store.results import reading
from .columns import PRINTED, shown, text_rows
from .leaderboards import Leaderboard
from .standings import standings_of
from .wording import caption, shortfall_warnings, too_short_warning, worst_case_notes

# Each column is a path into a match's JSON, with dots between the keys.
_CSV_COLUMNS = (
    *("game", *(f"agents.{role}" for role in GAME_ROLES), "weights", "points", "rounds", "repeat"),
    *("seed", "adaptive", "status", "fault.seat", "fault.kind", "fault.round", "fault.message"),
    *("cost", "moves", "pattern_cost", "pattern_moves", "optimum.lower", "optimum.upper"),
    *("ratio.lower", "ratio.upper", *(f"time.{role}.thinking" for role in GAME_ROLES)),
    *("statistics", "digest", "command", "misses", "miss_ratio"),
)
_ATTACK_COLUMNS = (
    *("game", "contestant", "weights", "points", "worst_case", "found", "upper", "method"),
    *("sampling.low", "sampling.high", "unbounded", "fault.kind", "prefix", "loop", "command"),
)
_MOST_SERVERS_LISTED = 100
_LATEX_ESCAPES = {
    **{char: f"\\{char}" for char in "#$%&_{}"},
    **{char: f"{char}{{}}" for char in "-'"},  # The braces prevent ligatures, as in -- and ''.
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "≥": r"$\geq$",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
}


def export_matches(
    folder: str | os.PathLike[str], format: str, output: TextIO, *, everything: bool
) -> None:
    """Write a row for each match. `everything` includes the stored matches that no longer count."""
    if format not in ("jsonl", "csv"):
        hint = " (latex is for --standings)" * (format == "latex")
        raise BadInput(f"{unknown('format', format, ('jsonl', 'csv'))}{hint}")
    with reading(folder) as store:
        lines = (line for _, line in store.rows())
        if everything:
            # Insert the field before the closing brace, which is faster than parsing the JSON.
            rows = store.all_rows()
            lines = (f'{row[:-1]}, "current": {to_json(current)}}}' for row, current in rows)
        if format == "jsonl":
            output.writelines(f"{line}\n" for line in lines)
            return
        columns = (*_CSV_COLUMNS, "current") if everything else _CSV_COLUMNS
        _write_csv(output, columns, map(_parse_match, lines))


def _parse_match(line: str) -> dict[str, object]:
    """Parse a match's JSON. With many servers, group them by weight, as in `1x1000`."""
    row: dict[str, object] = from_json(line)
    if isinstance(weights := row["weights"], list) and len(weights) > _MOST_SERVERS_LISTED:
        row["weights"] = weights_text(weights)
        for name in ("moves", "pattern_moves"):
            if isinstance(counts := row[name], list):
                by_weight = groupby(zip(weights, counts, strict=True), lambda pair: pair[0])
                row[name] = [sum(count for _, count in pairs) for _, pairs in by_weight]
    return row


def export_standings(folder: str | os.PathLike[str], format: str, output: TextIO) -> None:
    if format not in (formats := ("csv", "jsonl", "latex")):
        raise unknown("format", format, formats)
    with reading(folder) as store:
        standings = standings_of(store)
    # Neither JSON nor a spreadsheet can represent infinity.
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
        _write_csv(output, list(rows[0]), rows)


def export_attacks(folder: str | os.PathLike[str], format: str, output: TextIO) -> None:
    """Write a row for each finished attack, with its witness."""
    if format not in ("jsonl", "csv"):
        raise unknown("format", format, ("jsonl", "csv"))
    with reading(folder) as store:
        attacks = [(each.contestant, each.result) for each in store.attacks() if each.result]
    if not attacks:
        raise BadInput(
            f"{folder} has no finished attack; a scenario asks for them with attack = true"
        )
    rows = [{"contestant": name, "worst_case": a.headline, **a.to_dict()} for name, a in attacks]
    if format == "jsonl":
        output.writelines(f"{to_json(row)}\n" for row in rows)
        return
    for row, (_, attack) in zip(rows, attacks, strict=True):
        # The witness is written as the adversary `repeat` reads it.
        row |= {"prefix": compact_text(attack.prefix), "loop": compact_text(attack.loop)}
        row["sampling"] = dict(zip(("low", "high"), attack.interval or (), strict=False))
    _write_csv(output, _ATTACK_COLUMNS, rows)


def _escape_latex(text: str) -> str:
    return "".join(_LATEX_ESCAPES.get(char, char) for char in " ".join(printable(text).split()))


def _latex_table(table: Leaderboard) -> str:
    """A `tabular` that needs no LaTeX package, without the columns that a paper would omit."""
    columns = shown(table, *PRINTED)
    header, *rows = (" & ".join(map(_escape_latex, row)) + r" \\" for row in text_rows(columns))
    alignment = "".join("r" if column.is_number else "l" for column in columns)
    notes = [caption(table), too_short_warning(table)] if table.rounds_needed else [caption(table)]
    notes += [*worst_case_notes([table]), *shortfall_warnings(table)]
    lines = [
        *(f"% {_escape_latex(note)}" for note in notes),
        rf"\begin{{tabular}}{{{alignment}}}",
        *(r"\hline", header, r"\hline", *rows, r"\hline"),
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _write_csv(output: TextIO, columns: Sequence[str], rows: Iterable[object]) -> None:
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(name.removeprefix("agents.").replace(".", "_") for name in columns)
    writer.writerows([_csv_cell(row, column) for column in columns] for row in rows)


def _csv_cell(row: object, column: str) -> str:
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
