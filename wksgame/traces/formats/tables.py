"""Readers for text traces with a row on each line: single keys, columns, or ranges of blocks."""

import csv
import itertools
import re
from array import array
from collections.abc import Iterator

import attrs

from ...text import short_repr
from ..columns import COLUMNS_SHOWN, ReadOptions
from ..decoding import MAX_LINE, DecodedText
from ..mixed_lines import TOO_MANY_FOR_A_KEY, is_reference_string, refuse_mixed_lines
from ..sniffing import SAMPLE_LINES, SniffedTable, is_comment, sniff, split
from ..trace import Layout, TraceBuilder

_NEEDS_PARSING = re.compile(r'[\s"#*,;|]')
_TOTAL_LABEL = re.compile(r"(grand )?(total|sum)s?:?", re.IGNORECASE)


def read_lines(text: DecodedText, builder: TraceBuilder, options: ReadOptions) -> Layout:
    """Every line that isn't blank is a key, whatever it holds."""
    for _, block in text.blocks():
        builder.extend(filter(None, map(str.strip, block)))
        if builder.is_full:
            break
    return Layout("lines")


def read_table(text: DecodedText, builder: TraceBuilder, options: ReadOptions) -> Layout:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
    content = ((number, line) for number, line in text.lines() if line.strip())
    sample: list[tuple[int, str]] = []
    for lines_read in itertools.count():
        if len(sample) == SAMPLE_LINES or (entry := next(content, None)) is None:
            break
        # Later comments are left out, so that a long preamble can't fill the sample.
        if lines_read < SAMPLE_LINES // 2 or not is_comment(entry[1]):
            sample.append(entry)
    if options.format is options.column is None and not options.extras:
        refuse_mixed_lines(sample, options)
    table = sniff(sample, options)

    reader = _TableReader(text, table, builder, options)
    layout = table.layout
    if layout.delimiter is None:
        reader.read_one_column()
    else:
        builder.extend(reader.keys_in_columns(layout.delimiter))
    if layout.header and (table.has_numeric_keys or table.width > 1) and layout.column in builder:
        raise text.source.error(
            f"the header {short_repr(layout.column)} comes again among the keys; "
            f"remove it there{options.hint(', or give {} if it is a key', header=False)}"
        )
    last = str(builder.last_key_if_unique())
    if options.header is None and not builder.is_full and _TOTAL_LABEL.fullmatch(last):
        raise text.source.error(
            f"the last row, {short_repr(last)}, looks like a sum; remove it"
            + options.hint(", or if it is a key, give {}", header=bool(layout.header))
        )
    skipped = (f"skipped {reader.skipped:,} comment or marker lines",) if reader.skipped else ()
    return attrs.evolve(layout, notes=layout.notes + skipped)


