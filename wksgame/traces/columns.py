"""Finding the columns of a trace file that hold the keys (what is requested) and the levels."""

import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

import attrs

from ..errors import BadInput, unknown
from ..text import listed, printable, short_repr

ROWS_SHOWN, COLUMNS_SHOWN, _CELL_WIDTH = 3, 30, 18

# Writes an option of `read_trace` and its value as the user would type them, for an error's hint.
OptionSpelling: TypeAlias = Callable[[str, str | bool], str]


def as_command_line_flag(option: str, value: str | bool) -> str:
    if isinstance(value, bool):
        return f"--{option}" if value else f"--no-{option}"
    return f"--{option.replace('_', '-')} {value}"


@attrs.frozen
class TablePreview:
    """The first rows of a table, to show to a user who must choose a column."""

    rows: Sequence[Sequence[object]]
    how_split: str = ""  # Such as "split at tabs".
    other_format_hint: str = ""  # What to do if the file isn't a table at all.

    def render(self, names: Sequence[str] | None, used: Sequence[int], numbered: bool) -> str:
        """A line for each `used` column, so that wide tables fit: its number, name and values."""

        def cell(row: Sequence[object], at: int) -> str:
            text = " ".join(printable(str(row[at])).split()) if at < len(row) else ""
            return text if len(text) <= _CELL_WIDTH else f"{text[: _CELL_WIDTH - 3]}..."

        rows, shown = [*([names] if names else []), *self.rows[:ROWS_SHOWN]], used[:COLUMNS_SHOWN]
        lines = [f"\n  {at + 1:>2}:" if numbered else "\n" for at in shown]
        for row in rows:
            cells = [cell(row, at) for at in shown]
            width = max(map(len, cells), default=0)
            lines = [f"{line}  {text:{width}}" for line, text in zip(lines, cells, strict=True)]
        return "".join(map(str.rstrip, lines))


@attrs.frozen
class ColumnOptions:
    """The user's options for a file's columns. A column is given by name, or by number from 1."""

    column: str | None
    level_column: str | None
    header: bool | None
    spell: OptionSpelling

    @property
    def any_given(self) -> bool:
        return (self.column, self.level_column, self.header) != (None, None, None)

    @property
    def names(self) -> list[str]:
        return [c for c in (self.column, self.level_column) if c and not _is_position(c)]

    def locate(
        self, names: Sequence[str] | None, used: Sequence[int], preview: TablePreview
    ) -> tuple[int, int | None]:
        """The indices of the key column and the level column. `names` is the file's header, and
        `used` has the indices of the columns that aren't empty."""
        level_at = None if self.level_column is None else _index_of(self.level_column, names, used)
        others = [index for index in used if index != level_at]
        if self.column is None and len(others) != 1:
            quoted = [short_repr(names[at]) for at in used if at < len(names)] if names else []
            found = f"found {len(used)} columns ({listed(quoted, 12) or 'with no header'})"
            found += f", {preview.how_split}" if preview.how_split else ""
            option = self.spell("column", "NAME or NUMBER" if names else "NUMBER")
            hint = f"choose the keys with {option}"
            hint += f"; or {preview.other_format_hint}" if preview.other_format_hint else ""
            raise BadInput(f"{found}; {hint}:{preview.render(names, used, numbered=True)}")
        key_at = others[0] if self.column is None else _index_of(self.column, names, used)
        if key_at == level_at:
            key_option = self.spell("column", str(self.column))
            level_option = self.spell("level_column", str(self.level_column))
            raise BadInput(f"{key_option} and {level_option} name the same column")
        return key_at, level_at


def fold_case(name: str) -> str:
    return name.strip().casefold()


def _is_position(column: str) -> bool:
    return bool(re.fullmatch(r"-?[0-9]{1,9}", column))


def _index_of(column: str, names: Sequence[str] | None, used: Sequence[int]) -> int:
    if _is_position(column):
        width = max(used, default=0) + 1
        if not 1 <= int(column) <= width:
            raise BadInput(f"there is no column {column}; they are numbered 1 to {width}")
        return int(column) - 1
    quoted = short_repr(column)
    if not names:
        raise BadInput(f"found no header with {quoted}; give the column's number, from 1")
    exact = [at for at, name in enumerate(names) if name == column]
    matches = exact or [at for at, name in enumerate(names) if fold_case(name) == fold_case(column)]
    if len(matches) > 1:
        raise BadInput(f"{len(matches)} columns are called {quoted}; give a number, from 1")
    if not matches:
        raise unknown("column", column, names[:50])
    return matches[0]
