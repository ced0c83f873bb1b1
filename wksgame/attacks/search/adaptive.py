"""Adaptive adversaries as a source of loops. Against a deterministic agent they settle into one.

The worst loops often turn just when a heavy server moves. An adversary that reacts to the move
finds that moment at once, where a search among fixed loops would have to hit on the right count.
"""

import itertools
import random
from collections.abc import Generator, Hashable
from typing import Self, TypeAlias

import numpy as np

from ...game.views import GAMES
from ...loading.catalogue import adversary_that_forces
from ...model.labels import FeasibleLabels
from ...model.rules import Request
from ..target import AttackSession, Rounds, Target
from ..witness import Item, Witness, as_item

_UNSERVED = 0  # In place of a rank: the least recent point that the agent can't serve for free.


class TableDrivenAdversary:
    """Looks up each request in a table, by the costs or levels of the latest rounds.

    An entry holds a point's rank by recency, and a level for the `rsp` game. Entries are chosen at
    random when first needed, unless it `always_misses`. In games with an SPC agent it watches the
    levels, and otherwise the servers.
    """

    def __init__(self, target: Target, rng: random.Random, *, always_misses: bool = False) -> None:
        self._target, self._rng, self._always_misses = target, rng, always_misses
        self._watches_levels = "spc" in target.agents
        self._points = min(target.rules.points, target.rules.k + rng.choice([1, 1, 1, 2]))
        self._table: dict[Hashable, tuple[int, int]] = {}

    def varied(self) -> Self:
        """The same adversary, but for one entry."""
        other = type(self)(self._target, self._rng)
        other._points, other._table = self._points, self._table.copy()
        other._table.pop(self._rng.choice([*self._table, None]), None)
        return other

    def _entry(self, situation: Hashable) -> tuple[int, int]:
        if situation not in self._table:
            rng = self._rng
            misses = self._always_misses or rng.random() < 0.5
            rank = _UNSERVED if misses else rng.randint(1, max(self._points - 1, 1))
            self._table[situation] = rank, rng.choice([0, 0, rng.randint(0, self._target.rules.k)])
        return self._table[situation]

    def observed(self, heard: Rounds) -> int:
        """The part of a round that this adversary reacts to."""
        return (heard.reactions[0][0] or 0) if self._watches_levels else heard.costs[0]

    def requests(self, session: AttackSession) -> Generator[Item, Rounds, None]:
        """Yields each request, and is sent the round that came of it."""
        gives_levels, k = self._target.game == "rsp", self._target.rules.k
        labels, by_recency = FeasibleLabels(k), list(range(self._points))[::-1]
        situation: tuple[int, ...] = ()
        for round in itertools.count():
            rank, level = self._entry(situation)
            point = by_recency[rank % self._points]
            if round < self._points:
                point = round  # So that the points first come in order.
            elif rank == _UNSERVED:
                served = set(session.match.referee.servers)
                if self._watches_levels:
                    served = {each for each in by_recency if labels.allows(each, 0)}
                point = next((p for p in by_recency[::-1] if p not in served), by_recency[-1])
            if gives_levels:
                level = next(n for n in range(level, k + 1) if labels.allows(point, n))
            heard = yield Request(point, level) if gives_levels else point

            [(answered, _)] = heard.reactions
            if answered is not None:
                labels.push(point, answered)
            by_recency.remove(point)
            by_recency.insert(0, point)
            situation = (*situation[-2:], self.observed(heard), level if gives_levels else 0)


class SolvedGameAdversary:
    """Plays the shipped adversary that forces the game's value on every deterministic agent.

    Raises:
        BadInput: The game can't be solved on this board within `seconds`.
    """

    def __init__(self, target: Target, seconds: float) -> None:
        cls = adversary_that_forces("wks" if target.game == "composed" else target.game)
        self._adversary = cls(target.rules, np.random.default_rng(0), effort=seconds)
        self._hears = GAMES[target.game]["adversary"].hears

    def requests(self, session: AttackSession) -> Generator[Item, Rounds, None]:
        while True:
            [seen] = session.match.referee.window(1, self._hears).views()
            yield as_item(self._adversary.request(seen))

    def observed(self, heard: Rounds) -> int:
        return heard.costs[0]


Adaptive: TypeAlias = TableDrivenAdversary | SolvedGameAdversary


async def settle(
    adversary: Adaptive, session: AttackSession, rounds: int, most: int
) -> Witness | None:
    """Play new agents until a loop shows, for `rounds` at first and then up to `most`."""
    chooser = adversary.requests(session)
    request, played = next(chooser), list[tuple[Item, int]]()
    while rounds <= most:
        while len(played) < rounds:
            heard = await session.play([request])
            played.append((request, adversary.observed(heard)))
            request = chooser.send(heard)
        if lap := _first_lap(played):
            requests = [request for request, _ in played]
            return Witness(requests[: lap.start], requests[lap])
        rounds *= 2
    return None


def _first_lap(played: list[tuple[Item, int]]) -> slice | None:
    """Where the first lap lies, if the later half of the play is periodic."""
    tail = played[len(played) // 2 :]
    sizes = (
        p for p in range(1, 2 * len(tail) // 3) if tail[p] == tail[0] and tail[p:] == tail[:-p]
    )
    if (size := next(sizes, None)) is None:
        return None
    start = len(played) - len(tail)
    while start > 1 and played[start - 1] == played[start - 1 + size]:
        start -= 1
    return slice(start, start + size)
