import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from wksgame import LimitExceeded, Rules

from .._checks import check_range

MAX_POINTS = 10_000_000


class Zipf:
    """Requests the point of rank r with probability proportional to 1 / r^alpha.

    The ranks are shuffled, so that a point's number doesn't tell how popular it is.
    """

    traits = ("oblivious", "randomized")

    @staticmethod
    def universe(weights: Sequence[object], wanted: int | None) -> int:
        return wanted or max(20, 4 * len(weights))

    def __init__(self, rules: Rules, rng: np.random.Generator, alpha: float = 1.0) -> None:
        check_range("alpha", alpha, 0, 100)
        if rules.points > MAX_POINTS:
            raise LimitExceeded(f"zipf has a limit of {MAX_POINTS:,} points")
        self._rng = rng
        self._by_rank = rng.permutation(rules.points)
        self._cumulative = np.cumsum(np.arange(1.0, rules.points + 1) ** -alpha)
        self._cumulative /= self._cumulative[-1]

    def requests(self) -> Iterator[int]:
        return itertools.chain.from_iterable(iter(self._block, None))

    def _block(self) -> list[int]:
        ranks = self._cumulative.searchsorted(self._rng.random(1024), side="right")
        points: list[int] = self._by_rank[ranks].tolist()
        return points
