"""A base class for agents that mark the servers that they use, and move only unmarked ones."""

import numpy as np

from wksgame import Dice, Rules


class MarksServers:
    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        self._dice = Dice(rng)
        self._points: list[int] = []  # The point of each server that has been placed.
        self._server_on: dict[int, int] = {}
        # The first `_unmarked_count` servers in `_order` are the unmarked ones, so marking one or
        # unmarking all takes constant time. `_place` has each server's index in `_order`.
        self._order = list(range(rules.k))
        self._place = list(range(rules.k))
        self._unmarked_count = 0

    def _mark(self, server: int) -> None:
        place = self._place[server]
        if place < self._unmarked_count:
            last = self._unmarked_count = self._unmarked_count - 1
            other = self._order[last]
            self._order[place], self._order[last] = other, server
            self._place[other], self._place[server] = place, last
