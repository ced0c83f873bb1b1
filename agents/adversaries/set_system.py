from collections.abc import Sequence

import numpy as np

from wksgame import BadInput, Rules, Seen, bounds

from ._set_systems import set_system, universe_for


class SetSystem:
    """Finds an uncovered point through nested sets that avoid each server, heaviest first."""

    source = "after Bansal, Eliáš, Koumoutsos 2017"
    traits = ("adaptive", "deterministic", "needs servers")

    @staticmethod
    def universe(weights: Sequence[object], wanted: int | None) -> int:
        return universe_for("set-system", weights, wanted)

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        self._size = bounds.set_system_points(rules.k - 1)

    def request(self, seen: Seen) -> int:
        if seen.servers is None:
            raise BadInput("set-system watches the servers, and here it hears only the levels")
        *lighter, heaviest = seen.servers
        points = [point for point in range(self._size + 1) if point != heaviest][: self._size]
        for level in range(len(lighter), 0, -1):
            subsets = ([points[at] for at in chosen] for chosen in set_system(level))
            points = next(subset for subset in subsets if lighter[level - 1] not in subset)
        return points[0]
