"""What the referee keeps so that a seat can hear of later rounds, or of earlier ones."""

import copy
import itertools
import math
from array import array
from collections import deque
from collections.abc import Sequence
from typing import Self

from ..errors import LimitExceeded
from .messages import MovePairs

MAX_ROUNDS_WITH_TRUTH = 10_000_000
_FEWEST_TO_FORGET = 256


def check_length_with_truth(rounds: int) -> None:
    if rounds > MAX_ROUNDS_WITH_TRUTH:
        raise LimitExceeded(
            f"a predictor that names `truth` has a limit of {MAX_ROUNDS_WITH_TRUTH:,} rounds, "
            "since all the requests are kept in memory"
        )


class RequestQueue:
    """The adversary's requests, from those of the current window on."""

    def __init__(self) -> None:
        self._points: list[int] = []
        self.levels: list[int] = []  # Empty unless the adversary gives the levels.
        self.made = self.waiting = 0  # All requests so far, and those after the current window.
        self._forgotten = 0  # The number of requests that came before those in the lists.
        self._start = self._end = 0  # The current window's indices in the lists.
        self._next_rounds: Sequence[int] = ()  # By request, with 0 for never.

    def add(self, points: Sequence[int]) -> None:
        self._points += points
        self.made += len(points)
        self.waiting += len(points)

    def next_window(self, size: int) -> tuple[list[int], list[int]]:
        """The points and the levels of the next rounds."""
        # Deleting requests no sooner than this keeps the total time linear.
        if self._end > _FEWEST_TO_FORGET and 2 * self._end > len(self._points):
            del self._points[: self._end], self.levels[: self._end]
            self._forgotten, self._end = self._forgotten + self._end, 0
        start, end = self._end, self._end + size
        self._start, self._end = start, end
        self.waiting -= size
        return self._points[start:end], self.levels[start:end]

    def ahead(self, rounds: int, lookahead: int) -> list[tuple[int, ...]]:
        """For the window's first rounds, the requests that follow."""
        after = range(self._start + 1, self._start + 1 + rounds)
        return [tuple(self._points[at : at + lookahead]) for at in after]

    def truth(self, rounds: int) -> list[float]:
        """For the window's first rounds, the round of their points' next requests.

        All of the match's requests must be here by the first window.
        """
        if not self._next_rounds:
            self._next_rounds = next_rounds = array("q", bytes(8 * len(self._points)))
            latest: dict[int, int] = {}
            for at in reversed(range(len(self._points))):
                next_rounds[at] = latest.get(self._points[at], 0)
                latest[self._points[at]] = at + 1
        first = self._forgotten + self._start
        return [round or math.inf for round in self._next_rounds[first : first + rounds]]

    def copy(self) -> Self:
        clone = copy.copy(self)
        clone._points, clone.levels = self._points.copy(), self.levels.copy()
        return clone


class DelayLine:
    """The levels and the servers' positions as they were `lag` rounds before the next round."""

    def __init__(self, lag: int, k: int) -> None:
        self._levels: deque[int | None] = deque([None] * lag, lag)
        # Moves wait here in place of positions, which would take k times the memory.
        self._moves: deque[MovePairs] = deque([()] * (lag - 1))
        self.servers: list[int | None] = [None] * k

    def levels(self, rounds: int, newest: Sequence[int]) -> list[int | None]:
        """The level to tell in each of the next rounds, whose own levels are the `newest`."""
        return list(itertools.islice(itertools.chain(self._levels, newest), rounds))

    def add(self, levels: Sequence[int], moves: Sequence[MovePairs]) -> None:
        self._levels += levels
        self._moves += moves
        for _ in moves:
            for server, point in self._moves.popleft():
                self.servers[server] = point
