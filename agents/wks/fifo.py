import numpy as np

from wksgame import Rules

from ._on_miss import MovesOnMiss


class Fifo(MovesOnMiss):
    """Moves the server that has stood still longest."""

    source = "Sleator, Tarjan 1985"
    ratio = "k, for equal weights"
    traits = ("deterministic",)

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        super().__init__(rules)
        self._last = -1

    def _choose(self) -> int:
        self._last = (self._last + 1) % len(self._servers)
        return self._last
