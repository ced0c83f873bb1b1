"""Reading a trace file with the reader for its format."""

import contextlib
import math
import os

import attrs

from ..errors import BadInput, unknown
from . import trace as limits
from .columns import ColumnOptions
from .decoding import MAX_LINE, Text, survey
from .formats.arrays import read_npy, read_parquet
from .formats.binary import INTEGERS, RECORDS, read_records
from .formats.json_input import read_json, read_json_lines
from .formats.logs import read_access_log, read_valgrind
from .formats.sequences import MAX_STRING, read_list, read_sequence
from .formats.tables import read_lines, read_lis, read_table
from .recognising import FileSample, recognise
from .source import Source, opened
from .trace import Collector, Layout, Trace

_WITH_COLUMNS = ("text", "csv", "tsv", "spaces", "json", "jsonl", "npy", "parquet")
_LOGS = ("valgrind", "access-log")
FORMATS = (*_WITH_COLUMNS, *_LOGS, "sequence", "list", "lines", "lis", *RECORDS)


def read_trace(
    file: str | os.PathLike[str],
    *,
    column: str | int | None = None,
    level_column: str | int | None = None,
    format: str | None = None,
    header: bool | None = None,
) -> Trace:
    """Read a file of requests. Whatever is left out is worked out from the file.

    Args:
        file: A path, or `-` for standard input. It may be compressed.
        column: The keys' column, by name or by number from 1.
        level_column: A column of revealed levels, in the same way.
        format: Such as `csv`, `lines` or `int32be`.
        header: Whether the first row names the columns.

    Returns:
        The requests as points, with the key that each point stands for.

    Raises:
        BadInput: The file is unreadable, or ambiguous; the message says which option settles it.
        LimitExceeded: The file is past a stated limit.
    """
    return read_start(file, None, column, level_column, format, header)


def read_start(
    file: str | os.PathLike[str],
    most: int | None,
    column: str | int | None = None,
    level_column: str | int | None = None,
    format: str | None = None,
    header: bool | None = None,
) -> Trace:
    """`read_trace`, but it stops after the `most` requests, and looks at nothing beyond them."""
    if format is not None:
        by_folded_name = {name.lower(): name for name in FORMATS}
        if str(format).lower() not in by_folded_name:
            raise unknown("format", str(format), FORMATS)
        format = by_folded_name[format.lower()]
    key, level = (None if given is None else str(given).strip() for given in (column, level_column))
    with opened(file) as source:
        source.is_partly_read = most is not None
        seen, into = (
            FileSample(source, ColumnOptions(key, level, header)),
            Collector(source.name, most),
        )
        if format in RECORDS:
            _refuse_another_format(source, seen, format)
        layout = _read(source, into, seen, format)
        return into.finish(attrs.evolve(layout, layers=tuple(c.name for c in source.layers)))


def _refuse_another_format(source: Source, seen: FileSample, format: str) -> None:
    """Any bytes read as records, so a wrong choice would pass in silence."""
    evident = None
    with contextlib.suppress(BadInput):
        evident = recognise(source, seen) if seen.is_binary else None
    is_certain = evident in ("npy", "parquet") or (seen.oracle_size and format not in INTEGERS)
    if is_certain and evident != format:
        found = evident or f"made of {seen.oracle_size}-byte records"
        raise source.error(f"this is {found}, not {format}; leave out --format")


def _read(source: Source, into: Collector, seen: FileSample, chosen: str | None) -> Layout:
    format, wanted = chosen or recognise(source, seen), seen.wanted
    if format == "access-log" and (wanted.column or "").isdigit():
        format = "spaces"  # A number counts the fields between spaces.
    options = wanted if format not in _LOGS else attrs.evolve(wanted, column=None)
    if format not in ("table", *_WITH_COLUMNS) and options != ColumnOptions(None, None, None):
        raise source.error(f"the {format} format has no columns or header to choose")
    if format in RECORDS:
        return read_records(source, into, format)
    if format in ("npy", "parquet"):
        return (read_npy if format == "npy" else read_parquet)(source, into, wanted)

    if not source.is_partly_read:
        _survey(source, seen, format)
    text = Text(source)
    match format:
        case "lines":
            layout = read_lines(text, into)
        case "lis":
            layout = read_lis(text, into)
        case "list":
            layout = read_list(text, into)
        case "sequence":
            layout = read_sequence(text, into, is_chosen=bool(chosen))
        case "valgrind":
            layout = read_valgrind(text, into, wanted)
        case "access-log":
            layout = read_access_log(text, into, wanted)
        case "json":
            layout = read_json(text, into, wanted)
        case "jsonl":
            layout = read_json_lines(text, into, wanted)
        case _:
            layout = read_table(text, into, wanted, None if format == "table" else format)
    if text.encoding != "utf-8":
        return attrs.evolve(layout, notes=(*layout.notes, f"read as {text.encoding}"))
    return layout


def _survey(source: Source, seen: FileSample, format: str) -> None:
    if format in ("json", "list"):  # These are read an item at a time, whatever their lines.
        is_flat = "{" not in seen.text and seen.text.count("[") == 1
        marks = (b"," if "," in seen.text else b" ") if is_flat else b""
        survey(source, MAX_STRING if source.is_piped else math.inf, marks, limits.MAX_REQUESTS)
    else:
        longest = MAX_STRING if format == "sequence" else MAX_LINE
        survey(source, longest, b"\n\r", limits.MAX_REQUESTS)
