"""Labels that a point takes once its misses have paid for them."""

from collections.abc import Sequence


class CreditedLabels:
    """One label for each of some servers, lightest first, whose levels have these prices.

    A point earns credit against each server with every miss, and loses it with every hit of that
    server, down to none.
    """

    def __init__(self, prices: Sequence[int]) -> None:
        self._prices = prices
        self._labels: list[int | None] = [None] * len(prices)
        self._hits = [0] * len(prices)
        # A point's credit plus the server's hits, so that a hit lowers all credits at once.
        self._credits: list[dict[int, int]] = [{} for _ in prices]

    def hit(self, point: int) -> bool:
        """Count a hit, if the point is a label."""
        if point in self._labels:
            self._hits[self._labels.index(point)] += 1
        return point in self._labels

    def adopt(self, point: int) -> bool:
        """Give the point a label that nothing has used yet, if there is one."""
        if None not in self._labels:
            return False
        self._labels[self._labels.index(None)] = point
        return True

    def miss(self, point: int) -> int | None:
        """Count a miss. Returns the lightest server, if any, whose label the point has earned."""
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
