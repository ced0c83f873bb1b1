"""Reading a trace, which is a file of requests, with the reader for the file's format."""

import contextlib
import math
import os
import warnings
from functools import partial

import attrs

from ..errors import BadInput, unknown
from . import trace as limits
from .columns import OptionSpelling, ReadOptions, as_command_line_flag, not_tried
from .decoding import MAX_LINE, DecodedText, check_text_limits
from .formats.arrays import read_npy
from .formats.binary import RECORD_DTYPES, read_records
from .formats.json_input import read_json, read_json_lines
from .formats.logs import read_access_log, read_valgrind
from .formats.parquet import read_parquet
from .formats.sequences import MAX_SEQUENCE_LINE, read_list, read_sequence
from .formats.tables import read_lines, read_lis, read_table
from .misreads import misread_warning
from .recognising import FileSample, recognise, refuse_wrong_record_format
from .source import ByteSource, opened
from .trace import Layout, Trace, TraceBuilder

_COLUMN_FORMATS = ("text", "csv", "tsv", "spaces", "delimited", "json", "jsonl", "npy", "parquet")
_LOG_FORMATS = ("valgrind", "access-log")
FORMATS = (*_COLUMN_FORMATS, *_LOG_FORMATS, "sequence", "list", "lines", "lis", *RECORD_DTYPES)

# Any other text is a table, with one key on each line or with several columns.
_TEXT_READERS = {
    "json": read_json,
    "jsonl": read_json_lines,
    "valgrind": read_valgrind,
    "access-log": read_access_log,
    "sequence": read_sequence,
    "list": read_list,
    "lines": read_lines,
    "lis": read_lis,
}

TRIAL_REQUESTS = 2000  # An option is tried on this many requests before it is suggested.


def read_trace(
    file: str | os.PathLike[str],
    *,
    column: str | int | None = None,
    level_column: str | int | None = None,
    prediction_column: str | int | None = None,
    format: str | None = None,
    header: bool | None = None,
) -> Trace:
    """Read a file of requests. An option that is left out is inferred from the file.

    Warns if the result is almost surely a misreading, such as a single request.

    Args:
        file: A path, or `-` for standard input. The file may be compressed.
        column: The keys' column, by name or by number from 1.
        level_column: A column of revealed levels, by name or by number from 1.
        prediction_column: A column with the round in which each key is expected again, or `inf`
            or `never`.
        format: Such as `csv`, `lines` or `int32be`.
        header: Whether the first row names the columns.

    Returns:
        The requests as points, with the key that each point stands for.

    Raises:
        BadInput: The file is unreadable, or ambiguous; the message says which option settles it.
        LimitExceeded: The file is past a stated limit.
    """
    return read_trace_prefix(file, None, column, level_column, prediction_column, format, header)


def read_trace_prefix(
    file: str | os.PathLike[str],
    max_requests: int | None,
    column: str | int | None = None,
    level_column: str | int | None = None,
    prediction_column: str | int | None = None,
    format: str | None = None,
    header: bool | None = None,
    spell: OptionSpelling = as_command_line_flag,
    *,
    quiet: bool = False,
) -> Trace:
    """Like `read_trace`, but reads no further than `max_requests`, unless that is None.
    `spell` writes the options that an error suggests, in the way that the user gives options.
    `quiet` is for a file that was read before, and leaves out the warning of a misreading."""
    if format is not None:
        by_folded_name = {name.lower(): name for name in FORMATS}
        if str(format).lower() not in by_folded_name:
            raise unknown("format", str(format), FORMATS)
        format = by_folded_name[format.lower()]
    key, level, prediction = (
        None if given is None else str(given).strip()
        for given in (column, level_column, prediction_column)
    )
    with opened(file) as source:
        given = ReadOptions(source, key, level, prediction, header, format, spell)
        refusal, read_start = partial(_refusal, given), partial(_read_start, given)
        options = attrs.evolve(given, refusal=refusal, read_start=read_start)
        trace = _read_source(options, max_requests)
        if not quiet and trace.points == len(trace.requests):
            # The few requests that are played may be too few to repeat.
            is_short = len(trace.requests) == max_requests and max_requests < TRIAL_REQUESTS
            judged = options.read_start() if is_short else trace
            if judged and (warning := misread_warning(judged, options)):
                warnings.warn(f"{source.name}: {warning}", stacklevel=3)
        return trace


def _read_start(given: ReadOptions, **changes: str | bool | None) -> Trace | None:
    """The file's first requests under changed options, or None if those are refused."""
    with contextlib.suppress(BadInput):
        return _read_source(given.changed(**changes), TRIAL_REQUESTS)
    return None


class _OnlyAQuestion(Exception):
    """A trial has found that its options are accepted once another is added to them."""


def _refusal(given: ReadOptions, **changes: str | bool | None) -> str | None:
    """Why the file's start can't be read under changed options, nor with more that it asks for."""
    tried = given.changed(**changes)

    def follow_up(**more: str | bool | None) -> str:
        # Options only grow from one trial to the next, so the trials come to an end.
        pairs = [(getattr(tried, name), new) for name, new in more.items()]
        only_adds = all(old is None or str(new).startswith(f"{old}.") for old, new in pairs)
        if not only_adds or tried.changed(**more) == tried:
            return not_tried()
        if (reason := _refusal(tried, **more)) is None:
            raise _OnlyAQuestion
        return reason

    try:
        with contextlib.suppress(_OnlyAQuestion):
            _read_source(attrs.evolve(tried, refusal=follow_up), TRIAL_REQUESTS)
    except BadInput as error:
        return str(error).removeprefix(given.source.name).lstrip(",: ")
    return None


def _read_source(options: ReadOptions, max_requests: int | None) -> Trace:
    source = options.source
    source.is_partial_read = max_requests is not None
    sample = FileSample(options)
    builder = TraceBuilder(source.name, max_requests, options.prediction_column)
    if options.format in RECORD_DTYPES:
        refuse_wrong_record_format(sample, options.format)
    layout = _read(sample, builder, options.format or recognise(sample))
    return builder.finish(attrs.evolve(layout, layers=tuple(c.name for c in source.layers)))


def _read(sample: FileSample, builder: TraceBuilder, format: str) -> Layout:
    options, source = sample.options, sample.options.source
    if format == "access-log" and (options.column or "").isdigit():
        # A column's number counts the fields between spaces.
        format, options = "spaces", options.changed(format="spaces")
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
    layout = _TEXT_READERS.get(format, read_table)(text, builder, options)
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
