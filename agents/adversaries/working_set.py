from collections.abc import Iterator, Sequence

import numpy as np

from wksgame import BadInput, Dice, Rules

from .._checks import check_range


class WorkingSet:
    """Requests random points from a small set of hot points that changes slowly.

    The set holds `size` points, or one for each server if `size` is 0. Each round, one hot point is
    replaced with probability `drift`. With probability `noise` the request is to any point instead.
    """

    traits = ("oblivious", "randomized")

    @staticmethod
    def universe(weights: Sequence[object], wanted: int | None) -> int:
        return wanted or max(20, 4 * len(weights))

    def __init__(
        self,
        rules: Rules,
        rng: np.random.Generator,
        size: int = 0,
        drift: float = 0.01,
        noise: float = 0.05,
    ) -> None:
        check_range("size", size, 0, 1_000_000, whole=True)
        check_range("drift", drift, 0, 1)
        check_range("noise", noise, 0, 1)
        if size > rules.points:
            raise BadInput(f"a working set of {size:,} needs that many points; give points=N")
        self._points, self._drift, self._noise = rules.points, drift, noise
        self._hot = rng.choice(rules.points, size or min(rules.k, rules.points), False).tolist()
        self._dice = Dice(rng)

    def requests(self) -> Iterator[int]:
        hot, members, dice = self._hot, set(self._hot), self._dice
        while True:
            if dice.fraction() < self._drift and len(hot) < self._points:
                while (newcomer := dice.below(self._points)) in members:
                    pass
                place = dice.below(len(hot))
                members ^= {hot[place], newcomer}
                hot[place] = newcomer
            is_noise = dice.fraction() < self._noise
            yield dice.below(self._points) if is_noise else hot[dice.below(len(hot))]
