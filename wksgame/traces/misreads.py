"""Noticing a trace that was read without an error, but almost surely not as its user meant."""

import itertools
import re

from ..text import short_repr
from .columns import COLUMNS_SHOWN, ReadOptions
from .separators import column_separator, request_separator
from .sniffing import SAMPLE_LINES, is_number
from .trace import Trace

_COLUMNS_SUGGESTED = 3


def misread_warning(trace: Trace, options: ReadOptions) -> str | None:
    """A warning for a single request, or for keys that never repeat in a file with separators."""
    if _has_repeats(trace) or (options.format == "lines" and trace.points > 1):
        return None
    keys = [str(key) for key in trace.keys[:SAMPLE_LINES]]
    if len(keys) == 1:
        problem = f"read as a single request, {short_repr(keys[0])}"
        return f"{problem}; {_remedy_for_one_request(trace, options)}"
    problem = f"no key repeats in {trace.points:,} requests"
    if trace.layout.format in ("text", "list", "sequence") and not all(map(is_number, keys)):
        if found := _remedy_for_joined_values(trace, keys, options):
            return f"{problem}, and {found}"
    elif columns := _columns_with_repeats(trace, options):
        column = f" of column {short_repr(trace.layout.column)}" if trace.layout.column else ""
        return f"{problem}{column}; if the keys are in another column, give {columns}"
    return None


def _has_repeats(trace: Trace) -> bool:
    return trace.points < len(trace.requests)


def _as_sequence(trace: Trace, options: ReadOptions) -> str | None:
    """The options that read the file as a sequence, if that finds more requests in it."""
    if trace.layout.format not in ("text", "lines", "csv", "tsv", "spaces", "delimited"):
        return None
    no_columns = dict.fromkeys(["column", "header", *options.extras])
    other = options.read_start(format="sequence", **no_columns)
    if trace.layout.header or not (other and (start := options.read_start())):
        return None
    is_better = len(other.requests) > len(start.requests) or _has_repeats(other)
    return options.suggest(format="sequence") if is_better else None


def _remedy_for_one_request(trace: Trace, options: ReadOptions) -> str:
    if sequence := _as_sequence(trace, options):
        return f"if the line is a string of requests, give {sequence}"
    if columns := _columns_with_repeats(trace, options):
        return f"if the keys are in another column, give {columns}"
    return "if it holds more, save each request on a line or row of its own"


def _remedy_for_joined_values(trace: Trace, keys: list[str], options: ReadOptions) -> str | None:
    """What the keys have in common and what to do, if each seems to be several values."""
    # The first line may be a title, and the last may be the short end of a wrapped string.
    in_columns = column_separator(keys[len(keys) > 2 :])
    in_strings = request_separator(keys[0])
    if in_strings and not all(in_strings in key for key in keys[:-1]):
        in_strings = None
    if not (separator := in_columns or in_strings):
        return None
    remedies = []
    if trace.layout.format == "text":
        if in_columns and not options.refusal(format="delimited", column="1"):
            format, column = options.spell("format", "delimited"), options.spell("column", "NUMBER")
            remedies.append(f"if it separates columns, give {format} with {column}")
        if in_strings and (sequence := _as_sequence(trace, options)):
            remedies.append(f"if it separates requests, give {sequence}")
        if not trace.layout.header and (lines := options.suggest(format="lines")):
            remedies.append(f"if each whole line is a key, give {lines}")
    remedies = remedies or ["if it separates requests, put a comma in its place"]
    return "; ".join([f"each holds {short_repr(separator)}", *remedies])


def _columns_with_repeats(trace: Trace, options: ReadOptions) -> str:
    """The options for the first few columns that hold several keys, of which some repeat."""

    def choice(number: int) -> str | None:
        other = options.read_start(column=str(number))
        if not (other and other.points > 1 and _has_repeats(other)):
            return None
        name = other.layout.column or ""
        is_usable = re.fullmatch(r"[^\W\d][\w.]*", name) and options.read_start(column=name)
        return options.spell("column", name if is_usable else str(number))

    row = trace.layout.sample_row
    width = COLUMNS_SHOWN if isinstance(row, dict) else len(row) if isinstance(row, list) else 0
    choices = filter(None, map(choice, range(1, min(width, COLUMNS_SHOWN) + 1)))
    return " or ".join(itertools.islice(choices, _COLUMNS_SUGGESTED))
