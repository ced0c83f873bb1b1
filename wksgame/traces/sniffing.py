"""Working out a text table's delimiter, title, header and key column from its first lines."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Sequence

import attrs

from ..errors import BadInput
from ..text import pluralize, short_repr
from .columns import ColumnOptions, Preview, folded
from .trace import Layout

SAMPLE_LINES = 300
_MOST_TITLE_ROWS = 5

_NUMBER = re.compile(r"[-+]?([0-9][0-9.,]*([eE][-+]?[0-9]+)?|0[xX][0-9a-fA-F]+)")
_HEADER_WORDS = re.compile(
    r"(key|id|point|page|request|block|lbn|lba|address|url|name|item|object|obj.?id|value)s?"
)
_COMMENT = re.compile(r"\s*#(?!N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!)")  # Not a cell's error.
_FORMAT_OF = {"\t": "tsv", ";": "csv", ",": "csv", "|": "csv", " ": "spaces"}
_SPLIT_AT = {"\t": "split at tabs", " ": "split at spaces", "": ""} | {
    m: f"split at '{m}'" for m in ";,|"
}


@attrs.frozen
class SniffedColumns:
    """What the first lines of a text file show of its columns."""

    layout: Layout
    first_line: int  # Of the data.
    width: int
    numeric: bool


def is_comment(line: str) -> bool:
    return "#" in line and bool(_COMMENT.match(line))


def split(line: str, delimiter: str | None) -> list[str]:
    """The trimmed cells of one line."""
    if delimiter is None:
        line = line.strip()
        quoted = len(line) > 1 and line[0] == line[-1] == '"'
        return [line[1:-1].replace('""', '"').strip() if quoted else line]
    if '"' not in line:
        cells = line.split() if delimiter == " " else line.split(delimiter)
    else:
        line = line.strip().replace("\t", " ") if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def _delimiter(lines: Sequence[str], wanted: ColumnOptions, format: str | None) -> str | None:
    """The delimiter that splits the most lines into one number of cells; None for one column."""
    allowed = [mark for mark, name in _FORMAT_OF.items() if format in (None, name)]
    lines = [re.sub(r'"[^"]*"', "quoted", line) for line in lines]  # What is quoted parts nothing.
    unquoted = [line.strip() for line in lines]
    best, best_score = None, (0, 0)
    for mark in allowed:
        rows = [split(line, mark) for line in (unquoted if mark == " " else lines)]
        width, count = Counter(len(row) for row in reversed(rows)).most_common(1)[0]
        if mark == " ":
            # Keys may hold spaces, so these make columns only if they do in every row of data.
            split_throughout = all(
                len(row) > 1 for row in rows[min(_MOST_TITLE_ROWS, len(rows) // 2) :]
            )
            if best is None and width > 1 and (split_throughout or wanted.level_column):
                best = mark
        elif width > 1 and (score := (count, mark != "|")) > best_score:
            best, best_score = mark, score
    return best


def sniff(
    sample: list[tuple[int, str]], wanted: ColumnOptions, format: str | None
) -> SniffedColumns:
    """Read the shape of a table from `sample`, its first lines that aren't blank."""
    content = [(number, line) for number, line in sample if not is_comment(line)]
    if content and (declared := re.fullmatch(r'"?sep=([\t;,|])"?', content[0][1].strip(" "))):
        delimiter, content = declared[1], content[1:]
    else:
        delimiter = _delimiter([line for _, line in content], wanted, format) if content else None
    rows = [(number, split(line, delimiter)) for number, line in content]
    rows = [(number, cells) for number, cells in rows if any(cells) and cells != ["*"]]
    if not rows:
        could_be_keys = sample and not any(re.match(r"\s*#(\s|$)", line) for _, line in sample)
        hint = "; if # begins a key, use --format lines" if could_be_keys else ""
        raise BadInput(f"holds no requests{hint}")

    comments = [split(line.lstrip()[1:], delimiter) for n, line in sample if n < rows[0][0]]
    header, skip = _heading([cells for _, cells in rows], comments, wanted)
    body = [cells for _, cells in rows[skip:]]
    if not body:
        raise BadInput("holds a header and no requests")
    used = sorted({at for cells in (header or [], *body) for at, cell in enumerate(cells) if cell})
    preview = Preview(_SPLIT_AT[delimiter or ""], body, _other_reading(header, body, delimiter))
    key_at, level_at = wanted.locate(header, used, preview)
    keys = [cells[key_at] for cells in body if key_at < len(cells)]
    if wanted.header is None:
        _refuse_doubtful_heading([cells for _, cells in rows[:skip]], header, keys)

    named = header[key_at] if header and key_at < len(header) else None
    layout = Layout(
        format=_FORMAT_OF[delimiter] if delimiter else "text",
        column=named or (str(key_at + 1) if delimiter else None),
        notes=(f"skipped {pluralize(skip, 'line')} of heading",) if skip else (),
        delimiter=delimiter,
        header=header,
        sample_row=body[0],
        key_at=key_at,
        level_at=level_at,
    )
    width = len(header) if header else Counter(map(len, body)).most_common(1)[0][0]
    numeric = all(_NUMBER.fullmatch(key) for key in keys if key != named)
    return SniffedColumns(layout, rows[skip][0], width, numeric)


