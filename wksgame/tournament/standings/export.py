"""Exporting a tournament's matches or standings as JSON Lines, CSV or LaTeX."""

import csv
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby, starmap
from typing import TextIO

import attrs

from ...attacks.witness import compact_text
from ...errors import BadInput, unknown
from ...game.messages import GAME_ROLES
from ...model.exact import from_json, to_json
from ...model.rules import weights_text
from ...text import printable
from ..scenario.settings import NO_SETTING
from ..scenario.sweeps import parameters_in
from ..store.results import reading
from .added_fields import parameter_columns, setting_fields
from .columns import PRINTED, shown, text_rows
from .leaderboards import Leaderboard
from .standings import contestant_rows, standings_of
from .wording import (
    caption,
    predictor_notes,
    shortfall_warnings,
    too_short_warning,
    worst_case_notes,
)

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
_SETTING_COLUMNS = tuple(setting_fields(NO_SETTING, None))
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
        parameters = {key: parameters_in(swept) for key, swept in store.swept().items()}
        rows = store.all_rows() if everything else ((*row, True) for row in store.rows())
        if format == "jsonl":
            for key, line, current in rows:
                added = {"current": current} if everything else {}
                # Add the fields before the closing brace, which is faster than parsing the JSON.
                fields = to_json({**added, "parameters": parameters[key]})
                output.write(f"{line[:-1]}, {fields[1:]}\n")
            return
        settings = store.pairing_settings()
        keys = list(settings) if everything else [p.key for p in store.pairings()]
        columns = (*_CSV_COLUMNS, "current") if everything else _CSV_COLUMNS
        columns += _SETTING_COLUMNS if any(settings[key] for key in keys) else ()
        names = (name for key in keys for name in parameters[key])

        def csv_row(key: str, line: str, current: bool) -> dict[str, object]:
            row = _parse_match(line)
            row |= setting_fields(settings[key], None) | {"current": current}
            error = _value_at(row, "predictions", "error")
            return row | {"prediction_error": error, "parameters": parameters[key]}

        _write_csv(output, columns, names, starmap(csv_row, rows))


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
    found = list(contestant_rows(standings.tables))
    rows = [
        {**row, "parameters": parameters}
        | ({"worst_found": "unbounded"} if row["worst_found"] == math.inf else {})
        for row, parameters in found
    ]
    if not rows:
        raise BadInput(f"{folder} has no complete repeat to rank yet")
    if format == "latex":
        output.write("\n".join(map(_latex_table, standings.tables)))
    elif format == "jsonl":
        output.writelines(f"{to_json(row)}\n" for row in rows)
    else:
        _write_csv(output, list(found[0][0]), (name for _, names in found for name in names), rows)


def export_attacks(folder: str | os.PathLike[str], format: str, output: TextIO) -> None:
    """Write a row for each finished attack, with its witness."""
    if format not in ("jsonl", "csv"):
        raise unknown("format", format, ("jsonl", "csv"))
    with reading(folder) as store:
        attacks = [(each, each.result) for each in store.attacks() if each.result]
    if not attacks:
        raise BadInput(
            f"{folder} has no finished attack; a scenario asks for them with attack = true"
        )
    rows = [
        {"contestant": stored.contestant, "worst_case": attack.headline, **attack.to_dict()}
        | {"parameters": parameters_in(stored.swept)}
        for stored, attack in attacks
    ]
    if format == "jsonl":
        output.writelines(f"{to_json(row)}\n" for row in rows)
        return
    for row, (stored, attack) in zip(rows, attacks, strict=True):
        # The witness is written as the adversary `repeat` reads it.
        row |= {"prefix": compact_text(attack.prefix), "loop": compact_text(attack.loop)}
        row["sampling"] = dict(zip(("low", "high"), attack.interval or (), strict=False))
        row |= setting_fields(attrs.evolve(stored.setting, uses_future=attack.uses_future), None)
    columns = _ATTACK_COLUMNS + _SETTING_COLUMNS * any(stored.setting for stored, _ in attacks)
    _write_csv(output, columns, (s.name for stored, _ in attacks for s in stored.swept), rows)


def _escape_latex(text: str) -> str:
    return "".join(_LATEX_ESCAPES.get(char, char) for char in " ".join(printable(text).split()))


def _latex_table(table: Leaderboard) -> str:
    """A `tabular` that needs no LaTeX package, without the columns that a paper would omit."""
    columns = shown(table, *PRINTED)
    header, *rows = (" & ".join(map(_escape_latex, row)) + r" \\" for row in text_rows(columns))
    alignment = "".join("r" if column.is_number else "l" for column in columns)
    notes = [caption(table), too_short_warning(table)] if table.rounds_needed else [caption(table)]
    notes += [*predictor_notes(table), *worst_case_notes([table]), *shortfall_warnings(table)]
    lines = [
        *(f"% {_escape_latex(note)}" for note in notes),
        rf"\begin{{tabular}}{{{alignment}}}",
        *(r"\hline", header, r"\hline", *rows, r"\hline"),
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _write_csv(
    output: TextIO, columns: Sequence[str], parameters: Iterable[str], rows: Iterable[object]
) -> None:
    """The swept `parameters` follow the `columns`. Only a column's name is split at its dots."""
    header = [name.removeprefix("agents.").replace(".", "_") for name in columns]
    added = parameter_columns(parameters, header)
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(map(_csv_cell, [*header, *added.values()]))
    paths = [*(column.split(".") for column in columns), *(["parameters", name] for name in added)]
    writer.writerows([_csv_cell(_value_at(row, *path)) for path in paths] for row in rows)


def _value_at(value: object, *path: str) -> object:
    for key in path:
        value = value.get(key) if isinstance(value, Mapping) else None
    return value


def _csv_cell(value: object) -> str:
    if value is None or value == {}:
        return ""
    if not isinstance(value, str):
        return to_json(value)
    # A spreadsheet would run such a cell as a formula; the apostrophe keeps it text.
    is_formula = value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{printable(value)}" if is_formula else printable(value)
