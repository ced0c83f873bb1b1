from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np

from wksgame import Dice, Request, Rules, bounds

from ._set_systems import set_system, universe_for


class LowerBound:
    """The recursive random strategy that proves the paper's lower bound (Theorem 3).

    The paper's weights are 1, beta, beta^2, ... With other weights, each level uses its own beta:
    the next server's weight divided by this server's, rounded up, and at least 2.
    """

    source = "Ayyadevara, Chiplunkar, Sharma 2024, appendix"
    traits = ("oblivious", "randomized", "reveals levels")

    @staticmethod
    def universe(weights: Sequence[object], wanted: int | None) -> int:
        return universe_for("lower-bound", weights, wanted)

    @staticmethod
    def floors(game: str, weights: Sequence[int | Fraction]) -> dict[str, float]:
        """Theorem 3's lower bounds on any agent's ratio, if its game and weights are in use."""
        betas = {Fraction(heavy, light) for light, heavy in pairwise(weights)}
        if game != "rsp" or len(betas) != 1 or (beta := betas.pop()) == 1 or beta.denominator > 1:
            return {}
        k = len(weights)
        return {
            "limit H(N) as beta grows": bounds.ratio_limit(k),
            "proven at this beta, in the long run": bounds.finite_beta_bound(k, int(beta)),
        }

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        self._k = rules.k
        self._random_below = Dice(rng).below
        self._betas = [max(2, -(-heavy // light)) for light, heavy in pairwise(rules.weights)]

    def requests(self) -> Iterator[Request]:
        k = self._k
        points = range(bounds.set_system_points(k - 1) + 1)
        # Each pass leaves out one random point and marks it. The heaviest server may move (level k)
        # only when every point is marked, since until then it can stand on the last to be marked.
        marked = set(points)
        while True:
            left_out = self._random_below(len(points))
            marked.add(left_out)
            first_level = k - 1
            if len(marked) == len(points):
                first_level, marked = k, {left_out}
            yield from self._strategy(k - 1, [p for p in points if p != left_out], first_level)

    def _strategy(self, level: int, points: list[int], first_level: int) -> Iterator[Request]:
        """The paper's `strategy`: recurse on random subsets of `points`, down to single points.

        The first request has the level `first_level`, and all later ones have levels below `level`.
        """
        if level == 0:
            yield Request(points[0], first_level)
            return
        subsets = [[points[at] for at in chosen] for chosen in set_system(level)]
        below, count = self._random_below, len(subsets)
        yield from self._strategy(level - 1, subsets[below(count)], first_level)
        later_calls = range((self._betas[level - 1] - 1) * count - 1)
        if level == 1:  # Nearly all requests come from here, so skip the recursion for speed.
            singles = [Request(point, 0) for [point] in subsets]
            for _ in later_calls:
                yield singles[below(count)]
        else:
            for _ in later_calls:
                yield from self._strategy(level - 1, subsets[below(count)], level - 1)
