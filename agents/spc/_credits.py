"""The rule by which the `credit` and `hedge` agents decide when to move a heavy server."""

from collections.abc import Sequence


class CreditedLabels:
    """The labels (assumed positions) of some servers, lightest first, and when to change them.

    Each miss on a point gives that point one credit with every server. Each hit on a server's label
    takes one credit with that server from every point that has any. A point becomes a server's
    label once its credit reaches the server's price, and the lighter servers lose their labels.
    """

    def __init__(self, prices: Sequence[int]) -> None:
        self._prices = prices
        self._labels: list[int | None] = [None] * len(prices)
        self._hits = [0] * len(prices)
        # Each credit is stored plus the server's hit count, so one hit lowers them all at once.
        self._credits: list[dict[int, int]] = [{} for _ in prices]

    def hit(self, point: int) -> bool:
        """Return whether the point is some server's label, and if so count the hit."""
        if point in self._labels:
            self._hits[self._labels.index(point)] += 1
        return point in self._labels

    def adopt(self, point: int) -> bool:
        """Make the point the label of the lightest server that has none. False if all have one."""
        if None not in self._labels:
            return False
        self._labels[self._labels.index(None)] = point
        return True

    def miss(self, point: int) -> int | None:
        """Count a miss. Returns the server (the lightest possible) that takes the point, if any."""
        chosen = None
        for server, (hits, credits) in enumerate(zip(self._hits, self._credits, strict=True)):
            credits[point] = max(credits.get(point, 0), hits) + 1
            if chosen is None and credits[point] - hits >= self._prices[server]:
                chosen = server
        if chosen is not None:
            self._labels[: chosen + 1] = [*[None] * chosen, point]
            for credits in self._credits[: chosen + 1]:
                credits.clear()
        return chosen

    def state_summary(self) -> object:
        credits = [
            sorted((point, credit - hits) for point, credit in each.items() if credit > hits)
            for hits, each in zip(self._hits, self._credits, strict=True)
        ]
        return self._labels, credits
