import numpy as np

from wksgame import BadInput, Rules, Seen


class Uncovered:
    """Requests the lowest point with no server on it, or point 0 if there is none."""

    traits = ("adaptive", "deterministic", "needs servers")

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        self._points = rules.points

    def request(self, seen: Seen) -> int:
        if seen.servers is None:
            raise BadInput("uncovered watches the servers, and here it hears only the levels")
        covered = set(seen.servers)
        for point in range(self._points):
            if point not in covered:
                return point
        return 0
