"""A base class for agents that keep each server's label uniform on its feasible labels."""

import numpy as np

from wksgame import Dice, FeasibleLabels, Moves, Rules


class RandomLabels:
    declines_delay = True

    def __init__(self, rules: Rules, rng: np.random.Generator, lazy: bool) -> None:
        self._lazy = lazy
        self._random_below = Dice(rng).below
        self._labels = FeasibleLabels(rules.k)
        self._virtual = [-1] * rules.k
        self._real = [-1] * rules.k
        self._forced = [0] * rules.k
        self._unforced = [0] * rules.k

    def _free_label(self) -> int:
        """The label for a server that has every point as a feasible one."""
        raise NotImplementedError

    def follow(self, point: int, level: int) -> Moves:
        self._labels.push(point, level)
        virtual = self._virtual
        # The `redrawn` lightest servers get new random labels. A heavier server's label can become
        # infeasible only in a round at level 0 whose request no server covers.
        redrawn = level
        if not level and point not in virtual:
            redrawn = self._highest_infeasible_level()
            self._unforced[redrawn - 1] += 1
            self._forced[redrawn - 1] -= 1  # The loop below counts every redraw as forced.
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

    def _highest_infeasible_level(self) -> int:
        virtual = self._virtual
        for level in range(len(virtual), 1, -1):
            labels = self._labels.candidates(level, virtual[level:])
            if labels is not None and virtual[level - 1] not in labels:
                return level
        return 1

    def _draw(self, server: int) -> int:
        labels = self._labels.candidates(server + 1, self._virtual[server + 1 :])
        if labels is None:
            return self._free_label()
        return sorted(labels)[self._random_below(len(labels))]

    def statistics(self) -> dict[str, list[int]]:
        """Each server's redraws, including those that land where it stood (the paper's X and Y).

        A redraw is *unforced* if the server is the heaviest whose label became infeasible, and
        *forced* if the level or a heavier server's unforced redraw caused it.
        """
        return {"forced": self._forced, "unforced": self._unforced}

    def state_summary(self) -> object:
        return self._labels, self._virtual, self._real