class _TableReader:
    def __init__(
        self, text: DecodedText, table: SniffedTable, builder: TraceBuilder, options: ReadOptions
    ) -> None:
        self._text, self._table, self._builder = text, table, builder
        self._options = options
        self._error = text.source.error
        self.skipped = 0

    def _is_data(self, number: int, line: str) -> bool:
        # The traces published with the LIRS caching algorithm mark their phases with a lone star.
        if is_comment(line) or (self._table.has_numeric_keys and line.strip() == "*"):
            self.skipped += 1
            return False
        return number >= self._table.first_data_line

    def read_one_column(self) -> None:
        for first, block in self._text.blocks():
            if first >= self._table.first_data_line and not _NEEDS_PARSING.search("".join(block)):
                self._builder.extend(filter(None, block))
            else:
                data = (entry for entry in enumerate(block, first) if self._is_data(*entry))
                self._builder.extend(filter(None, itertools.starmap(self._only_cell, data)))
            if self._builder.is_full:
                break

    def _only_cell(self, number: int, line: str) -> str:
        line = line.strip().rstrip(",;")
        [cell] = split(line, None)
        separators = r"[\s,;]" if self._table.has_numeric_keys else r"[\t,;]"
        is_string = cell.count(" ") >= TOO_MANY_FOR_A_KEY - 1 and is_reference_string(cell)
        if cell == line and (is_string or re.search(separators, cell)):
            remedy = "put one request on each line, or all of them on one line"
            may_be_one_key = not (self._table.has_numeric_keys or is_string or "\t" in cell)
            if may_be_one_key:
                whole = self._options.hint("give {} if each whole line is a key", format="lines")
                remedy = whole or remedy
            problem = f"{short_repr(line)} has several values where other lines have one"
            raise self._error(f"{problem}; {remedy}", number)
        return cell

    def keys_in_columns(self, delimiter: str) -> Iterator[str]:
        lines = self._text.lines()
        for number, line in lines:
            if self._is_data(number, line):
                if '"' in line and delimiter != " " and len(delimiter) == 1:
                    cells = self._quoted_row(number, line, lines, delimiter)
                else:
                    cells = split(line, delimiter)
                if any(cells):
                    yield self._key(number, cells)

    def _quoted_row(
        self, number: int, line: str, rest: Iterator[tuple[int, str]], delimiter: str
    ) -> list[str]:
        """A row whose quoted cells may go on into the next lines."""
        unclosed = self._error("a quote opens here and never closes", number)

        def remaining_lines() -> Iterator[str]:
            yield line + "\n"
            for _, more in rest:
                yield more + "\n"
            raise unclosed

        try:
            cells = next(csv.reader(remaining_lines(), delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            raise unclosed from None
        return [cell.strip() for cell in cells]

    def _key(self, number: int, cells: list[str]) -> str:
        layout, width = self._table.layout, self._table.width
        key_at, extras_at = layout.key_at, layout.extras_at
        assert isinstance(key_at, int)
        # A stray delimiter or a missing cell would shift other values under the key's column.
        if len(cells) != width and (any(cells[width:]) or layout.delimiter == " "):
            raise self._error(f"{len(cells)} columns where other lines have {width}", number)
        if key_at >= len(cells) or not cells[key_at]:
            problem = f"the key cell in column {short_repr(layout.column)} is empty"
            others = self._column_choices(width)
            rest = f", remove the row or give {others}" if others else " or remove the row"
            raise self._error(f"{problem}; fill it{rest}", number)
        for extra, at in extras_at.items():
            assert isinstance(at, int)
            self._builder.add_extra(extra, cells[at] if at < len(cells) else "", number)
            # A decimal comma would push a prediction's decimals into the next column.
            may_spill = extra == "prediction_column" and layout.delimiter == "," and at < width - 1
            if may_spill and len(cells) != width:
                raise self._error(f"{len(cells)} columns where other lines have {width}", number)
        if not extras_at and self._options.column is None and sum(map(bool, cells)) > 1:
            choices = self._column_choices(len(cells))
            remedy = f"choose the keys with {choices}" if choices else "keep only the keys"
            raise self._error(f"several columns are filled; {remedy}", number)
        return cells[key_at]

    def _column_choices(self, width: int) -> str:
        numbers = map(str, range(1, min(width, COLUMNS_SHOWN) + 1))
        usable = self._options.usable_columns(numbers)[:3]
        return " or ".join(self._options.spell("column", number) for number in usable)


def read_lis(text: DecodedText, builder: TraceBuilder, options: ReadOptions) -> Layout:
    """Read the ARC paper's format: a line `start count x n` requests `count` consecutive blocks."""
    starts, counts = array("Q"), array("Q")
    for number, line in text.lines():
        if line.strip() and not is_comment(line):
            fields = re.fullmatch(r"\s*([0-9]{1,19})\s+([0-9]{1,19})\s+\S+\s+\S+\s*", line)
            if not fields:
                problem = f"expected `start count x n`, got {short_repr(line)}"
                raise text.source.error(problem, number)
            start, count = int(fields[1]), int(fields[2])
            if not text.source.is_partial_read:  # Check the limits before expanding any range.
                starts.append(start)
                counts.append(count)
                continue
            builder.extend(range(start, start + count))
            if builder.is_full:
                break
    builder.check_limits(sum(counts), max(counts, default=0))
    for start, count in zip(starts, counts, strict=True):
        builder.extend(range(start, start + count))
    return Layout("lis")
