from collections import Counter

import attrs
import numpy as np

from wksgame import Moves, Rules

from .._checks import check_servers
from ._demand import most_demanded


def _c(level: int) -> int:
    return 1 << ((2 << level) - 3)


@attrs.define
class _Phase:
    """A phase's parts are misses at level 1, and above that the phases of the level below."""

    parts_per_subphase: int
    parts: int = 0  # Of the current subphase.
    misses: Counter[int] = attrs.Factory(Counter)  # In the parts so far.
    ranking: list[int] | None = None  # The points missed in the first subphase, once it is over.
    parks: int = 0
    unranked: int = -1  # The last of the other points to have been parked on.


class Recursive:
    """Counts misses for one subphase, then parks a heavier server on each popular point."""

    source = "after Bansal, Eliáš, Koumoutsos, Nederlof 2018"
    traits = ("deterministic",)

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        check_servers("recursive", rules.k, 16)  # The digits of c(k) double with each server.
        self._points = rules.points
        self._phases = [_Phase(2 * (1 + _c(1)))]
        rounded = rules.weights[0]
        for level, weight in enumerate(rules.weights[1:], 2):
            step = 2 * (1 + _c(level - 1)) * rounded
            self._phases.append(_Phase(-(-weight // step)))
            rounded = step * self._phases[-1].parts_per_subphase
        self._servers: list[int | None] = [None] * rules.k

    def serve(self, point: int) -> Moves:
        if point in self._servers:
            return {}
        moves, finished = {0: point}, {point: 1}
        # The miss may end the lowest phase, and with it a subphase above, and so on up.
        for server, phase in enumerate(self._phases):
            phase.misses.update(finished)
            phase.parts = (phase.parts + 1) % phase.parts_per_subphase
            if phase.parts:
                break
            if server and (target := self._next_park(phase, server + 1)) is not None:
                moves[server] = target
                break
            finished, self._phases[server] = phase.misses, _Phase(phase.parts_per_subphase)
        for server, target in moves.items():
            self._servers[server] = target
        return moves

    def _next_park(self, phase: _Phase, level: int) -> int | None:
        """The most missed points come first, and then the others by number."""
        if phase.ranking is None:
            phase.ranking = list(most_demanded(phase.misses, self._points, len(phase.misses)))
        if phase.parks == min(self._points, _c(level)):
            return None
        phase.parks += 1
        if phase.parks <= len(phase.ranking):
            return phase.ranking[phase.parks - 1]
        phase.unranked += 1
        while phase.unranked in phase.ranking:
            phase.unranked += 1
        return phase.unranked

    def state_summary(self) -> object:
        phases = []
        for phase in self._phases:
            # Once the top phase has ranked the points, nothing reads its misses again.
            is_spent = phase is self._phases[-1] and phase.ranking
            misses = [] if is_spent else sorted(phase.misses.items())
            phases.append((phase.parts, misses, phase.ranking, phase.parks))
        return self._servers, phases
