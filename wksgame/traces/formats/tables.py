"""Readers for text: one key a line, delimited columns, and ARC's block ranges."""

import csv
import itertools
import re
from array import array
from collections.abc import Iterator

import attrs

from ...errors import BadInput
from ...text import short_repr
from ..columns import ColumnOptions
from ..decoding import MAX_LINE, Text
from ..shapes import LONG_RUN, is_run, refuse_mixed_shapes
from ..sniffing import SAMPLE_LINES, SniffedColumns, is_comment, sniff, split
from ..trace import Collector, Layout

_NEEDS_CARE = re.compile(r'[\s"#*,;|]')
_MEND = "put one request on each line, or all of them on one"
_TOTAL = re.compile(r"(grand )?(total|sum)s?:?", re.IGNORECASE)


def read_lines(text: Text, into: Collector) -> Layout:
    """Every line that isn't blank is a key, whatever it holds."""
    for _, block in text.blocks():
        into.extend(filter(None, map(str.strip, block)))
        if into.is_full:
            break
    return Layout("lines")


def read_table(text: Text, into: Collector, wanted: ColumnOptions, format: str | None) -> Layout:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
    content = ((number, line) for number, line in text.lines() if line.strip())
    sample: list[tuple[int, str]] = []
    for seen in itertools.count():
        if len(sample) == SAMPLE_LINES or (entry := next(content, None)) is None:
            break
        if seen < SAMPLE_LINES // 2 or not is_comment(entry[1]):
            sample.append(entry)
    if format is None and wanted.column is wanted.level_column is None:
        refuse_mixed_shapes(text.source, sample)
    try:
        table = sniff(sample, wanted, format)
    except BadInput as error:
        raise text.source.error(str(error)) from None

    reader = _TableReader(text, table, into, chosen=wanted.column is not None)
    layout = table.layout
    if layout.delimiter is None:
        reader.read_one_column()
    else:
        reader.read_columns(layout.delimiter)
    if layout.header and (table.numeric or table.width > 1) and layout.column in into:
        raise text.source.error(
            f"the header {short_repr(layout.column)} comes again among the keys; "
            "remove it there, or give --no-header if it is a key"
        )
    last = str(into.closing_newcomer())
    if wanted.header is None and not into.is_full and _TOTAL.fullmatch(last):
        raise text.source.error(
            f"the last row, {short_repr(last)}, looks like a sum; remove it, or if it is a key, "
            f"give --{'header' if layout.header else 'no-header'}"
        )
    skipped = (f"skipped {reader.skipped:,} comment or marker lines",) if reader.skipped else ()
    return attrs.evolve(layout, notes=layout.notes + skipped)


class _TableReader:
    def __init__(self, text: Text, table: SniffedColumns, into: Collector, *, chosen: bool) -> None:
        self._text, self._table, self._into = text, table, into
        self._chosen = chosen
        self._error = text.source.error
        self.skipped = 0

    def _is_data(self, number: int, line: str) -> bool:
        # Traces of block numbers from the LIRS paper mark their phases with a lone star.
        if is_comment(line) or (self._table.numeric and line.strip() == "*"):
            self.skipped += 1
            return False
        return number >= self._table.first_line

    def read_one_column(self) -> None:
        for first, block in self._text.blocks():
            if first >= self._table.first_line and not _NEEDS_CARE.search("".join(block)):
                self._into.extend(filter(None, block))
            else:
                data = (entry for entry in enumerate(block, first) if self._is_data(*entry))
                self._into.extend(filter(None, itertools.starmap(self._only_cell, data)))
            if self._into.is_full:
                break

    def _only_cell(self, number: int, line: str) -> str:
        line = line.strip().rstrip(",;")
        [cell] = split(line, None)
        separators = r"[\s,;]" if self._table.numeric else r"[\t,;]"
        is_string = cell.count(" ") >= LONG_RUN - 1 and is_run(cell)
        if cell == line and (is_string or re.search(separators, cell)):
            could_be_a_key = not (self._table.numeric or is_string or "\t" in cell)
            remedy = "use --format lines if each whole line is a key" if could_be_a_key else _MEND
            raise self._error(
                f"{short_repr(line)} has several values where other lines have one; {remedy}",
                number,
            )
        return cell

    def read_columns(self, delimiter: str) -> None:
        self._into.extend(itertools.starmap(self._key, self._rows(delimiter)))

    def _rows(self, delimiter: str) -> Iterator[tuple[int, list[str]]]:
        lines = self._text.lines()
        for number, line in lines:
            if self._is_data(number, line):
                if '"' in line and delimiter != " ":
                    cells = self._quoted_row(number, line, lines, delimiter)
                else:
                    cells = split(line, delimiter)
                if any(cells):
                    yield number, cells

    def _quoted_row(
        self, number: int, line: str, rest: Iterator[tuple[int, str]], delimiter: str
    ) -> list[str]:
        """A row whose quoted cells may go on into the next lines."""
        unclosed = self._error("a quote opens here and never closes", number)

        def feed() -> Iterator[str]:
            yield line + "\n"
            for _, more in rest:
                yield more + "\n"
            raise unclosed

        try:
            cells = next(csv.reader(feed(), delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            raise unclosed from None
        return [cell.strip() for cell in cells]

    def _key(self, number: int, cells: list[str]) -> str:
        layout, width = self._table.layout, self._table.width
        key_at, level_at = layout.key_at, layout.level_at
        assert isinstance(key_at, int)
        # A stray delimiter or a missing cell would shift other values under the key's column.
        if len(cells) != width and (any(cells[width:]) or layout.delimiter == " "):
            raise self._error(f"{len(cells)} columns where other lines have {width}", number)
        if key_at >= len(cells) or not cells[key_at]:
            raise self._error(
                f"the key cell in column {short_repr(layout.column)} is empty; "
                "fill it, remove the row or choose another --column",
                number,
            )
        if isinstance(level_at, int):
            self._into.add_level(cells[level_at] if level_at < len(cells) else "", number)
        elif not self._chosen and sum(map(bool, cells)) > 1:
            raise self._error("several columns are filled; choose one with --column", number)
        return cells[key_at]


def read_lis(text: Text, into: Collector) -> Layout:
    """Each line `start count x n` stands for `count` consecutive blocks."""
    starts, counts = array("Q"), array("Q")
    for number, line in text.lines():
        if line.strip() and not is_comment(line):
            fields = re.fullmatch(r"\s*([0-9]{1,19})\s+([0-9]{1,19})\s+\S+\s+\S+\s*", line)
            if not fields:
                raise text.source.error(
                    f"expected `start count x n`, got {short_repr(line)}", number
                )
            start, count = int(fields[1]), int(fields[2])
            if not text.source.is_partly_read:  # Then the limits are checked before any is taken.
                starts.append(start)
                counts.append(count)
                continue
            into.extend(range(start, start + count))
            if into.is_full:
                break
    into.check_limits(sum(counts), max(counts, default=0))
    for start, count in zip(starts, counts, strict=True):
        into.extend(range(start, start + count))
    return Layout("lis")
