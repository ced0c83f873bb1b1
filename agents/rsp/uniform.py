import numpy as np

from wksgame import FeasibleLabels, Moves, Rules

from .._dice import Dice


class Uniform:
    """The paper's Algorithm 1: keeps each server uniform on its feasible labels.

    With `lazy`, the same game is played by virtual servers, and a real one follows its virtual
    twin only to serve a miss. No real server then moves more often than its twin.
    """

    source = "Ayyadevara, Chiplunkar, Sharma 2024, Algorithm 1"
    ratio = "2^O(k^2) to the pattern, against an oblivious adversary"
    traits = ("randomized",)

    def __init__(self, rules: Rules, rng: np.random.Generator, lazy: bool = False) -> None:
        self._points, self._lazy = rules.points, lazy
        self._below = Dice(rng).below
        self._labels = FeasibleLabels(rules.k)
        self._virtual = [-1] * rules.k
        self._real = [-1] * rules.k
        self._forced = [0] * rules.k
        self._unforced = [0] * rules.k

    @staticmethod
    def is_algorithm_one(lazy: bool = False) -> bool:
        """Tells an attack that it may use the paper's Invariant 1 to find the exact ratio."""
        return not lazy

    def follow(self, point: int, level: int) -> Moves:
        self._labels.push(point, level)
        virtual = self._virtual
        # Above a fresh interval, or with the request covered, every server is still within its Q.
        redrawn = level
        if not level and point not in virtual:
            redrawn = self._heaviest_outside_its_labels()
            self._unforced[redrawn - 1] += 1
            self._forced[redrawn - 1] -= 1
        moves = {}
        for server in range(redrawn - 1, -1, -1):
            self._forced[server] += 1
            moves[server] = virtual[server] = self._draw(server)
        if not self._lazy:
            return moves
        if point in self._real:
            return {}
        server = virtual.index(point)
        self._real[server] = point
        return {server: point}

    def _heaviest_outside_its_labels(self) -> int:
        virtual = self._virtual
        for level in range(len(virtual), 1, -1):
            labels = self._labels.candidates(level, virtual[level:])
            if labels is not None and virtual[level - 1] not in labels:
                return level
        return 1

    def _draw(self, server: int) -> int:
        labels = self._labels.candidates(server + 1, self._virtual[server + 1 :])
        if labels is None:
            return self._below(self._points)
        return sorted(labels)[self._below(len(labels))]

    def statistics(self) -> dict[str, list[int]]:
        """The paper's X and Y. They count a redraw that lands where the server stood."""
        return {"forced": self._forced, "unforced": self._unforced}
