import heapq

import numpy as np

from wksgame import Rules

from ._on_miss import MovesOnMiss


class Balance(MovesOnMiss):
    """Moves the server whose total cost would be least after the move; on a tie, the lighter."""

    traits = ("deterministic",)

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        super().__init__(rules)
        self._weights = rules.weights
        # A heap. The weights are sorted, so the list starts in heap order.
        self._spend_after_move = [(weight, server) for server, weight in enumerate(rules.weights)]

    def _choose(self) -> int:
        spend, server = self._spend_after_move[0]
        heapq.heapreplace(self._spend_after_move, (spend + self._weights[server], server))
        return server

    def state_summary(self) -> object:
        least, _ = self._spend_after_move[0]
        return self._servers, sorted((server, s - least) for s, server in self._spend_after_move)
