"""A request sequence in the form that the solvers read: each request linked to its next use."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Self, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from ...errors import BadInput
from ...model.rules import Request

Requests: TypeAlias = Iterable[Hashable] | NDArray[np.integer]

_CHUNK = 1 << 16  # Items converted to Python ints at a time, to limit memory.


@attrs.frozen(eq=False)
class RequestSequence:
    """Requests without immediate repeats, which are free, and with points numbered from 0.

    `next_use` has the index of the next request to the same point, or the length if there is none.
    """

    points: NDArray[np.int32]
    next_use: NDArray[np.int64]
    is_kept: NDArray[np.bool_]  # For each original request, False if it was an immediate repeat.

    @classmethod
    def of(cls, requests: Requests) -> Self:
        keys = _numbered(requests)
        is_kept = np.ones(len(keys), bool)
        is_kept[1:] = keys[1:] != keys[:-1]
        keys = keys[is_kept]
        order = np.argsort(keys, kind="stable")
        in_order = keys[order]
        again = in_order[1:] == in_order[:-1]
        next_use = np.full(len(keys), len(keys), dtype=np.int64)
        next_use[order[:-1][again]] = order[1:][again]
        points = np.zeros(len(keys), np.int32)
        points[order[1:]] = np.cumsum(~again, dtype=np.int32)
        return cls(points, next_use, is_kept)

    def __len__(self) -> int:
        return len(self.next_use)

    def __iter__(self) -> Iterator[int]:
        for start in range(0, len(self), _CHUNK):
            yield from self.next_use[start : start + _CHUNK].tolist()

    def point_count(self) -> int:
        return int(self.points.max(initial=-1)) + 1

    def peak_live(self) -> int:
        """The most points that are live at once: requested already, and to be requested again."""
        returns = self.next_use < len(self)
        change = returns.astype(np.int8)
        change[self.next_use[returns]] -= 1
        return int(change.cumsum().max(initial=0))

    def slots(self, first: int) -> Iterator[tuple[int | None, int | None]]:
        """Give each live point a slot (a table index) from `first` up, reusing freed slots.

        Yields the slot of each request's point before and after that request. The slot is None
        before the point's first request and after its last.
        """
        waiting: dict[int, int] = {}  # Each live point's slot, by the time of its next request.
        free: list[int] = []
        never = len(self)
        for time, next_use in enumerate(self):
            before = after = waiting.pop(time, None)
            if next_use < never:
                if after is None:
                    after = free.pop() if free else first + len(waiting)
                waiting[next_use] = after
            elif before is not None:
                free.append(before)
                after = None
            yield before, after


def _numbered(requests: Requests) -> NDArray[np.integer]:
    if isinstance(requests, np.ndarray) and requests.ndim == 1 and requests.dtype.kind in "iu":
        return requests
    numbers: dict[Hashable, int] = {}
    try:
        keys = (each.point if isinstance(each, Request) else each for each in requests)
        return np.fromiter((numbers.setdefault(key, len(numbers)) for key in keys), np.int64)
    except TypeError as error:
        raise BadInput(f"requests must be a flat sequence of points: {error}") from None
