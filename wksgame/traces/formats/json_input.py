"""Readers for JSON and JSON Lines. Both stream, and numbers stay the text that they were."""

import itertools
import json
import re
from collections.abc import Iterator

from ...errors import BadInput, LimitExceeded
from ...text import short_repr
from ..columns import ColumnOptions, Preview, folded
from ..decoding import MAX_LINE, Text
from ..sniffing import is_comment
from ..trace import Collector, Layout, Path

_DECODER = json.JSONDecoder(parse_int=str, parse_float=str)
_SPACE = re.compile(r"\s*")
_OPENING = re.compile(r'\{\s*["}]|\[\s*[-0-9"\[\]{]')

_DEEPEST = 20

_Items = Iterator[tuple[int, object]]


def json_format(head: str) -> str | None:
    """`json` or `jsonl` for text that starts like one of them."""
    head = re.sub(r"\A(\s*#.*\n)*\s*", "", head)
    if not _OPENING.match(head):
        return None
    first, _, rest = head.partition("\n")
    try:
        value = _DECODER.decode(first)
    except (ValueError, RecursionError):
        return "json"
    holds_list = isinstance(value, list) or any(isinstance(v, list) for _, v in _leaves(value))
    return "json" if holds_list and not rest.strip() else "jsonl"


def _leaves(fields: dict[str, object]) -> Iterator[tuple[Path, object]]:
    """An object's own fields, and then those of the objects within it, each with its path."""
    waiting: list[tuple[Path, object]] = [((name,), value) for name, value in fields.items()]
    for path, value in waiting:
        yield path, value
        if isinstance(value, dict):
            waiting += [((*path, name), inner) for name, inner in value.items()]


def read_json_lines(text: Text, into: Collector, wanted: ColumnOptions) -> Layout:
    def items() -> _Items:
        for number, line in text.lines():
            if line.strip() and not is_comment(line):
                try:
                    yield number, _DECODER.decode(line.strip())
                except (ValueError, RecursionError):
                    raise text.source.error(f"not valid JSON: {short_repr(line)}", number) from None

    return _collect(text, items(), into, wanted, "jsonl", ())


def read_json(text: Text, into: Collector, wanted: ColumnOptions) -> Layout:
    """A dotted column may start with the list's own path, and go on within its items."""
    lists = [path for path, _ in _Scanner(text).lists(stop_at_bare_list=True)]
    column = folded(wanted.column or "")
    named = [
        path for path in lists if path and f"{column}.".startswith(folded(".".join(path)) + ".")
    ]
    outermost = [path for path in lists if len(path) == min(map(len, lists))]
    if named:
        rest = (wanted.column or "")[len(".".join(named[0])) + 1 :]
        wanted = ColumnOptions(rest or None, wanted.level_column, None)
    elif len(outermost) != 1:
        names = [".".join(path) for path in lists]
        hint = f" {short_repr(names)}; choose one with --column" if lists else ""
        raise text.source.error(f"expected one list of requests and found {len(lists)}{hint}")
    [wrapper, *_] = named or outermost
    chosen = (items for path, items in _Scanner(text).lists() if path == wrapper)
    return _collect(text, itertools.chain.from_iterable(chosen), into, wanted, "json", wrapper)


def _at(item: object, path: Path) -> object:
    for step in path:
        if isinstance(item, list) and isinstance(step, int) and step < len(item):
            item = item[step]
        else:
            item = item.get(step) if isinstance(item, dict) else None
    return item


