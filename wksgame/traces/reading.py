"""Choosing the reader for a trace file."""

import os
import re

import attrs

from ..errors import unknown
from .binary import ORACLE_GENERAL, RECORDS, looks_like_oracle_general, read_records
from .columns import Wanted
from .decoding import Text, is_binary
from .json_input import json_format, read_json, read_json_lines
from .source import Source, opened
from .tables import read_lines, read_lis, read_table
from .trace import Collector, Layout, Trace

_WITH_COLUMNS = ("text", "csv", "tsv", "spaces", "json", "jsonl")
FORMATS = (*_WITH_COLUMNS, "lines", "lis", *RECORDS)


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
    if format is not None:
        by_folded_name = {name.lower(): name for name in FORMATS}
        if str(format).lower() not in by_folded_name:
            raise unknown("format", str(format), FORMATS)
        format = by_folded_name[format.lower()]
    key, level = (None if given is None else str(given).strip() for given in (column, level_column))
    with opened(file) as source:
        source.check_size()
        into = Collector(source.name)
        layout = _read(source, into, Wanted(key, level, header), format or _evident_format(source))
        packed = source.compression.name if source.compression else None
        return into.finish(attrs.evolve(layout, compression=packed))


def _has_suffix(source: Source, suffixes: str) -> bool:
    return bool(re.search(rf"\.({suffixes})(\.(gz|xz|bz2|zst))?$", source.name.lower()))


def _evident_format(source: Source) -> str | None:
    head, name = source.head(), os.path.basename(source.name).lower()
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or head[257:262] == b"ustar":
        raise source.error("this is an archive or a workbook; unpack it, or save it as CSV")
    if not is_binary(head):
        return "lis" if _has_suffix(source, "lis") else None
    if ORACLE_GENERAL.lower() in name or looks_like_oracle_general(head):
        return ORACLE_GENERAL
    raise source.error(
        "this is binary data, not text; say how to read it with --format, "
        f"such as int32be, int64le or {ORACLE_GENERAL}"
    )


def _read(source: Source, into: Collector, wanted: Wanted, format: str | None) -> Layout:
    if format not in (None, *_WITH_COLUMNS) and wanted != Wanted(None, None, None):
        raise source.error(f"the {format} format has no columns or header to choose")
    if format in RECORDS:
        return read_records(source, into, format)
    text = Text(source)
    by_name = "jsonl" if _has_suffix(source, "json|jsonl|ndjson") else None
    match format or json_format(next(text.pieces())) or by_name:
        case "lines":
            layout = read_lines(text, into)
        case "lis":
            layout = read_lis(text, into)
        case "json":
            layout = read_json(text, into, wanted)
        case "jsonl":
            layout = read_json_lines(text, into, wanted)
        case _:
            layout = read_table(text, into, wanted, format)
    if text.encoding != "utf-8":
        return attrs.evolve(layout, notes=(*layout.notes, f"read as {text.encoding}"))
    return layout
