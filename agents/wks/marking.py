import numpy as np

from wksgame import Dice, Moves, Rules


class Marking:
    """Marks each server that serves a request, and on a miss moves a random unmarked server."""

    source = "Fiat, Karp, Luby, McGeoch, Sleator, Young 1991"
    ratio = "2 H(k), for equal weights, against an oblivious adversary"
    traits = ("randomized",)

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        self._dice = Dice(rng)
        self._points: list[int] = []  # The point of each server that has been placed.
        self._server_on: dict[int, int] = {}
        # The first `_unmarked_count` servers in `_order` are the unmarked ones, so marking one or
        # unmarking all takes constant time. `_place` has each server's index in `_order`.
        self._order = list(range(rules.k))
        self._place = list(range(rules.k))
        self._unmarked_count = 0

    def serve(self, point: int) -> Moves:
        if (server := self._server_on.get(point)) is not None:
            self._mark(server)
            return {}
        if len(self._points) < len(self._order):
            server = len(self._points)
            self._points.append(point)
        else:
            # If every server is marked, unmark them all.
            self._unmarked_count = self._unmarked_count or len(self._order)
            server = self._order[self._dice.below(self._unmarked_count)]
            self._mark(server)
            del self._server_on[self._points[server]]
            self._points[server] = point
        self._server_on[point] = server
        return {server: point}

    def _mark(self, server: int) -> None:
        place = self._place[server]
        if place < self._unmarked_count:
            last = self._unmarked_count = self._unmarked_count - 1
            other = self._order[last]
            self._order[place], self._order[last] = other, server
            self._place[other], self._place[server] = place, last

    def state_summary(self) -> object:
        """The order of the unmarked servers is left out, since each is as likely as the others."""
        return self._points, sorted(self._order[: self._unmarked_count])
