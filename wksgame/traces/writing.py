"""Writing other requests in the form of a trace that was read, as the audit's twins need."""

import csv
import io
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np

from ..model.rules import Request
from .binary import RECORDS
from .source import COMPRESSIONS
from .trace import Layout, Trace


def write_like(trace: Trace, requests: Sequence[Request], path: Path) -> None:
    """Write a file that the options which read `trace` read as `requests`."""
    layout = trace.layout
    keys = [trace.keys[request.point] for request in requests]
    if layout.format in RECORDS:
        records = np.zeros(len(keys), RECORDS[layout.format])
        records["key"] = keys
        data = records.tobytes()
    else:
        rows = [_row(layout, str(key), r.level) for key, r in zip(keys, requests, strict=True)]
        data = _text(layout, rows).encode()
    opener = next((c.open for c in COMPRESSIONS if c.name == layout.compression), open)
    with opener(path, "wb") as file:
        file.write(data)


def _row(layout: Layout, key: str, level: int | None) -> object:
    cell = int(key) if re.fullmatch("0|[1-9][0-9]{0,99}", key) else key
    if not isinstance(layout.sample_row, dict | list):
        return cell
    row: Any = layout.sample_row.copy()  # A list with numbered places, or a dict with named ones.
    row[layout.key_at] = cell
    if layout.level_at is not None:
        row[layout.level_at] = level
    return row


def _text(layout: Layout, rows: list[object]) -> str:
    match layout.format:
        case "json":
            return json.dumps({layout.wrapper: rows} if layout.wrapper else rows)
        case "jsonl":
            return "".join(json.dumps(row) + "\n" for row in rows)
        case "lis":
            return "".join(f"{key} 1 0 {number}\n" for number, key in enumerate(rows))
        case "lines" | "keys":
            return "".join(f"{key}\n" for key in rows)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=layout.delimiter or ",", lineterminator="\n")
    if layout.header:
        writer.writerow(layout.header)
    writer.writerows(cast(list[list[object]], rows))
    return text.getvalue()
