from fractions import Fraction

import numpy as np

from wksgame import Moves, Rules

from .._checks import check_range
from .._wrapped import WrappedAgent


class _Simulation:
    """An agent that plays with imaginary servers."""

    def __init__(self, agent: str | type, rules: Rules, rng: np.random.Generator) -> None:
        self._wrapped = WrappedAgent("switch", {"agent": agent}, rules, rng)
        self._weights = rules.weights
        self._points: dict[int, int] = {}
        self.servers_on: dict[int, set[int]] = {}

    def cost_of(self, point: int, ahead: tuple[int, ...], prediction: float) -> int | Fraction:
        """Play one round, and return what it cost."""
        cost: int | Fraction = 0
        for server, target in self._wrapped.serve(point, ahead, prediction).items():
            if (left := self._points.get(server)) != target:
                if left is not None:
                    self.servers_on[left].remove(server)
                    if not self.servers_on[left]:
                        del self.servers_on[left]
                self._points[server] = target
                self.servers_on.setdefault(target, set()).add(server)
                cost += self._weights[server]
        return cost


class Switch:
    """Simulates a trusting agent and a safe one, and copies whichever has lately paid less.

    It starts with the trusting agent. A switch may cost a move of every server. So it switches only
    once the agent that it copies has, over some stretch of rounds since the last switch, paid more
    than the other by `patience` times the sum of the weights. A real server moves only on a miss:
    it is the one that the copied agent has on that point.
    """

    traits = ("as random as its agents", "needs a predictor")

    def __init__(
        self,
        rules: Rules,
        rng: np.random.Generator,
        trusting: str | type = "predictive-credit",
        safe: str | type = "balance",
        patience: float = 2,
    ) -> None:
        check_range("patience", patience, 0, 1_000_000)
        self._copied, self._other = (_Simulation(agent, rules, rng) for agent in (trusting, safe))
        self._most_behind = Fraction(str(patience)) * sum(rules.weights)
        self._behind: int | Fraction = 0
        self._switches = 0
        self._points: list[int | None] = [None] * rules.k
        self._covered: set[int | None] = set()

    def serve(self, point: int, prediction: float, ahead: tuple[int, ...] = ()) -> Moves:
        loss = self._copied.cost_of(point, ahead, prediction)
        loss -= self._other.cost_of(point, ahead, prediction)
        self._behind = max(self._behind + loss, 0)
        if loss > 0 and self._behind > self._most_behind:
            self._copied, self._other, self._behind = self._other, self._copied, 0
            self._switches += 1
        if point in self._covered:
            return {}
        server = min(self._copied.servers_on[point])
        self._covered.discard(self._points[server])
        self._covered.add(point)
        self._points[server] = point
        return {server: point}

    def statistics(self) -> dict[str, int]:
        return {"switches": self._switches}
