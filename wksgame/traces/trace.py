"""A trace is a sequence of requests from a file. This module has its type and its builder.

A key is the file's name for what is requested, such as a URL. A point is a key's number, from 0.
A request may come with a level: the number of lightest servers that may move in its round.
It may also come with a prediction. A column of levels or of predictions is an extra column.
"""

import itertools
import re
import sys
from array import array
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Literal, TypeAlias, TypedDict

import attrs

from ..errors import BadInput, InfeasiblePattern, LimitExceeded
from ..model.labels import FeasibleLabels
from ..model.rules import Request
from ..text import encodable, short_repr
from .predictions import PredictionParser

MAX_REQUESTS = 500_000_000
MAX_KEYS = 50_000_000

_KEYS_PER_BATCH = 1 << 14

JsonPath: TypeAlias = tuple[int | str, ...]  # The indices and names that lead to a nested value.
Extra: TypeAlias = Literal["level_column", "prediction_column"]  # The option that names one.


@attrs.frozen
class Layout:
    """How a file is laid out: enough to describe the file, and to write another in its format."""

    format: str
    column: str | None = None
    notes: tuple[str, ...] = ()  # For the user. Tournaments hash these, so keep their wording.
    delimiter: str | None = None
    header: Sequence[str] | None = None
    wrapper: JsonPath = ()  # Leads to the list of requests, if that is inside a JSON object.
    sample_row: object = None
    key_at: int | JsonPath | None = None  # The key's position within a row.
    extras_at: Mapping[Extra, int | JsonPath] = attrs.Factory(dict)
    layers: tuple[str, ...] = ()  # The names of the file's compressions, outermost first.


class TraceSummary(TypedDict):
    """The description of a trace that goes into a match's result."""

    file: str
    format: str
    column: str | None
    requests: int
    points: int
    notes: list[str]


@attrs.frozen(eq=False, repr=False)
class Trace:
    """Requests as points, numbered in order of first appearance; `keys[point]` is the original."""

    name: str
    requests: "array[int]"
    keys: Sequence[Hashable]
    layout: Layout
    levels: "array[int] | None" = None
    lines: "array[int] | None" = None  # The line number of each level, for error messages.
    predictions: "array[float] | None" = None  # Infinity stands for never.

    @property
    def points(self) -> int:
        """The number of distinct keys."""
        return len(self.keys)

    def summary(self) -> TraceSummary:
        """The file, how it was read, and its counts."""
        return {
            "file": encodable(self.name),
            "format": self.layout.format,
            "column": self.layout.column,
            "requests": len(self.requests),
            "points": self.points,
            "notes": list(self.layout.notes),
        }

    def check_levels(self, k: int) -> None:
        """Refuse, with a line number, levels under which `k` servers can't serve every request."""
        if self.levels is None or self.lines is None:
            return
        labels = FeasibleLabels(k)
        for point, level, line in zip(self.requests, self.levels, self.lines, strict=True):
            try:
                labels.push(point, level)
            except InfeasiblePattern as error:
                key = short_repr(self.keys[point])
                raise BadInput(f"{self.name}, line {line} (key {key}): {error}") from None


class TraceBuilder:
    """Turns keys into points as a reader finds them, and stores four bytes for each request."""

    def __init__(
        self, name: str, max_requests: int | None = None, prediction_column: str | None = None
    ) -> None:
        self._name, self._max_requests = name, max_requests or sys.maxsize
        self._point_of: defaultdict[Hashable, int] = defaultdict(itertools.count().__next__)
        self._requests = array("I")
        self._levels = array("I")
        self._lines = array("I")
        self._predictions = array("d")
        self._prediction_column, self._parser = prediction_column, PredictionParser()

    def __len__(self) -> int:
        return len(self._requests)

    @property
    def is_full(self) -> bool:
        """Whether `max_requests` requests have been added, so that the reader should stop."""
        return len(self._requests) >= self._max_requests

    def __contains__(self, key: Hashable) -> bool:
        return key in self._point_of

    def extend(self, keys: Iterable[Hashable]) -> None:
        """Add keys until they end or the builder is full, and check the limits on the way."""
        wanted = itertools.islice(keys, self._max_requests - len(self))
        points = map(self._point_of.__getitem__, wanted)
        while batch := list(itertools.islice(points, _KEYS_PER_BATCH)):
            self._requests.fromlist(batch)
            self.check_limits(len(self._requests), len(self._point_of))

    def last_key_if_unique(self) -> Hashable | None:
        """The last request's key, or None if an earlier request has that key too."""
        newest = len(self._point_of) - 1
        is_new = self._requests[-1:].tolist() == [newest] and self._requests.count(newest) == 1
        return next(reversed(self._point_of)) if is_new else None

    def check_limits(self, requests: int, keys: int) -> None:
        if requests > MAX_REQUESTS or keys > MAX_KEYS:
            limits = f"{MAX_REQUESTS:,} requests or {MAX_KEYS:,} distinct keys"
            raise LimitExceeded(f"{self._name}: more than the limit of {limits}")

    def add_extra(self, extra: Extra, cell: object, line: int, unit: str = "line") -> None:
        """Add an extra column's next cell. `unit` is what the file's `line` numbers count."""
        if extra == "level_column":
            self.add_level(cell, line)
            return
        try:
            self._predictions.append(self._parser.parse(cell))
        except ValueError as error:
            place = f"{unit} {line}, column {short_repr(self._prediction_column)}"
            raise BadInput(f"{self._name}, {place}: {error}") from None

    def add_level(self, level: object, line: int) -> None:
        if not (match := re.fullmatch(r"\+?([0-9]{1,9})([.,]0*)?", str(level).strip())):
            problem = f"a level is a whole number from 0, not {short_repr(level)}"
            raise BadInput(f"{self._name}, line {line}: {problem}")
        self._levels.append(int(match[1]))
        self._lines.append(line)

    def finish(self, layout: Layout) -> Trace:
        if not self._requests:
            noted = f" ({'; '.join(layout.notes)})" if layout.notes else ""
            raise BadInput(f"{self._name}: holds no requests{noted}")
        if self.is_full:
            layout = attrs.evolve(layout, notes=(*layout.notes, "read only as far as it is played"))
        keys, levels, lines = list(self._point_of), self._levels or None, self._lines or None
        return Trace(
            self._name, self._requests, keys, layout, levels, lines, self._predictions or None
        )


def _keys_of_requests(
    requests: Iterable[Hashable], builder: TraceBuilder, *, has_levels: bool
) -> Iterator[Hashable]:
    for number, request in enumerate(requests, 1):
        if not isinstance(request, Request) or (request.level is not None) != has_levels:
            raise BadInput(f"request {number} is {short_repr(request)}; give all a level, or none")
        if has_levels:
            builder.add_level(request.level, number)
        yield request.point


def trace_of_keys(keys: Iterable[Hashable]) -> Trace:
    """A trace from keys in memory, or from `Request` objects, which may have levels."""
    builder = TraceBuilder("the given keys")
    try:
        first = list(itertools.islice(items := iter(keys), 1))
        keys = itertools.chain(first, items)
        if first and isinstance(first[0], Request):
            keys = _keys_of_requests(keys, builder, has_levels=first[0].level is not None)
        builder.extend(keys)
    except TypeError as error:
        raise BadInput(f"a trace is a path or a flat sequence of keys: {error}") from None
    return builder.finish(Layout("keys"))
