"""A request sequence in the form that the solvers read: each request linked to its next use."""

from collections.abc import Hashable, Iterable, Iterator
from typing import Self, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from ...errors import BadInput

Requests: TypeAlias = Iterable[Hashable] | NDArray[np.integer]

_CHUNK = 1 << 16


@attrs.frozen(eq=False)
class NextUses:
    """For each request, when its point comes next; the length of the sequence stands for never.

    The optimum doesn't depend on the points' names, so this is all that is kept of them.
    """

    next_use: NDArray[np.int64]

    @classmethod
    def of(cls, requests: Requests) -> Self:
        """Link `requests`, without immediate repeats: those are free."""
        points = _numbered(requests)
        if len(points):
            points = points[np.append(True, points[1:] != points[:-1])]
        order = np.argsort(points, kind="stable")
        in_order = points[order]
        again = in_order[1:] == in_order[:-1]
        next_use = np.full(len(points), len(points), dtype=np.int64)
        next_use[order[:-1][again]] = order[1:][again]
        return cls(next_use)

    def __len__(self) -> int:
        return len(self.next_use)

    def __iter__(self) -> Iterator[int]:
        for start in range(0, len(self), _CHUNK):
            yield from self.next_use[start : start + _CHUNK].tolist()

    def part(self, start: int, stop: int) -> "NextUses":
        uses = self.next_use[start:stop]
        return NextUses(np.minimum(uses - start, len(uses)))

    def distinct(self) -> int:
        return int(np.count_nonzero(self.next_use == len(self)))

    def peak_live(self) -> int:
        """The most points at once that have been requested and will be again."""
        returns = self.next_use < len(self)
        change = returns.astype(np.int8)
        change[self.next_use[returns]] -= 1
        return int(change.cumsum().max(initial=0))

    def slots(self, first: int) -> Iterator[tuple[int | None, int | None]]:
        """Give each live point a table index from `first` up, reusing those of finished points.

        Yields each request's index before and after it: None before a point's first request and
        after its last.
        """
        waiting: dict[int, int] = {}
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
        return np.fromiter((numbers.setdefault(key, len(numbers)) for key in requests), np.int64)
    except TypeError as error:
        raise BadInput(f"requests must be a flat sequence of points: {error}") from None
