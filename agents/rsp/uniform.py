import numpy as np

from wksgame import Rules

from ._random_labels import RandomLabels


class Uniform(RandomLabels):
    """The paper's Algorithm 1: keeps each server on a uniformly random feasible point.

    A point is a feasible *label* for a server if, given where the heavier servers are, some
    schedule that follows the levels and serves every request so far leaves the server there. With
    `lazy`, virtual servers play the algorithm, and a real server joins its virtual server only to
    serve a miss. No real server then moves more often than its virtual server.
    """

    source = "Ayyadevara, Chiplunkar, Sharma 2024, Algorithm 1"
    ratio = "2^O(k^2) to the pattern, against an oblivious adversary"
    traits = ("randomized",)

    def __init__(self, rules: Rules, rng: np.random.Generator, lazy: bool = False) -> None:
        super().__init__(rules, rng, lazy)
        self._points = rules.points

    @staticmethod
    def cost_compared_with_algorithm_one(lazy: bool = False) -> str:
        """Lets an attack use Algorithm 1's exact ratio, which the paper's Invariant 1 gives."""
        return "never more" if lazy else "same"

    def _free_label(self) -> int:
        return self._random_below(self._points)
