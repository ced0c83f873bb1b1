"""Streaming readers for JSON and JSON Lines. Numbers stay text, so that no key is rounded."""

import itertools
import json
import re
import weakref
from collections.abc import Iterator

import attrs

from ...errors import BadInput, LimitExceeded
from ...text import short_repr
from ..columns import COLUMNS_SHOWN, ROWS_SHOWN, ReadOptions, TablePreview, fold_case
from ..decoding import MAX_LINE, DecodedText
from ..sniffing import SAMPLE_LINES, is_comment
from ..source import ByteSource
from ..trace import JsonPath, Layout, TraceBuilder

_DECODER = json.JSONDecoder(parse_int=str, parse_float=str)
_SPACE = re.compile(r"\s*")
_JSON_START = re.compile(r'\{\s*["}]|\[\s*[-0-9"\[\]{]')
_MAX_DEPTH = 20  # Lists are looked for within this many nested objects.

_Items = Iterator[tuple[int, object]]  # Each item comes after its line number.

# Finding a file's lists takes a pass over all of it, which the trials of columns needn't repeat.
_lists_of: weakref.WeakKeyDictionary[ByteSource, list[tuple[str, ...]]] = (
    weakref.WeakKeyDictionary()
)


def json_format(head: str) -> str | None:
    """`json` or `jsonl` if `head`, the start of a file, looks like that format; otherwise None."""
    head = re.sub(r"\A(\s*#.*\n)*\s*", "", head)
    if not _JSON_START.match(head):
        return None
    first, _, rest = head.partition("\n")
    try:
        value = _DECODER.decode(first)
    except (ValueError, RecursionError):
        return "json"
    values = [value] if isinstance(value, list) else [inner for _, inner in _nested_fields(value)]
    holds_list = any(isinstance(each, list) for each in values)
    return "json" if holds_list and not rest.strip() else "jsonl"


def _nested_fields(fields: dict[str, object]) -> Iterator[tuple[JsonPath, object]]:
    """An object's own fields, and then those of the objects within it, each with its path."""
    queue: list[tuple[JsonPath, object]] = [((name,), value) for name, value in fields.items()]
    for path, value in queue:
        yield path, value
        if isinstance(value, dict):
            queue += [((*path, name), inner) for name, inner in value.items()]


def read_json_lines(text: DecodedText, builder: TraceBuilder, options: ReadOptions) -> Layout:
    def items() -> _Items:
        for number, line in text.lines():
            if line.strip() and not is_comment(line):
                try:
                    yield number, _DECODER.decode(line.strip())
                except (ValueError, RecursionError):
                    raise text.source.error(f"not valid JSON: {short_repr(line)}", number) from None

    return _read_items(items(), builder, options, Layout("jsonl"))


def read_json(text: DecodedText, builder: TraceBuilder, options: ReadOptions) -> Layout:
    """A column such as `log.entries.url` may name both a list and a field of that list's items."""
    if (lists := _lists_of.get(text.source)) is None:
        lists = [path for path, _ in _JsonScanner(text).lists(stop_at_bare_list=True)]
        _lists_of[text.source] = lists
    column = fold_case(options.column or "")
    named = [p for p in lists if p and f"{column}.".startswith(fold_case(".".join(p)) + ".")]
    outermost = [path for path in lists if len(path) == min(map(len, lists))]
    if named:
        list_name = ".".join(named[0]) + "."
        rest = (options.column or "")[len(list_name) :]
        options = attrs.evolve(options, column=rest or None, list_name=list_name)
    elif len(outermost) != 1:
        problem = f"expected one list of requests and found {len(lists)}"
        names = [".".join(path) for path in lists[:COLUMNS_SHOWN]]
        if usable := options.usable_columns(names):
            problem += (
                f"; choose one of {short_repr(usable)} with {options.spell('column', 'NAME')}"
            )
        elif names:
            problem += f", but none that holds only keys ({options.refusal(column=names[0])})"
        raise text.source.error(problem)
    wrapper = (named or outermost)[0]
    chosen = (items for path, items in _JsonScanner(text).lists() if path == wrapper)
    items = itertools.chain.from_iterable(chosen)
    return _read_items(items, builder, options, Layout("json", wrapper=wrapper))


def _value_at(item: object, path: JsonPath) -> object:
    """A name that is applied to a list gives a list, with that field of each of its items."""
    for at, step in enumerate(path):
        if isinstance(item, dict):
            item = item.get(step)
        elif not isinstance(item, list):
            return None
        elif isinstance(step, str):
            return [_value_at(inner, path[at:]) for inner in item] if at else None
        else:
            item = item[step] if step < len(item) else None
    return item


def _flattened(value: object) -> Iterator[object]:
    """The value itself, or all that is in it if it is a list, however deeply lists are nested."""
    pending = [value]
    while pending:
        if isinstance(last := pending.pop(), list):
            pending += reversed(last)
        else:
            yield last


def _paths_in(rows: list[object]) -> list[JsonPath]:
    """The path of each column. The fields of objects within lists come after all the others."""
    if isinstance(rows[0], list):
        return [(at,) for at in range(max(len(row) for row in rows if isinstance(row, list)))]
    if not isinstance(rows[0], dict):
        return [()]
    paths = [path for path, _ in _nested_fields(rows[0])]
    for path in paths:
        if len(path) < _MAX_DEPTH and isinstance(_value_at(rows[0], path), list):
            inner = _first_within(rows, path)
            paths += [(*path, name) for name in inner] if isinstance(inner, dict) else []
    return paths


def _first_within(rows: list[object], path: JsonPath) -> object:
    """The first value in a column, looking inside its lists, some of which may be empty."""
    return next((value for row in rows for value in _flattened(_value_at(row, path))), None)


