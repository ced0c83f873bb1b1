"""Readers for JSON and JSON Lines. Both stream, and numbers stay the text that they were."""

import itertools
import json
import re
from collections.abc import Iterator

from ..errors import BadInput, LimitExceeded
from ..text import brief
from .columns import Wanted, folded
from .decoding import MAX_LINE, Text
from .sniffing import is_comment
from .trace import Collector, Layout

_DECODER = json.JSONDecoder(parse_int=str, parse_float=str)
_SPACE = re.compile(r"\s*")
_OPENING = re.compile(r'\{\s*["}]|\[\s*[-0-9"\[\]{]')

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
    holds_list = isinstance(value, list) or any(isinstance(v, list) for v in value.values())
    return "json" if holds_list and not rest.strip() else "jsonl"


def read_json_lines(text: Text, into: Collector, wanted: Wanted) -> Layout:
    def items() -> _Items:
        for number, line in text.lines():
            if line.strip() and not is_comment(line):
                try:
                    yield number, _DECODER.decode(line.strip())
                except (ValueError, RecursionError):
                    raise text.source.error(f"not valid JSON: {brief(line)}", number) from None

    return _collect(text, items(), into, wanted, "jsonl", None)


def read_json(text: Text, into: Collector, wanted: Wanted) -> Layout:
    lists = [name for name, _ in _Scanner(text).lists(stop_at_bare_list=True)]
    named = [name for name in lists if name and folded(name) == folded(wanted.column or "")]
    if named:
        wanted = Wanted(None, wanted.level_column, None)
    elif len(lists) != 1:
        hint = f" {brief(lists)}; choose one with --column" if lists else ""
        raise text.source.error(f"expected one list of requests and found {len(lists)}{hint}")
    [wrapper, *_] = named or lists
    chosen = (items for name, items in _Scanner(text).lists() if name == wrapper)
    return _collect(text, itertools.chain.from_iterable(chosen), into, wanted, "json", wrapper)


def _collect(
    text: Text, items: _Items, into: Collector, wanted: Wanted, format: str, wrapper: str | None
) -> Layout:
    if (first := next(items, None)) is None:
        return Layout(format)
    row = first[1]
    names = list(row) if isinstance(row, dict) else None
    try:
        places = wanted.locate(names, range(len(row) if isinstance(row, dict | list) else 1))
    except BadInput as error:
        raise text.source.error(str(error)) from None
    key_at, level_at = (names[at] if names and at is not None else at for at in places)

    def cell(number: int, item: object, at: int | str | None) -> str:
        value = item
        if isinstance(row, dict):
            value = item.get(at) if isinstance(item, dict) else None
        elif isinstance(row, list) and isinstance(at, int):
            value = item[at] if isinstance(item, list) and at < len(item) else None
        if not isinstance(value, str) or not value.strip():
            place = f" at {brief(at)}" if isinstance(row, dict | list) else ""
            raise text.source.error(f"expected text or a number{place} in {brief(item)}", number)
        return value.strip()

    def key(number: int, item: object) -> str:
        if level_at is not None:
            into.add_level(cell(number, item, level_at), number)
        return cell(number, item, key_at)

    into.extend(itertools.starmap(key, itertools.chain([first], items)))
    column = key_at if names else places[0] + 1 if isinstance(row, list) else wrapper
    return Layout(
        format,
        column=None if column is None else str(column),
        wrapper=wrapper,
        sample_row=row,
        key_at=key_at,
        level_at=level_at,
    )


class _Scanner:
    """Walks a JSON list, or an object of lists, holding one item at a time."""

    def __init__(self, text: Text) -> None:
        self._source, self._pieces = text.source, text.pieces()
        self._buffer, self._at, self._line = "", 0, 1

    def lists(self, *, stop_at_bare_list: bool = False) -> Iterator[tuple[str | None, _Items]]:
        if self._peek() == "[":
            yield None, self._items()
            if stop_at_bare_list:
                return
        else:
            for _ in self._members("{", "}"):
                name = self._value()
                self._take(":")
                if self._peek() == "[":
                    yield str(name), (items := self._items())
                    for _ in items:  # Whatever the caller left unread.
                        pass
                else:
                    self._value()
        if self._peek():
            raise self._unexpected("the end of the file")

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
            f"not valid JSON: expected {expected}, found {brief(found) if found else 'the end'}; "
            "if the file isn't JSON, give its --format",
            self._line,
        )
