"""Writing requests in the format of an existing trace file, for the audit's comparison matches."""

import csv
import io
import json
import re
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias, cast

import numpy as np

from ..model.rules import Request
from .formats.binary import ORACLE_FORMATS, RECORD_DTYPES, VSCSI_VERSIONS
from .source import COMPRESSIONS
from .trace import Extra, JsonPath, Layout, Trace

_ExtraColumns: TypeAlias = Mapping[int | JsonPath, Sequence[object]]  # By position within a row.


def write_in_same_format(
    trace: Trace, requests: Sequence[Request], path: Path, predictions: Sequence[float] = ()
) -> None:
    """Write `requests` to a file that can be read with the same options as `trace` was."""
    layout = trace.layout
    values: dict[Extra, Sequence[object]] = {
        "level_column": [request.level for request in requests],
        # Floats would make floats of the keys in an array of integers, and so round the long ones.
        "prediction_column": [
            int(p) if p.is_integer() and abs(p) < 2**53 else p for p in predictions
        ],
    }
    extras = {at: values[extra] for extra, at in layout.extras_at.items()}
    keys = [trace.keys[request.point] for request in requests]
    if layout.format in RECORD_DTYPES:
        data = _encode_records(layout.format, keys)
    elif layout.format in ("npy", "parquet"):
        data = _encode_arrays(layout, keys, extras)
    else:
        rows = [_make_row(layout, str(key), extras, number) for number, key in enumerate(keys)]
        data = _encode_text(layout, rows).encode()
    for name in reversed(layout.layers):
        data = next(each for each in COMPRESSIONS if each.name == name).pack(data)
    path.write_bytes(data)


def _encode_records(format: str, keys: list[Hashable]) -> bytes:
    records = np.zeros(len(keys), RECORD_DTYPES[format])
    records["key"] = keys
    if format in VSCSI_VERSIONS:
        records["version"], records["size"] = VSCSI_VERSIONS[format], 512  # One disk sector.
    elif format in ORACLE_FORMATS:
        next_request: dict[Hashable, int] = {}
        for at in reversed(range(len(keys))):
            records["next"][at], next_request[keys[at]] = next_request.get(keys[at], -1), at + 1
    return records.tobytes()


def _encode_arrays(layout: Layout, keys: list[Hashable], extras: _ExtraColumns) -> bytes:
    assert isinstance(layout.sample_row, list)
    given: dict[object, Sequence[object]] = dict([*extras.items(), (layout.key_at, keys)])
    columns = [given.get(at, [0] * len(keys)) for at in range(len(layout.sample_row))]
    data = io.BytesIO()
    if layout.format == "parquet":
        import pyarrow.parquet

        if any(isinstance(key, int) and abs(key) >= 1 << 53 for key in keys):
            # pyarrow infers no type for such integers beside floats, or past the signed range.
            columns = [list(map(str, keys)) if column is keys else column for column in columns]
        pyarrow.parquet.write_table(pyarrow.table(columns, names=layout.header), data)
    elif layout.header:
        dtypes = [np.array(column).dtype for column in columns]
        fields = list(zip(layout.header, dtypes, strict=True))
        np.save(data, np.array(list(zip(*columns, strict=True)), fields))
    else:
        arrays = [np.array(column) for column in columns]
        np.save(data, arrays[0] if len(arrays) == 1 else np.column_stack(arrays))
    return data.getvalue()


def _make_row(layout: Layout, key: str, extras: _ExtraColumns, number: int) -> object:
    """A copy of the file's sample row, with this key, and the extras of the row of this number."""
    cell = int(key) if re.fullmatch("0|[1-9][0-9]{0,99}", key) else key
    if not isinstance(layout.sample_row, dict | list):
        return cell
    row: object = layout.sample_row
    cells = [(at, column[number]) for at, column in extras.items()]
    for position, value in ((layout.key_at, cell), *cells):
        if position is not None:
            row = _with_value(row, position if isinstance(position, tuple) else (position,), value)
    return row


def _with_value(container: object, path: JsonPath, value: object) -> object:
    """A copy with `value` at `path`. A list of objects on the way becomes a list of one."""
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(step, int):
        cells = container if isinstance(container, list) else []
        padded = cells + [0] * (step + 1 - len(cells))
        return [*padded[:step], _with_value(padded[step], rest, value), *padded[step + 1 :]]
    if isinstance(container, list):
        return [_with_value(container[0] if container else {}, path, value)]
    fields = container if isinstance(container, dict) else {}
    return fields | {step: _with_value(fields.get(step), rest, value)}


def _encode_text(layout: Layout, rows: list[object]) -> str:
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
            kind = "I " if layout.column == "instructions" else " L"
            return "".join(f"{kind} {key},4\n" for key in rows)
        case "access-log":
            pairs = (("-", key) if layout.column == "url" else (key, "/") for key in rows)
            return "".join(f'{host} - - [-] "GET {url} HTTP/1.0" 200 0\n' for host, url in pairs)
        case "jsonl":
            return "".join(json.dumps(row) + "\n" for row in rows)
        case "lis":
            return "".join(f"{key} 1 0 {number}\n" for number, key in enumerate(rows))
        case "lines" | "keys":
            return "".join(f"{key}\n" for key in rows)
        case "delimited" if len(delimiter := layout.delimiter or "") > 1:
            table = cast(list[list[object]], [layout.header, *rows] if layout.header else rows)
            return "".join(delimiter.join(map(str, row)) + "\n" for row in table)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=layout.delimiter or ",", lineterminator="\n")
    if layout.header:
        writer.writerow(layout.header)
    writer.writerows(cast(list[list[object]], rows))
    return text.getvalue()
