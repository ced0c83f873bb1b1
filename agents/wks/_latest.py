"""A priority queue of servers, for agents that move the one whose point is needed last."""

import heapq


class LatestFirst:
    """Keeps, for each server that it is told of, the round in which that server's point is due."""

    def __init__(self) -> None:
        # Each server's entry is minus its round, and its number. The heap also holds entries that
        # have been replaced, which are skipped.
        self._entries: dict[int, tuple[float, int]] = {}
        self._heap: list[tuple[float, int]] = []

    def set(self, server: int, due: float) -> None:
        entry = self._entries[server] = -due, server
        heapq.heappush(self._heap, entry)
        if len(self._heap) > 4 * len(self._entries):
            self._heap = sorted(self._entries.values())

    def latest(self) -> int:
        """The server whose point is due last; on a tie, the lowest-numbered."""
        heap = self._heap
        while heap[0] is not self._entries[heap[0][1]]:
            heapq.heappop(heap)
        return heap[0][1]
