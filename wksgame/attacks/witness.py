"""A witness is an input that shows a worst case: a prefix, and then a loop again and again."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Self, TypeAlias

import attrs

from ..hosts.snapshots import NoExactAnswer
from ..model.rules import Request

Item: TypeAlias = int | Request  # A point or, in the rsp game, a point with its level.
Block: TypeAlias = tuple[tuple[Item, ...], int]  # Some requests, and how often they are repeated.

_LONGEST_BLOCK = 250


def point_of(item: Item) -> int:
    return item if isinstance(item, int) else item.point


def as_request(item: Item) -> Request:
    return Request(item) if isinstance(item, int) else item


def as_item(request: Request) -> Item:
    return request.point if request.level is None else request


def with_point(item: Item, point: int) -> Item:
    return point if isinstance(item, int) else item._replace(point=point)


def expanded(blocks: Iterable[Block]) -> list[Item]:
    return [item for items, count in blocks for item in items * count]


def blocks_of(items: Sequence[Item]) -> list[Block]:
    """Compress requests into blocks, each time taking the longest run of repeats."""
    blocks: list[Block] = []
    at = 0
    while at < len(items):
        best: Block = ((items[at],), 1)
        for size in range(1, min(_LONGEST_BLOCK, (len(items) - at) // 2) + 1):
            if size % len(best[0]) == 0 and size < len(best[0]) * best[1]:
                continue  # That would only find the same run again.
            end = at + size
            while end < len(items) and items[end] == items[end - size]:
                end += 1
            count = (end - at) // size
            if count > 1 and size * count > max(len(best[0]) * best[1], 3):
                best = tuple(items[at : at + size]), count
        blocks.append(best)
        at += len(best[0]) * best[1]
    return blocks


def compact_text(items: Sequence[Item]) -> str:
    """As the adversary `repeat` reads it: `0 (2 0)x11`, or with levels `(2:1 0:0)x11`."""
    words = []
    for block, count in blocks_of(items):
        if count > 1:
            words.append(f"({compact_text(block)})x{count}")
        else:
            words += [str(i) if isinstance(i, int) else f"{i.point}:{i.level}" for i in block]
    return " ".join(words)


def _shortest_period(loop: Iterable[Item]) -> tuple[Item, ...]:
    items = tuple(loop)
    sizes = (size for size in range(1, len(items)) if len(items) % size == 0)
    return next((items[:size] for size in sizes if items[size:] == items[:-size]), items)


def _frozen(items: Iterable[Item]) -> tuple[Item, ...]:
    return tuple(items)


@attrs.frozen
class Witness:
    """For a forfeit, the loop is empty and the prefix is the whole input."""

    prefix: tuple[Item, ...] = attrs.field(converter=_frozen)
    loop: tuple[Item, ...] = attrs.field(default=(), converter=_shortest_period)

    def requests(self, rounds: int) -> Iterator[Item]:
        return itertools.islice(itertools.chain(self.prefix, itertools.cycle(self.loop)), rounds)

    @property
    def has_repeats(self) -> bool:
        """Whether `compact_text` writes some of it as a repeated bracket."""
        return any(count > 1 for part in (self.prefix, self.loop) for _, count in blocks_of(part))

    def _by_arrival(self) -> list[int]:
        return list(dict.fromkeys(map(point_of, self.prefix + self.loop)))

    @property
    def is_in_order(self) -> bool:
        """Whether points first come as 0, 1, 2, ..., which is how a trace's keys are numbered."""
        return all(name == point for name, point in enumerate(self._by_arrival()))

    def renamed_in_order(self) -> "Witness":
        names = {point: name for name, point in enumerate(self._by_arrival())}
        prefix, loop = (
            [with_point(item, names[point_of(item)]) for item in part]
            for part in (self.prefix, self.loop)
        )
        return Witness(prefix, loop)

    def complexity(self) -> tuple[bool, int]:
        """A key that sorts first the witness that is easiest to read and to use."""
        return not self.is_in_order, len(compact_text(self.prefix) + compact_text(self.loop))


@attrs.frozen(kw_only=True)
class WorstCase:
    """What some method found: the long-run ratio on a witness, or None if that is unbounded.

    `states` is the size of the agents' state machine, if all of it was listed. If not,
    `obstacle` is the reason.
    """

    witness: Witness
    found: float | None
    upper: Fraction | None = None
    is_exact: bool = False
    is_randomized: bool = False  # Whether the agents were seen to make random choices.
    interval: tuple[float, float] | None = None
    states: int | None = None
    obstacle: NoExactAnswer | None = None
    notes: tuple[str, ...] = ()

    def with_notes(self, *, before: Sequence[str] = (), after: Sequence[str] = ()) -> Self:
        return attrs.evolve(self, notes=(*before, *self.notes, *after))


def each_point_once(points: int, level: int | None) -> list[Item]:
    """A prefix after which any requests satisfy `Witness.is_in_order`."""
    return [point if level is None else Request(point, level) for point in range(points)]