def looks_wrapped(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the columns draw on the same values, as those of a string wrapped over lines do."""
    cells = Counter(cell for row in rows for cell in row if cell)
    columns = Counter(cell for column in itertools.zip_longest(*rows) for cell in {*column} if cell)
    shared = sum(count for cell, count in cells.items() if columns[cell] > 1)
    return max(map(len, rows)) > 2 and shared > 0.7 * cells.total()


def _other_reading(header: list[str] | None, body: list[list[str]], delimiter: str | None) -> str:
    """The way to read what has columns as if it had none, where its content allows that."""
    if not header and looks_wrapped(body):
        return "if it is one string wrapped over lines, give --format sequence"
    has_figures = any(
        all(at < len(row) and re.search("[0-9]", row[at]) for row in body)
        for at in range(len(body[0]))
    )
    words_only = delimiter in ((" ",) if header else (" ", ",")) and not has_figures
    return "if each whole line is a key, give --format lines" if words_only else ""


def _heading(
    rows: list[list[str]], comments: list[list[str]], wanted: ColumnOptions
) -> tuple[list[str] | None, int]:
    """The header, if any, and the number of rows above the data."""
    if wanted.header is False:
        return None, 0
    usual = Counter(_filled(row) for row in reversed(rows)).most_common(1)[0][0]
    if wanted.names:
        names = set(map(folded, wanted.names))
        for at, row in enumerate(rows[:20]):
            if names <= set(map(folded, row)) and _filled(row) >= min(usual, 2):
                return row, at + 1
        for row in reversed(comments):
            if names <= set(map(folded, row)):
                return row, 0

    titles = 0
    while titles < min(_MOST_TITLE_ROWS, len(rows) - 1) and _is_title(rows[titles], usual):
        titles += 1
    if wanted.header:
        return rows[titles], titles + 1
    if above := _rows_above_numbers(rows[titles:]):
        return rows[titles + above - 1], titles + above
    # With several columns to choose from, an error is due, and it should list the likely names.
    is_doomed = wanted.names or (usual > 1 and not wanted.column and not wanted.level_column)
    # A header's names don't come again below it, and keys with spaces are no header.
    below = {cell for row in rows[titles + 1 :] for cell in row if cell}
    is_named = wanted.names or (len(rows) > titles + 1 and below.isdisjoint(rows[titles]))
    if is_doomed and is_named and not any(map(_NUMBER.fullmatch, rows[titles])):
        return rows[titles], titles + 1
    return None, titles


def _is_title(row: list[str], usual: int) -> bool:
    return _filled(row) == 1 < usual and not any(map(_NUMBER.fullmatch, row))


def _rows_above_numbers(rows: list[list[str]]) -> int:
    """How many rows of words stand over a column that holds only numbers below them."""
    for at in range(len(rows[-1])):
        cells = [row[at] if at < len(row) else "" for row in rows]
        words = next((i for i, cell in enumerate(cells) if _NUMBER.fullmatch(cell)), len(cells))
        if (
            0 < words <= min(_MOST_TITLE_ROWS, len(cells) - words + 1, len(cells) - 1)
            and cells[words - 1]
            and all(_NUMBER.fullmatch(cell) for cell in cells[words:] if cell)
            and not any(map(_NUMBER.fullmatch, rows[words - 1]))
        ):
            return words
    return 0


def _refuse_doubtful_heading(
    above: list[list[str]], header: list[str] | None, keys: list[str]
) -> None:
    numbers = sum(bool(_NUMBER.fullmatch(key)) for key in keys)
    starts_oddly = numbers > 0.8 * len(keys) and not _NUMBER.fullmatch(keys[0])
    if header:
        # Either could be a line of units, or a key that isn't a number like the others.
        under_a_header = len(header) == 1 and any(
            _HEADER_WORDS.fullmatch(folded(row[0])) for row in above[:-1]
        )
        if under_a_header or (starts_oddly and keys.count(keys[0]) == 1):
            raise BadInput(
                f"can't tell whether {short_repr(header[0] if under_a_header else keys[0])} belongs to "
                "the heading or is a key; remove its line, or give --header if it is a key"
            )
        return
    for place, key in enumerate(keys[:3]):
        is_suspect = (starts_oddly and place == 0) or _HEADER_WORDS.fullmatch(folded(key))
        if is_suspect and keys.count(key) == 1:
            raise BadInput(
                f"can't tell whether {short_repr(key)} is a header or a key; "
                "name it with --column if it is a header, or give --no-header"
            )
