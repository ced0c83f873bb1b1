"""A request sequence that came from a file, and how it was read."""

import itertools
import re
import sys
from array import array
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TypeAlias, TypedDict

import attrs

from ..errors import BadInput, InfeasiblePattern, LimitExceeded
from ..model.labels import FeasibleLabels
from ..model.rules import Request
from ..text import short_repr

MAX_REQUESTS = 500_000_000
MAX_KEYS = 50_000_000

_BATCH = 1 << 14

Path: TypeAlias = tuple[int | str, ...]  # The places and names that lead to a nested value.


@attrs.frozen
class Layout:
    """Where the keys and levels stand in a file: enough to describe it, and to write its like."""

    format: str
    column: str | None = None
    notes: tuple[str, ...] = ()
    delimiter: str | None = None
    header: Sequence[str] | None = None
    wrapper: Path = ()  # To the list, within a JSON object.
    sample_row: object = None
    key_at: int | Path | None = None
    level_at: int | Path | None = None
    layers: tuple[str, ...] = ()  # Of compression, from the outside in.


class TraceSummary(TypedDict):
    """What a result says of its trace."""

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
    lines: "array[int] | None" = None

    @property
    def points(self) -> int:
        """The number of distinct keys."""
        return len(self.keys)

    def summary(self) -> TraceSummary:
        """The file, how it was read, and its counts."""
        return {
            "file": self.name,
            "format": self.layout.format,
            "column": self.layout.column,
            "requests": len(self.requests),
            "points": self.points,
            "notes": list(self.layout.notes),
        }

    def check_levels(self, k: int) -> None:
        """Refuse levels that make no feasible pattern for `k` servers, naming the line."""
        if self.levels is None or self.lines is None:
            return
        labels = FeasibleLabels(k)
        for point, level, line in zip(self.requests, self.levels, self.lines, strict=True):
            try:
                labels.push(point, level)
            except InfeasiblePattern as error:
                key = short_repr(self.keys[point])
                raise BadInput(f"{self.name}, line {line} (key {key}): {error}") from None


class Collector:
    """Numbers keys as a reader finds them, in four bytes a request."""

    def __init__(self, name: str, most: int | None = None) -> None:
        self._name, self._most = name, most or sys.maxsize
        self._numbers: defaultdict[Hashable, int] = defaultdict(itertools.count().__next__)
        self._requests = array("I")
        self._levels = array("I")
        self._lines = array("I")

    def __len__(self) -> int:
        return len(self._requests)

    @property
    def is_full(self) -> bool:
        """Whether it has all the requests that are wanted, so that a reader should stop."""
        return len(self._requests) >= self._most

    def __contains__(self, key: Hashable) -> bool:
        return key in self._numbers

    def extend(self, keys: Iterable[Hashable]) -> None:
        """Take keys until they end or it is full, checking the limits as they come."""
        points = map(self._numbers.__getitem__, itertools.islice(keys, self._most - len(self)))
        while batch := list(itertools.islice(points, _BATCH)):
            self._requests.fromlist(batch)
            self.check_limits(len(self._requests), len(self._numbers))

    def closing_newcomer(self) -> Hashable | None:
        """The last key, if it came nowhere else."""
        newest = len(self._numbers) - 1
        is_new = self._requests[-1:].tolist() == [newest] and self._requests.count(newest) == 1
        return next(reversed(self._numbers)) if is_new else None

    def check_limits(self, requests: int, keys: int) -> None:
        if requests > MAX_REQUESTS or keys > MAX_KEYS:
            raise LimitExceeded(
                f"{self._name}: more than the limit of {MAX_REQUESTS:,} requests "
                f"or {MAX_KEYS:,} distinct keys"
            )

    def add_level(self, level: object, line: int) -> None:
        whole = isinstance(level, str) and re.fullmatch(r"\+?([0-9]{1,9})([.,]0*)?", level.strip())
        if not whole:
            raise BadInput(
                f"{self._name}, line {line}: a level is a whole number from 0, not {short_repr(level)}"
            )
        self._levels.append(int(whole[1]))
        self._lines.append(line)

    def finish(self, layout: Layout) -> Trace:
        if not self._requests:
            noted = f" ({'; '.join(layout.notes)})" if layout.notes else ""
            raise BadInput(f"{self._name}: holds no requests{noted}")
        if self.is_full:
            layout = attrs.evolve(layout, notes=(*layout.notes, "read only as far as it is played"))
        keys = list(self._numbers)
        return Trace(
            self._name, self._requests, keys, layout, self._levels or None, self._lines or None
        )


def _points_of(
    requests: Iterable[Hashable], collector: Collector, *, has_levels: bool
) -> Iterator[Hashable]:
    for number, request in enumerate(requests, 1):
        if not isinstance(request, Request) or (request.level is not None) != has_levels:
            raise BadInput(f"request {number} is {short_repr(request)}; give all a level, or none")
        if has_levels:
            collector.add_level(str(request.level), number)
        yield request.point


def trace_of_keys(keys: Iterable[Hashable]) -> Trace:
    collector = Collector("the given keys")
    try:
        first = list(itertools.islice(items := iter(keys), 1))
        keys = itertools.chain(first, items)
        if first and isinstance(first[0], Request):
            keys = _points_of(keys, collector, has_levels=first[0].level is not None)
        collector.extend(keys)
    except TypeError as error:
        raise BadInput(f"a trace is a path or a flat sequence of keys: {error}") from None
    return collector.finish(Layout("keys"))
