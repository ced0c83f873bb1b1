from itertools import accumulate

import numpy as np

from wksgame import Rules

from .._checks import check_servers


class Credit:
    """Keeps a labelling in mind, and opens a level when a missed point has earned its cost.

    A point earns credit against each heavier server with every miss, and loses it with every hit of
    that server, down to none. Once its credit would have paid for the level, it takes the label.
    """

    traits = ("deterministic",)

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        check_servers("credit", rules.k, 64)
        self._prices = [-(-cost // rules.weights[0]) for cost in accumulate(rules.weights)]
        self._labels: list[int | None] = [None] * rules.k
        self._hits = [0] * rules.k
        # A point's credit plus the server's hits, so that a hit lowers all credits at once.
        self._credits: list[dict[int, int]] = [{} for _ in range(rules.k)]
        self._last: int | None = None

    def extend(self, point: int) -> int:
        first, repeat = self._last is None, self._last == point
        self._last = point
        if point in self._labels:
            if not repeat:
                self._hits[self._labels.index(point)] += 1
        elif None in self._labels:  # A label that nothing has used yet is still free to choose.
            self._labels[self._labels.index(None)] = point
        else:
            return self._open(point)
        return len(self._labels) if first else 0

    def _open(self, point: int) -> int:
        chosen = 0
        for server in range(1, len(self._labels)):
            hits, credits = self._hits[server], self._credits[server]
            credits[point] = max(credits.get(point, 0), hits) + 1
            if not chosen and credits[point] - hits >= self._prices[server]:
                chosen = server
        self._labels[: chosen + 1] = [*[None] * chosen, point]
        for server in range(1, chosen + 1):
            self._credits[server].clear()
        return chosen + 1

    def state_summary(self) -> object:
        credits = [
            sorted((point, credit - hits) for point, credit in each.items() if credit > hits)
            for hits, each in zip(self._hits, self._credits, strict=True)
        ]
        return self._labels, self._last, credits
