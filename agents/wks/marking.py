from wksgame import Moves

from ._marks import MarksServers


class Marking(MarksServers):
    """Marks each server that serves a request, and on a miss moves a random unmarked server."""

    source = "Fiat, Karp, Luby, McGeoch, Sleator, Young 1991"
    ratio = "2 H(k), for equal weights, against an oblivious adversary"
    traits = ("randomized",)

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

    def state_summary(self) -> object:
        """The order of the unmarked servers is left out, since each is as likely as the others."""
        return self._points, sorted(self._order[: self._unmarked_count])
