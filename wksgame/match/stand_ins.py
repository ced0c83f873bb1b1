"""Simple agents that fill the other seats while one agent is being tested."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..model.rules import Moves, Request, Rules


class ScriptedAdversary:
    def __init__(self, rules: Rules, rng: np.random.Generator, script: Sequence[Request]) -> None:
        self._script = script

    def requests(self) -> Iterator[Request]:
        return iter(self._script)


class StandIn:
    """Plays any role but the adversary's. It gives the top level, and moves the servers in turn."""

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        self._k, self._round = rules.k, 0

    def predict(self, point: int) -> float:
        self._round += 1
        return self._round + point % 7  # Any rule would do that tells the points apart.

    def extend(self, point: int) -> int:
        return self._k

    def serve(self, point: int) -> Moves:
        self._round += 1
        return {self._round % self._k: point}

    def follow(self, point: int, level: int | None) -> Moves:
        return self.serve(point)
