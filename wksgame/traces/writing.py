"""Writing other requests in the form of a trace that was read, as the audit's twins need."""

import copy
import csv
import io
import json
import re
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np

from ..model.rules import Request
from .formats.binary import ORACLES, RECORDS, VSCSI_VERSIONS
from .source import COMPRESSIONS
from .trace import Layout, Trace


def write_like(trace: Trace, requests: Sequence[Request], path: Path) -> None:
    """Write a file that the options which read `trace` read as `requests`."""
    layout, levels = trace.layout, [request.level for request in requests]
    keys = [trace.keys[request.point] for request in requests]
    if layout.format in RECORDS:
        data = _records(layout.format, keys)
    elif layout.format in ("npy", "parquet"):
        data = _columns(layout, keys, levels)
    else:
        rows = [_row(layout, str(key), level) for key, level in zip(keys, levels, strict=True)]
        data = _text(layout, rows).encode()
    for name in reversed(layout.layers):
        data = next(each for each in COMPRESSIONS if each.name == name).pack(data)
    path.write_bytes(data)


def _records(format: str, keys: list[Hashable]) -> bytes:
    records = np.zeros(len(keys), RECORDS[format])
    records["key"] = keys
    if format in VSCSI_VERSIONS:
        records["version"], records["size"] = VSCSI_VERSIONS[format], 512
    elif format in ORACLES:
        following: dict[Hashable, int] = {}
        for at in reversed(range(len(keys))):
            records["next"][at], following[keys[at]] = following.get(keys[at], -1), at + 1
    return records.tobytes()


def _columns(layout: Layout, keys: list[Hashable], levels: list[int | None]) -> bytes:
    assert isinstance(layout.sample_row, list)
    given: dict[object, Sequence[object]] = {layout.level_at: levels, layout.key_at: keys}
    columns = [given.get(at, [0] * len(keys)) for at in range(len(layout.sample_row))]
    data = io.BytesIO()
    if layout.format == "parquet":
        import pyarrow.parquet

        pyarrow.parquet.write_table(pyarrow.table(columns, names=layout.header), data)
    elif layout.header:
        types = [
            (name, np.array(each).dtype) for name, each in zip(layout.header, columns, strict=True)
        ]
        np.save(data, np.array(list(zip(*columns, strict=True)), types))
    else:
        np.save(
            data,
            np.array(columns[0])
            if len(columns) == 1
            else np.column_stack(list(map(np.array, columns))),
        )
    return data.getvalue()


def _row(layout: Layout, key: str, level: int | None) -> object:
    cell = int(key) if re.fullmatch("0|[1-9][0-9]{0,99}", key) else key
    if not isinstance(layout.sample_row, dict | list):
        return cell
    row = copy.deepcopy(layout.sample_row)
    for place, value in ((layout.key_at, cell), (layout.level_at, level)):
        if place is not None:
            *above, last = place if isinstance(place, tuple) else (place,)
            holder: Any = row  # Lists with numbered places, and dicts with named ones.
            for step in above:
                holder = holder[step]
            holder[last] = value
    return row


def _text(layout: Layout, rows: list[object]) -> str:
    match layout.format:
        case "json":
            value: object = rows
            for name in reversed(layout.wrapper):
                value = {name: value}
            return json.dumps(value)
        case "list":
            return f"{rows}\n"
        case "sequence":
            return ", ".join(map(str, rows)) + "\n"
        case "valgrind":
            return "".join(
                f"{'I ' if layout.column == 'instructions' else ' L'} {key},4\n" for key in rows
            )
        case "access-log":
            hits = (("-", key) if layout.column == "url" else (key, "/") for key in rows)
            return "".join(f'{who} - - [-] "GET {url} HTTP/1.0" 200 0\n' for who, url in hits)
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