def _collect(
    text: Text, items: _Items, into: Collector, wanted: ColumnOptions, format: str, wrapper: Path
) -> Layout:
    if not (first := list(itertools.islice(items, 3))):
        return Layout(format)
    row = first[0][1]
    paths: list[Path] = [(at,) for at in range(len(row))] if isinstance(row, list) else [()]
    names = None
    if isinstance(row, dict):
        paths = [path for path, _ in _leaves(row)]
        names = [".".join(map(str, path)) for path in paths]
    used = [at for at, path in enumerate(paths) if not isinstance(_at(row, path), dict)]
    preview = Preview("", [[_at(item, path) for path in paths] for _, item in first])
    try:
        key_at, level_at = wanted.locate(names, used, preview)
    except BadInput as error:
        raise text.source.error(str(error)) from None

    def cell(number: int, item: object, at: int) -> str:
        value = _at(item, paths[at])
        if not isinstance(value, str) or not value.strip():
            place = f" at {short_repr(names[at] if names else at + 1)}" if paths[at] else ""
            raise text.source.error(
                f"expected text or a number{place} in {short_repr(item)}", number
            )
        return value.strip()

    def key(number: int, item: object) -> str:
        if level_at is not None:
            into.add_level(cell(number, item, level_at), number)
        return cell(number, item, key_at)

    into.extend(itertools.starmap(key, itertools.chain(first, items)))
    position = str(key_at + 1) if paths[key_at] else ".".join(map(str, wrapper))
    return Layout(
        format,
        column=names[key_at] if names else position or None,
        wrapper=wrapper,
        sample_row=row,
        key_at=paths[key_at],
        level_at=None if level_at is None else paths[level_at],
    )


class _Scanner:
    """Walks a JSON list, or an object of lists, holding one item at a time."""

    def __init__(self, text: Text) -> None:
        self._source, self._pieces = text.source, text.pieces()
        self._buffer, self._at, self._line = "", 0, 1

    def lists(self, *, stop_at_bare_list: bool = False) -> Iterator[tuple[tuple[str, ...], _Items]]:
        """Each list that is within no other, with the names of the fields that lead to it."""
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
            self._take(":")
            if self._peek() == "[":
                yield (*path, name), (items := self._items())
                for _ in items:  # Whatever the caller left unread.
                    pass
            elif self._peek() == "{" and len(path) < _DEEPEST:
                yield from self._lists_in_object((*path, name))
            else:
                self._value()

    def _items(self) -> _Items:
        for _ in self._members("[", "]"):
            self._peek()
            yield self._line, self._value()

    def _members(self, opening: str, closing: str) -> Iterator[None]:
        self._take(opening)
        if self._peek() != closing:
            yield
            while self._peek() == ",":
                self._at += 1
                yield
        self._take(closing)

    def _refill(self) -> bool:
        piece = next(self._pieces, None)
        self._buffer, self._at = self._buffer[self._at :] + (piece or ""), 0
        return piece is not None

    def _advance(self, to: int) -> None:
        self._line += self._buffer.count("\n", self._at, to)
        self._at = to

    def _peek(self) -> str:
        while (char := self._buffer[self._at : self._at + 1]).isspace() or not char:
            if char:
                self._advance(_SPACE.match(self._buffer, self._at).end())  # type: ignore[union-attr]
            elif not self._refill():
                break
        return char

    def _take(self, expected: str) -> None:
        if self._peek() != expected:
            raise self._unexpected(repr(expected))
        self._at += 1

    def _value(self) -> object:
        self._peek()
        more = True
        while True:
            try:
                value, end = _DECODER.raw_decode(self._buffer, self._at)
            except (ValueError, RecursionError):
                if not more:
                    raise self._unexpected("a value") from None
            else:
                # A number near the end of the buffer may go on in the next piece.
                if end + 2 < len(self._buffer) or not more:
                    self._advance(end)
                    return value
            if len(self._buffer) - self._at > MAX_LINE:
                raise LimitExceeded(
                    f"{self._source.name}, line {self._line}: a JSON value is broken "
                    f"or longer than the limit of {MAX_LINE:,} characters"
                )
            more = self._refill()

    def _unexpected(self, expected: str) -> BadInput:
        found = self._buffer[self._at : self._at + 30]
        return self._source.error(
            f"not valid JSON: expected {expected}, found {short_repr(found) if found else 'the end'}; "
            "mend it there",
            self._line,
        )
