"""A base class for agents that move one server, and only when no server is on the request."""

from wksgame import Moves, Rules


class MovesOnMiss:
    def __init__(self, rules: Rules) -> None:
        self._servers: list[int | None] = [None] * rules.k
        self._covered: set[int | None] = set()

    def _choose(self) -> int:
        """The server to move to the requested point."""
        raise NotImplementedError

    def serve(self, point: int) -> Moves:
        if point in self._covered:
            return {}
        server = self._choose()
        self._covered.discard(self._servers[server])
        self._covered.add(point)
        self._servers[server] = point
        return {server: point}
