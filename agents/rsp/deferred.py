import numpy as np

from wksgame import Rules

from ._random_labels import RandomLabels

UNDRAWN = -1  # No request is for this point, so a server with this label serves nothing.


class Deferred(RandomLabels):
    """Like lazy `uniform`, but draws no point for a server while every point is feasible for it.

    Algorithm 1 sends such a server to a random point, which the requests will probably rule out.
    This agent leaves the server's label undrawn and lets the other servers serve, until the
    requests leave only a few points for it. A real server moves to its label only to serve a miss.

    An undrawn label acts as a point that is never requested. So this is lazy Algorithm 1 in the
    limit of infinitely many points.
    """

    source = "adapted from Ayyadevara, Chiplunkar, Sharma 2024, Algorithm 1"
    traits = ("randomized",)

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        super().__init__(rules, rng, lazy=True)

    def _free_label(self) -> int:
        return UNDRAWN
