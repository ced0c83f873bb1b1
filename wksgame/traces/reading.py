"""Reading a trace, which is a file of requests, with the reader for the file's format."""

import contextlib
import math
import os

import attrs

from ..errors import BadInput, unknown
from . import trace as limits
from .columns import ColumnOptions, OptionSpelling, as_command_line_flag
from .decoding import MAX_LINE, DecodedText, check_text_limits
from .formats.arrays import read_npy, read_parquet
from .formats.binary import INTEGER_DTYPES, RECORD_DTYPES, read_records
from .formats.json_input import read_json, read_json_lines
from .formats.logs import read_access_log, read_valgrind
from .formats.sequences import MAX_SEQUENCE_LINE, read_list, read_sequence
from .formats.tables import read_lines, read_lis, read_table
from .recognising import FileSample, recognise
from .source import ByteSource, opened
from .trace import Layout, Trace, TraceBuilder

_COLUMN_FORMATS = ("text", "csv", "tsv", "spaces", "json", "jsonl", "npy", "parquet")
_LOG_FORMATS = ("valgrind", "access-log")
FORMATS = (*_COLUMN_FORMATS, *_LOG_FORMATS, "sequence", "list", "lines", "lis", *RECORD_DTYPES)


def read_trace(
    file: str | os.PathLike[str],
    *,
    column: str | int | None = None,
    level_column: str | int | None = None,
    format: str | None = None,
    header: bool | None = None,
) -> Trace:
    """Read a file of requests. An option that is left out is inferred from the file.

    Args:
        file: A path, or `-` for standard input. The file may be compressed.
        column: The keys' column, by name or by number from 1.
        level_column: A column of revealed levels, by name or by number from 1.
        format: Such as `csv`, `lines` or `int32be`.
        header: Whether the first row names the columns.

    Returns:
        The requests as points, with the key that each point stands for.

    Raises:
        BadInput: The file is unreadable, or ambiguous; the message says which option settles it.
        LimitExceeded: The file is past a stated limit.
    """
    return read_trace_prefix(file, None, column, level_column, format, header)


def read_trace_prefix(
    file: str | os.PathLike[str],
    max_requests: int | None,
    column: str | int | None = None,
    level_column: str | int | None = None,
    format: str | None = None,
    header: bool | None = None,
    spell: OptionSpelling = as_command_line_flag,
) -> Trace:
    """Like `read_trace`, but reads no further than `max_requests`, unless that is None.
    `spell` writes the options that an error suggests, in the way that the user gives options."""
    if format is not None:
        by_folded_name = {name.lower(): name for name in FORMATS}
        if str(format).lower() not in by_folded_name:
            raise unknown("format", str(format), FORMATS)
        format = by_folded_name[format.lower()]
    key, level = (None if given is None else str(given).strip() for given in (column, level_column))
    with opened(file) as source:
        source.is_partial_read = max_requests is not None
        sample = FileSample(source, ColumnOptions(key, level, header, spell))
        builder = TraceBuilder(source.name, max_requests)
        if format in RECORD_DTYPES:
            _refuse_wrong_record_format(source, sample, format)
        layout = _read(source, builder, sample, format)
        return builder.finish(attrs.evolve(layout, layers=tuple(c.name for c in source.layers)))


def _refuse_wrong_record_format(source: ByteSource, sample: FileSample, format: str) -> None:
    """Any bytes can be read as binary records, so the reader wouldn't notice a wrong format."""
    detected, record_size = None, sample.oracle_record_size
    with contextlib.suppress(BadInput):
        detected = recognise(source, sample) if sample.is_binary else None
    is_certain = detected in ("npy", "parquet") or (record_size and format not in INTEGER_DTYPES)
    if is_certain and detected != format:
        found = detected or f"made of {record_size}-byte records"
        option = sample.options.spell("format", format)
        raise source.error(f"this is {found}, not {format}; leave out {option}")


def _read(
    source: ByteSource, builder: TraceBuilder, sample: FileSample, chosen: str | None
) -> Layout:
    format, options = chosen or recognise(source, sample), sample.options
    if format == "access-log" and (options.column or "").isdigit():
        format = "spaces"  # A column's number counts the fields between spaces.
    unused = attrs.evolve(options, column=None) if format in _LOG_FORMATS else options
    if format not in ("table", *_COLUMN_FORMATS) and unused.any_given:
        raise source.error(f"the {format} format has no columns or header to choose")
    if format in RECORD_DTYPES:
        return read_records(source, builder, format)
    if format in ("npy", "parquet"):
        return (read_npy if format == "npy" else read_parquet)(source, builder, options)

    if not source.is_partial_read:
        _check_limits_before_parsing(source, sample, format)
    text = DecodedText(source)
    match format:
        case "lines":
            layout = read_lines(text, builder)
        case "lis":
            layout = read_lis(text, builder)
        case "list":
            layout = read_list(text, builder)
        case "sequence":
            layout = read_sequence(text, builder, options.spell, is_explicit=bool(chosen))
        case "valgrind":
            layout = read_valgrind(text, builder, options)
        case "access-log":
            layout = read_access_log(text, builder, options)
        case "json":
            layout = read_json(text, builder, options)
        case "jsonl":
            layout = read_json_lines(text, builder, options)
        case _:
            layout = read_table(text, builder, options, None if format == "table" else format)
    if text.encoding != "utf-8":
        return attrs.evolve(layout, notes=(*layout.notes, f"read as {text.encoding}"))
    return layout


def _check_limits_before_parsing(source: ByteSource, sample: FileSample, format: str) -> None:
    if format in ("json", "list"):  # Lists are read an item at a time, so lines may be long.
        is_flat = "{" not in sample.text and sample.text.count("[") == 1
        separators = (b"," if "," in sample.text else b" ") if is_flat else b""
        longest = MAX_SEQUENCE_LINE if source.is_piped else math.inf  # A pipe may never end.
    else:
        separators, longest = b"\n\r", MAX_SEQUENCE_LINE if format == "sequence" else MAX_LINE
    check_text_limits(source, longest, separators, limits.MAX_REQUESTS)
