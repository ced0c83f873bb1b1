"""Finding the columns of a trace file that hold the keys (what is requested) and the extras."""

import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Self, TypeAlias, get_args

import attrs

from ..errors import unknown
from ..text import listed, printable, short_repr
from .source import ByteSource
from .trace import Extra, Trace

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
    # Formats to suggest in case the file isn't a table at all, each with the case that it is for.
    other_formats: Mapping[str, str] = attrs.Factory(dict)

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


def not_tried(**changes: str | bool | None) -> str:
    """The `refusal` of options under which nothing else is to be tried, and so suggested."""
    return "not tried"


@attrs.frozen
class ReadOptions:
    """A file, and the user's options for it. A column is given by name, or by number from 1."""

    source: ByteSource
    column: str | None
    level_column: str | None
    prediction_column: str | None
    header: bool | None
    format: str | None
    spell: OptionSpelling
    # Given changed options as keywords, this reads the file's start again, and returns why they are
    # refused, or None. That moves the file's position, so a reader calls it only before it fails.
    refusal: Callable[..., str | None] = not_tried
    # This reads the start again in the same way, and returns its requests, or None if refused.
    read_start: Callable[..., Trace | None] = lambda **_: None
    list_name: str = ""  # The start of a column's name that has chosen one of a JSON file's lists.

    def changed(self, **changes: str | bool | None) -> Self:
        return attrs.evolve(self, **changes)  # type: ignore[arg-type]

    def suggest(self, **change: str | bool) -> str | None:
        """The one option in `change` as the user would type it, or None if it would be refused."""
        [(option, value)] = change.items()
        if not self.refusal(**change):
            return self.spell(option, value)
        given = {name: getattr(self, name) for name in ("column", *self.extras, "header")}
        dropped = [self.spell(name, old) for name, old in given.items() if old is not None]
        if option == "format" and dropped and not self.refusal(**change, **dict.fromkeys(given)):
            return f"{self.spell(option, value)} in place of {' and '.join(dropped)}"
        return None

    def hint(self, template: str, **change: str | bool) -> str:
        """`template` with the suggested option at its `{}`, or "" if that would be refused."""
        return template.format(option) if (option := self.suggest(**change)) else ""

    def usable_columns(self, columns: Iterable[str]) -> list[str]:
        return [column for column in columns if not self._refusal_of(column)]

    def _refusal_of(self, column: str) -> str | None:
        return self.refusal(column=self.list_name + column)

    @property
    def extras(self) -> dict[Extra, str]:
        """The extra columns that are given."""
        columns = {extra: getattr(self, extra) for extra in get_args(Extra)}
        return {extra: column for extra, column in columns.items() if column is not None}

    @property
    def any_given(self) -> bool:
        return bool(self.extras) or (self.column, self.header) != (None, None)

    @property
    def names(self) -> list[str]:
        return [c for c in (self.column, *self.extras.values()) if c and not _is_position(c)]

    def locate(
        self, names: Sequence[str] | None, used: Sequence[int], preview: TablePreview
    ) -> tuple[int, dict[Extra, int]]:
        """The indices of the key column and the extra columns. `names` is the file's header, and
        `used` has the indices of the columns that aren't empty."""
        extras_at = {
            extra: self._index_of(column, names, used, is_key=False)
            for extra, column in self.extras.items()
        }
        others = [index for index in used if index not in extras_at.values()]
        if self.column is not None:
            key_at = self._index_of(self.column, names, used, is_key=True)
        elif len(others) == 1:
            [key_at] = others
        else:
            raise self.source.error(self._ask_for_a_column(names, used, others, preview))
        chosen = [("column", key_at), *extras_at.items()]
        for (one, at), (other, other_at) in itertools.combinations(chosen, 2):
            if at == other_at:
                both = " and ".join(self.spell(name, getattr(self, name)) for name in (one, other))
                raise self.source.error(f"{both} name the same column")
        return key_at, extras_at

    def _index_of(
        self, column: str, names: Sequence[str] | None, used: Sequence[int], *, is_key: bool
    ) -> int:
        error, quoted = self.source.error, short_repr(column)
        if _is_position(column):
            width = max(used, default=0) + 1
            if not 1 <= int(column) <= width:
                raise error(f"there is no column {column}; they are numbered 1 to {width}")
            return int(column) - 1
        if not names:
            raise error(f"found no header with {quoted}; give the column's number, from 1")
        exact = [at for at, name in enumerate(names) if name == column]
        matches = exact or [at for at, n in enumerate(names) if fold_case(n) == fold_case(column)]
        if len(matches) > 1:
            raise error(f"{len(matches)} columns are called {quoted}; give a number, from 1")
        if matches:
            return matches[0]
        known = [names[at] for at in used[:50] if at < len(names) and names[at]]
        faults = {name: fault for name in known if is_key and (fault := self._refusal_of(name))}
        usable = [name for name in known if name not in faults]
        problem = str(unknown("column", column, usable)) if usable else f"unknown column {quoted}"
        notes = [f"column {short_repr(name)} can't be the keys: {faults[name]}" for name in faults]
        raise error("\n".join([problem, *notes[:ROWS_SHOWN]]))

    def _ask_for_a_column(
        self,
        names: Sequence[str] | None,
        used: Sequence[int],
        candidates: Sequence[int],
        preview: TablePreview,
    ) -> str:
        """The message offers only columns that can be read, and gives the others' faults."""
        tried = candidates[:COLUMNS_SHOWN]
        name_of = {at: self.list_name + name for at, name in enumerate(names or ())}
        by_number = {at: self._refusal_of(str(at + 1)) for at in tried}
        by_name = [
            at
            for at in tried
            if at in name_of
            and not _is_position(name_of[at])
            and not self.refusal(column=name_of[at])
        ]
        numbered = [at for at in tried if not by_number[at]]
        usable = by_name if len(by_name) > len(numbered) else numbered
        ways = ["NAME"] if {*usable} <= {*by_name} else []
        ways += [f"{self.list_name}NUMBER"] if usable is numbered else []

        offered = [*usable, *candidates[COLUMNS_SHOWN:]]
        quoted = [short_repr(name_of[at]) for at in offered if at in name_of]
        found = f"found {len(used)} columns"
        found += f" ({listed(quoted, 12)})" if quoted else "" if names else " (with no header)"
        found += f", {preview.how_split}" if preview.how_split else ""
        hints = (
            [f"choose the keys with {self.spell('column', ' or '.join(ways))}"] if usable else []
        )
        for format, case in preview.other_formats.items():
            hints += filter(None, [self.hint(f"if {case}, give {{}}", format=format)])
        faults = [
            f"column {at + 1} can't be the keys: {by_number[at]}"
            for at in tried
            if at not in usable
        ]
        if not usable:
            return "; ".join([found, *hints, *faults[:1]])
        table = preview.render(names and [*name_of.values()], offered, numbered=True)
        return "\n".join([f"{found}; {'; or '.join(hints)}:{table}", *faults[:ROWS_SHOWN]])


def fold_case(name: str) -> str:
    return name.strip().casefold()


def _is_position(column: str) -> bool:
    return bool(re.fullmatch(r"-?[0-9]{1,9}", column))
