"""Inferring a text table's delimiter, header and key column from its first lines.

A key names what is requested. The heading is all that is above the data: titles and the header.
"""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Sequence

import attrs

from ..text import pluralize, short_repr
from .columns import ReadOptions, TablePreview, fold_case
from .predictions import is_meant_as_prediction
from .separators import column_separator
from .trace import Layout

SAMPLE_LINES = 300
_MAX_TITLE_ROWS = 5

_NUMBER = re.compile(r"[-+]?([0-9][0-9.,]*([eE][-+]?[0-9]+)?|0[xX][0-9a-fA-F]+)")
_HEADER_WORDS = re.compile(
    r"(key|id|point|page|request|block|lbn|lba|address|url|name|item|object|obj.?id|value)s?"
)
# A spreadsheet's error value, such as #N/A, is a cell and not a comment.
_COMMENT = re.compile(r"\s*#(?!N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!)")
_DELIMITER_FORMAT = {"\t": "tsv", ";": "csv", ",": "csv", "|": "csv", " ": "spaces"}
_DELIMITER_NAMES = {"\t": "tabs", " ": "spaces"}


@attrs.frozen
class SniffedTable:
    """What the first lines of a text file show of its columns."""

    layout: Layout
    first_data_line: int
    width: int  # The number of columns.
    has_numeric_keys: bool


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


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
    elif len(delimiter) > 1:  # The csv module takes only a single character.
        cells = [split(cell, None)[0] for cell in line.split(delimiter)]
    else:
        line = line.strip().replace("\t", " ") if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _count_filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def _delimiter_of(lines: Sequence[str], options: ReadOptions) -> str | None:
    """The delimiter that splits the most lines into equally many cells, or None for one column."""
    allowed = [char for char, name in _DELIMITER_FORMAT.items() if options.format in (None, name)]
    # A delimiter within quotes separates nothing.
    lines = [re.sub(r'"[^"]*"', "quoted", line) for line in lines]
    best, best_score = None, (0, 0)
    for delimiter in allowed:
        rows = [split(line.strip() if delimiter == " " else line, delimiter) for line in lines]
        width, count = Counter(len(row) for row in reversed(rows)).most_common(1)[0]
        if delimiter == " ":
            # Keys may hold spaces, so spaces are the delimiter only if they split every data row.
            data = rows[min(_MAX_TITLE_ROWS, len(rows) // 2) :]
            splits_data = all(len(row) > 1 for row in data)
            if best is None and width > 1 and (splits_data or options.extras):
                best = delimiter
        elif width > 1 and (score := (count, delimiter != "|")) > best_score:
            best, best_score = delimiter, score
    if options.format not in (None, "delimited"):
        return best
    return _unusual_delimiter(lines, best, options) or best


def _unusual_delimiter(lines: list[str], usual: str | None, options: ReadOptions) -> str | None:
    """Other punctuation that splits the lines, if it can't be taken for a part of the keys."""
    titles = min(_MAX_TITLE_ROWS, len(lines) // 2)
    data = [line.strip() for line in lines[titles:]]
    if not (found := column_separator(data)):
        return None
    # These options would be refused if each whole line were a key.
    cells_above = {
        fold_case(c.lstrip("#"))
        for line in lines[: titles + 1]
        if found in line
        for c in line.split(found)
    }
    needs_columns = (
        bool(options.extras)
        or (options.column not in (None, "1") and not options.names)
        or any(fold_case(name) in cells_above for name in options.names)
    )
    if options.format == "delimited" or (usual is None and needs_columns):
        return found
    # Otherwise it takes rows like MovieLens's `1::10::5`, which keys like `fe80::1` are not.
    data = [line.strip() for line in lines if found in line]
    rows = [line.split(found) for line in data]
    has_numbers = any(all(map(is_number, column)) for column in zip(*rows[titles:], strict=False))
    is_table = len(found) > 1 and "|" not in found and len(rows[-1]) > 2 and has_numbers
    is_composite_key = not options.any_given and len({*data}) < 0.8 * len(data)
    has_better = any(re.search(r"[\s,;|]", row[0]) for row in rows) or (
        usual not in (None, " ") and len({line.count(usual or "") for line in data}) == 1
    )
    return found if is_table and not is_composite_key and not has_better else None


def sniff(sample: list[tuple[int, str]], options: ReadOptions) -> SniffedTable:
    """`sample` holds the table's first lines that aren't blank, each after its line number."""
    content = [(number, line) for number, line in sample if not is_comment(line)]
    if content and (declared := re.fullmatch(r'"?sep=([\t;,|])"?', content[0][1].strip(" "))):
        delimiter, content = declared[1], content[1:]  # Excel's way to declare the delimiter.
    else:
        lines = [line for _, line in content]
        delimiter = _delimiter_of(lines, options) if lines else None
    rows = [(number, split(line, delimiter)) for number, line in content]
    # Some published traces mark the start of a phase with a lone star.
    rows = [(number, cells) for number, cells in rows if any(cells) and cells != ["*"]]
    if not rows:
        could_be_keys = sample and not any(re.match(r"\s*#(\s|$)", line) for _, line in sample)
        hint = options.hint("; if # begins a key, give {}", format="lines") if could_be_keys else ""
        raise options.source.error(f"holds no requests{hint}")

    comments = [split(line.lstrip()[1:], delimiter) for n, line in sample if n < rows[0][0]]
    header, skip = _find_header([cells for _, cells in rows], comments, options)
    body = [cells for _, cells in rows[skip:]]
    if not body:
        raise options.source.error("holds a header and no requests")
    used = sorted({at for cells in (header or [], *body) for at, cell in enumerate(cells) if cell})
    how_split = (
        f"split at {_DELIMITER_NAMES.get(delimiter, short_repr(delimiter))}" if delimiter else ""
    )
    preview = TablePreview(body, how_split, _other_formats(header, body, delimiter))
    key_at, extras_at = options.locate(header, used, preview)
    if delimiter == "," and not (header or options.format) and "prediction_column" in extras_at:
        _refuse_split_decimals(rows[skip:], extras_at["prediction_column"], options)
    keys = [cells[key_at] for cells in body if key_at < len(cells) and cells[key_at]]
    if (
        header
        and keys
        and not any(body[0][key_at : key_at + 1])
        and not any(map(is_number, body[0]))
    ):
        raise options.source.error(
            f"line {rows[skip][0]}, the first under the header, has no key; remove it if it "
            "belongs to the heading, as a line of units does, or else fill in its key"
        )
    if options.header is None and keys:
        _refuse_ambiguous_header([cells for _, cells in rows[:skip]], header, keys, options)

    named = header[key_at] if header and key_at < len(header) else None
    layout = Layout(
        format=_DELIMITER_FORMAT.get(delimiter, "delimited") if delimiter else "text",
        column=named or (str(key_at + 1) if delimiter else None),
        notes=(f"skipped {pluralize(skip, 'line')} of heading",) if skip else (),
        delimiter=delimiter,
        header=header,
        sample_row=body[0],
        key_at=key_at,
        extras_at=extras_at,
    )
    width = len(header) if header else Counter(map(len, body)).most_common(1)[0][0]
    numeric = all(is_number(key) for key in keys if key != named)
    return SniffedTable(layout, rows[skip][0], width, numeric)


def _refuse_split_decimals(
    rows: list[tuple[int, list[str]]], prediction_at: int, options: ReadOptions
) -> None:
    """Rows like `a 12,5` split at their commas as well as at the delimiter that is meant."""
    pairs = [",".join(cells[: prediction_at + 1][-2:]) for _, cells in rows]
    if all(re.fullmatch(r".*[\s|:]-?[0-9]+(,[0-9]+)?", pair) for pair in pairs):
        formats = (options.suggest(format=name) for name in ("csv", "spaces", "delimited"))
        raise options.source.error(
            f"can't tell whether the comma in {short_repr(pairs[0])} separates columns or marks "
            f"decimals; {', or give '.join(['add a header', *filter(None, formats)])}",
            rows[0][0],
        )


def looks_wrapped(rows: Sequence[Sequence[str]]) -> bool:
    """Whether most values are in several columns, as when one long line of requests is wrapped."""
    cells = Counter(cell for row in rows for cell in row if cell)
    columns = Counter(cell for column in itertools.zip_longest(*rows) for cell in {*column} if cell)
    shared = sum(count for cell, count in cells.items() if columns[cell] > 1)
    return max(map(len, rows)) > 2 and shared > 0.7 * cells.total()


def _other_formats(
    header: list[str] | None, body: list[list[str]], delimiter: str | None
) -> dict[str, str]:
    """A format without columns, if the content suggests that the file isn't a table."""
    if not header and len(body) == 1:
        return {"sequence": "the line is a string of requests"}
    if not header and looks_wrapped(body):
        return {"sequence": "it is one string wrapped over lines"}
    columns = zip(*body, strict=False)  # Only the columns that every row has.
    has_digit_column = any(all(re.search("[0-9]", cell) for cell in column) for column in columns)
    words_only = delimiter in ((" ",) if header else (" ", ",")) and not has_digit_column
    is_unusual = not header and delimiter not in _DELIMITER_FORMAT
    return {"lines": "each whole line is a key"} if words_only or is_unusual else {}


def _find_header(
    rows: list[list[str]], comments: list[list[str]], options: ReadOptions
) -> tuple[list[str] | None, int]:
    """The header, if any, and the number of rows above the data."""
    if options.header is False:
        return None, 0
    usual_width = Counter(_count_filled(row) for row in reversed(rows)).most_common(1)[0][0]
    if options.names:
        names = set(map(fold_case, options.names))
        for at, row in enumerate(rows[:20]):
            if names <= set(map(fold_case, row)) and _count_filled(row) >= min(usual_width, 2):
                return row, at + 1
        for row in reversed(comments):
            if names <= set(map(fold_case, row)):
                return row, 0

    # Otherwise a first row such as `a,never` would be a header over a column of numbers.
    has_predictions = options.prediction_column is not None
    numeric = [
        ["0" if has_predictions and is_meant_as_prediction(c) else c for c in r] for r in rows
    ]
    titles = 0
    while titles < min(_MAX_TITLE_ROWS, len(rows) - 1) and _is_title(rows[titles], usual_width):
        titles += 1
    if options.header:
        return rows[titles], titles + 1
    if above := _rows_above_numbers(numeric[titles:]):
        return rows[titles + above - 1], titles + above
    # If an error about the choice of column is coming, a guessed header lets it list the names.
    will_fail = options.names or (usual_width > 1 and not (options.column or options.extras))
    # A row whose cells recur below it is data, such as a key with spaces, and not a header.
    below = {cell for row in rows[titles + 1 :] for cell in row if cell}
    may_be_header = options.names or (len(rows) > titles + 1 and below.isdisjoint(rows[titles]))
    if will_fail and may_be_header and not any(map(is_number, numeric[titles])):
        return rows[titles], titles + 1
    return None, 0 if has_predictions else titles  # A row without its prediction is like a title.


def _is_title(row: list[str], usual_width: int) -> bool:
    return _count_filled(row) == 1 < usual_width and not any(map(is_number, row))


def _rows_above_numbers(rows: list[list[str]]) -> int:
    """How many rows of words stand over a column that holds only numbers below them."""
    for at in range(len(rows[-1])):
        cells = [row[at] if at < len(row) else "" for row in rows]
        words = next((i for i, cell in enumerate(cells) if is_number(cell)), len(cells))
        if (
            0 < words <= min(_MAX_TITLE_ROWS, len(cells) - words + 1, len(cells) - 1)
            and cells[words - 1]
            and all(is_number(cell) for cell in cells[words:] if cell)
            and not any(map(is_number, rows[words - 1]))
        ):
            return words
    return 0


def _refuse_ambiguous_header(
    heading: list[list[str]], header: list[str] | None, keys: list[str], options: ReadOptions
) -> None:
    numbers = sum(map(is_number, keys))
    is_word_over_numbers = numbers > 0.8 * len(keys) and not is_number(keys[0])
    if header:
        # A word between the real header and the numbers could be a line of units, or an odd key.
        is_under_a_header = len(header) == 1 and any(
            _HEADER_WORDS.fullmatch(fold_case(row[0])) for row in heading[:-1]
        )
        if is_under_a_header or (is_word_over_numbers and keys.count(keys[0]) == 1):
            raise options.source.error(
                f"can't tell whether {short_repr(header[0] if is_under_a_header else keys[0])} "
                "belongs to the heading or is a key; remove its line"
                + options.hint(", or give {} if it is a key", header=True)
            )
        return
    for at, key in enumerate(keys[:3]):
        is_header_word = _HEADER_WORDS.fullmatch(fold_case(key))
        if (is_header_word or (is_word_over_numbers and at == 0)) and keys.count(key) == 1:
            remedy = "remove its line"
            if options.usable_columns([key]):
                remedy = f"name it with {options.spell('column', 'NAME')}"
            raise options.source.error(
                f"can't tell whether {short_repr(key)} is a header or a key; {remedy} if it is a "
                f"header{options.hint(', or give {}', header=False)}"
            )