def _read_items(
    items: _Items, builder: TraceBuilder, options: ReadOptions, layout: Layout
) -> Layout:
    if not (first := list(itertools.islice(items, SAMPLE_LINES))):
        return layout
    rows, error = [item for _, item in first], options.source.error
    paths = _paths_in(rows)
    names = [".".join(map(str, path)) for path in paths] if isinstance(rows[0], dict) else None
    used = [at for at, path in enumerate(paths) if not isinstance(_first_within(rows, path), dict)]
    if not used:
        raise error(f"expected text or a number in {short_repr(rows[0])}", first[0][0])
    shown = [[_value_at(row, path) for path in paths] for row in rows[:ROWS_SHOWN]]
    batches = (
        {"list": "every value in every list is a request"} if isinstance(rows[0], list) else {}
    )
    key_at, extras_at = options.locate(names, used, TablePreview(shown, other_formats=batches))
    is_only_cell = isinstance(rows[0], list) and options.column is None and not extras_at

    def cell(number: int, item: object, at: int, value: object) -> str:
        if not isinstance(value, str) or not value.strip():
            place = f" at {short_repr(names[at] if names else at + 1)}" if paths[at] else ""
            raise error(f"expected text or a number{place} in {short_repr(item)}", number)
        return value.strip()

    def keys() -> Iterator[str]:
        for number, item in itertools.chain(first, items):
            value = _value_at(item, paths[key_at])
            for extra, at in extras_at.items():
                builder.add_extra(extra, _value_at(item, paths[at]), number)
            if is_only_cell and isinstance(item, list) and len(item) > 1:
                problem = f"{short_repr(item)} has several values where other lists have one"
                hint = options.hint("; if each is a request, give {}", format="list")
                raise error(problem + hint, number)
            if isinstance(value, list) and paths[key_at] and not extras_at:
                yield from (cell(number, item, key_at, each) for each in _flattened(value))
                continue
            yield cell(number, item, key_at, value)

    builder.extend(keys())
    position = str(key_at + 1) if paths[key_at] else ".".join(map(str, layout.wrapper))
    column = names[key_at] if names else position or None
    extra_paths = {extra: paths[at] for extra, at in extras_at.items()}
    return attrs.evolve(
        layout, column=column, sample_row=rows[0], key_at=paths[key_at], extras_at=extra_paths
    )


class _JsonScanner:
    """Parses a JSON list, or an object that holds lists, with one item in memory at a time."""

    def __init__(self, text: DecodedText) -> None:
        self._source, self._pieces = text.source, text.pieces()
        self._buffer, self._offset, self._line = "", 0, 1

    def lists(self, *, stop_at_bare_list: bool = False) -> Iterator[tuple[tuple[str, ...], _Items]]:
        """Each list that isn't inside another list, after the field names that lead to it."""
        if self._peek() == "[":
            yield (), self._items()
            if stop_at_bare_list:
                return
        else:
            yield from self._lists_in_object(())
        if self._peek():
            raise self._unexpected("the end of the file")

    def _lists_in_object(self, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], _Items]]:
        for _ in self._members("{", "}"):
            name = str(self._value())
            self._expect(":")
            if self._peek() == "[":
                yield (*path, name), (items := self._items())
                for _ in items:  # Skip the items that the caller left unread.
                    pass
            elif self._peek() == "{" and len(path) < _MAX_DEPTH:
                yield from self._lists_in_object((*path, name))
            else:
                self._value()

    def _items(self) -> _Items:
        for _ in self._members("[", "]"):
            self._peek()
            yield self._line, self._value()

    def _members(self, opening: str, closing: str) -> Iterator[None]:
        """Yields before each member of a list or object, which the caller must then consume."""
        self._expect(opening)
        if self._peek() != closing:
            yield
            while self._peek() == ",":
                self._offset += 1
                yield
        self._expect(closing)

    def _refill(self) -> bool:
        piece = next(self._pieces, None)
        self._buffer, self._offset = self._buffer[self._offset :] + (piece or ""), 0
        return piece is not None

    def _advance(self, to: int) -> None:
        self._line += self._buffer.count("\n", self._offset, to)
        self._offset = to

    def _peek(self) -> str:
        """Skip white space, and return the next character, or "" at the end of the file."""
        while (char := self._buffer[self._offset : self._offset + 1]).isspace() or not char:
            if char:
                self._advance(_SPACE.match(self._buffer, self._offset).end())  # type: ignore[union-attr]
            elif not self._refill():
                break
        return char

    def _expect(self, expected: str) -> None:
        if self._peek() != expected:
            raise self._unexpected(repr(expected))
        self._offset += 1

    def _value(self) -> object:
        self._peek()
        more = True
        while True:
            try:
                value, end = _DECODER.raw_decode(self._buffer, self._offset)
            except (ValueError, RecursionError):
                if not more:
                    raise self._unexpected("a value") from None
            else:
                # A number near the end of the buffer may go on in the next piece.
                if end + 2 < len(self._buffer) or not more:
                    self._advance(end)
                    return value
            if len(self._buffer) - self._offset > MAX_LINE:
                problem = f"is broken or longer than the limit of {MAX_LINE:,} characters"
                raise self._source.error(f"a JSON value {problem}", self._line, LimitExceeded)
            more = self._refill()

    def _unexpected(self, expected: str) -> BadInput:
        rest = self._buffer[self._offset : self._offset + 30]
        found = short_repr(rest) if rest else "the end"
        problem = f"not valid JSON: expected {expected}, found {found}; fix it there"
        return self._source.error(problem, self._line)
