"""Adaptive probes. Against a deterministic agent they settle into a loop that needs no adapting.

The worst loops often turn just when a heavy server moves. Reacting to that finds the moment at
once, where a search among fixed loops would have to hit on the count.
"""

import itertools
import random
from collections.abc import Generator, Hashable
from fractions import Fraction
from typing import TypeAlias

from ...model.labels import FeasibleLabels
from ...model.rules import Request
from ...solvers.games.solving import Solution
from ..target import Rounds, Session, Target
from ..witness import Item, Witness, each_point_once

_UNSERVED = 0  # In place of a rank: the point that the agent is least ready for.


class TableDrivenAdversary:
    """Chooses each request from how heavily the agent answered the last two.

    Its table is filled in at random as cases come up. An entry holds a point's rank by recency, and
    a level for the rsp game. With `by_levels` it watches an SPC agent, and else the servers.
    """

    def __init__(
        self, target: Target, rng: random.Random, *, by_levels: bool, cruel: bool = False
    ) -> None:
        self._target, self._rng, self.is_cruel, self.by_levels = target, rng, cruel, by_levels
        self._points = min(target.rules.points, target.rules.k + rng.choice([1, 1, 1, 2]))
        self._table: dict[Hashable, tuple[int, int]] = {}

    def varied(self) -> "TableDrivenAdversary":
        """The same but for one entry."""
        other = TableDrivenAdversary(self._target, self._rng, by_levels=self.by_levels)
        other._points, other._table = self._points, self._table.copy()
        other._table.pop(self._rng.choice([*self._table, None]), None)
        return other

    def _entry(self, case: Hashable) -> tuple[int, int]:
        if case not in self._table:
            rng = self._rng
            is_cruel = self.is_cruel or rng.random() < 0.5
            rank = _UNSERVED if is_cruel else rng.randint(1, max(self._points - 1, 1))
            self._table[case] = rank, rng.choice([0, 0, rng.randint(0, self._target.rules.k)])
        return self._table[case]

    def choose(self, agents: Session) -> Generator[Item, Rounds, None]:
        reveals, k = self._target.game == "rsp", self._target.rules.k
        labels, by_recency = FeasibleLabels(k), list(range(self._points))[::-1]
        case: tuple[int, ...] = ()
        for round in itertools.count():
            rank, level = self._entry(case)
            point = by_recency[rank % self._points]
            if round < self._points:
                point = round  # So that the points come in order.
            elif rank == _UNSERVED:
                served = set(agents.servers)
                if self.by_levels:
                    served = {p for p in by_recency if labels.allows(p, 0)}
                point = next((p for p in by_recency[::-1] if p not in served), by_recency[-1])
            if reveals:
                level = next(n for n in range(level, k + 1) if labels.allows(point, n))
            heard = yield Request(point, level) if reveals else point

            [(answered, _)], [cost] = heard.reactions, heard.costs
            if answered is not None:
                # In a life that has gone on, the real pattern allows no more than this one does.
                labels.push(point, answered if round else k)
            by_recency.remove(point)
            by_recency.insert(0, point)
            seen = (answered or 0) if self.by_levels else cost
            case = (*case[-2:], seen, level if reveals else 0)


class SolvedGameAdversary:
    """The adversary of the solved game, which forces its value on any deterministic agent."""

    by_levels, is_cruel = False, True

    def __init__(self, target: Target, solution: Solution) -> None:
        self._target, self._solution = target, solution

    def choose(self, agents: Session) -> Generator[Item, Rounds, None]:
        for opening in each_point_once(self._solution.points, self._target.first_level):
            _ = yield opening
        strategy, top = self._solution.strategy(), self._target.first_level
        while True:
            request = strategy.best_request()
            point, level, top = request.point, top or request.level, None
            heard = yield point if level is None else Request(point, level)
            [(answered, _)] = heard.reactions
            if self._target.game != "spc":
                answered = agents.servers.index(point)
            strategy.advance(request, answered or 0)


Probe: TypeAlias = TableDrivenAdversary | SolvedGameAdversary


async def settle(
    probe: Probe, agents: Session, rounds: int, most: int
) -> tuple[Witness, Fraction] | None:
    """The loop that shows in `rounds`, doubled as often as `most` allows, and a lap's cost."""
    chooser = probe.choose(agents)
    request, played, costs = next(chooser), list[tuple[Item, int]](), list[int]()
    while rounds <= most:
        while len(played) < rounds:
            heard = await agents.play([request])
            costs += heard.costs
            played.append((request, (heard.reactions[0][0] or 0) if probe.by_levels else costs[-1]))
            request = chooser.send(heard)
        if found := _period(played):
            start, end = found
            requests = [request for request, _ in played]
            witness = Witness(requests[:start], requests[start:end])
            later = costs[len(costs) // 2 :]
            laps = later[len(later) % (end - start) :]
            return witness, Fraction(sum(laps) * len(witness.loop), len(laps))
        rounds *= 2
    return None


def _period(played: list[tuple[Item, int]]) -> tuple[int, int] | None:
    """Where the first lap starts and ends, if the later half of the play goes round and round."""
    tail = played[len(played) // 2 :]
    sizes = (
        p for p in range(1, 2 * len(tail) // 3) if tail[p] == tail[0] and tail[p:] == tail[:-p]
    )
    if (size := next(sizes, None)) is None:
        return None
    start = len(played) - len(tail)
    while start > 1 and played[start - 1] == played[start - 1 + size]:
        start -= 1
    return start, start + size
