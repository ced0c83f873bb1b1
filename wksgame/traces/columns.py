"""Finding the column that the user means."""

import re
from collections.abc import Sequence

import attrs

from ..errors import BadInput, unknown
from ..text import listed, printable, short_repr

ROWS_SHOWN, COLUMNS_SHOWN, _CELL = 3, 30, 18


@attrs.frozen
class Preview:
    """How a file was split, its first rows, and any other way in which it might be meant."""

    how: str
    rows: Sequence[Sequence[object]]
    other_reading: str = ""

    def table(self, names: Sequence[str] | None, used: Sequence[int]) -> str:
        """A line for each column, so that any number of them fit: its number, name and values."""

        def cell(row: Sequence[object], at: int) -> str:
            text = " ".join(printable(str(row[at])).split()) if at < len(row) else ""
            return (text if len(text) <= _CELL else f"{text[: _CELL - 3]}...").ljust(_CELL)

        rows = [*([names] if names else []), *self.rows[:ROWS_SHOWN]]
        widths = [
            max(len(cell(row, at).rstrip()) for at in used[:COLUMNS_SHOWN]) for row in rows if used
        ]
        lines = (
            "  ".join(
                [f"{at + 1:>2}:", *(cell(r, at)[:w] for r, w in zip(rows, widths, strict=True))]
            )
            for at in used[:COLUMNS_SHOWN]
        )
        return "".join(f"\n  {line.rstrip()}" for line in lines)


@attrs.frozen
class ColumnOptions:
    """The user's options: each column is a name, or a number from 1."""

    column: str | None
    level_column: str | None
    header: bool | None

    @property
    def names(self) -> list[str]:
        return [c for c in (self.column, self.level_column) if c and not _is_position(c)]

    def locate(
        self, names: Sequence[str] | None, used: Sequence[int], preview: Preview
    ) -> tuple[int, int | None]:
        """The indices of the key and the level, among the `used` columns under header `names`."""
        level_at = None if self.level_column is None else _index(self.level_column, names, used)
        others = [index for index in used if index != level_at]
        if self.column is None and len(others) != 1:
            named = (
                listed(map(short_repr, (names[at] for at in used if at < len(names))), 12)
                if names
                else ""
            )
            found = ", ".join(
                filter(
                    None, [f"found {len(used)} columns ({named or 'with no header'})", preview.how]
                )
            )
            choice = f"choose the keys with --column {'NAME or ' if names else ''}NUMBER"
            hints = "; or ".join(filter(None, [choice, preview.other_reading]))
            raise BadInput(f"{found}; {hints}:{preview.table(names, used)}")
        key_at = others[0] if self.column is None else _index(self.column, names, used)
        if key_at == level_at:
            raise BadInput("--column and --level-column name the same column")
        return key_at, level_at


def folded(name: str) -> str:
    return name.strip().casefold()


def _is_position(column: str) -> bool:
    return bool(re.fullmatch(r"-?[0-9]{1,9}", column))


def _index(column: str, names: Sequence[str] | None, used: Sequence[int]) -> int:
    if _is_position(column):
        width = max(used, default=0) + 1
        if not 1 <= int(column) <= width:
            raise BadInput(f"there is no column {column}; they are numbered 1 to {width}")
        return int(column) - 1
    if not names:
        raise BadInput(
            f"found no header with {short_repr(column)}; give the column's number, from 1"
        )
    matches = [at for at, name in enumerate(names) if name == column] or [
        at for at, name in enumerate(names) if folded(name) == folded(column)
    ]
    if len(matches) > 1:
        raise BadInput(
            f"{len(matches)} columns are called {short_repr(column)}; give a number, from 1"
        )
    if not matches:
        raise unknown("column", column, names[:50])
    return matches[0]
