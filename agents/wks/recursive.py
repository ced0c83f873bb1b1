from collections import Counter

import attrs
import numpy as np

from wksgame import Moves, Rules

from .._checks import check_servers
from ._demand import most_demanded


def _most_parks(level: int) -> int:
    """c(level) = 2^(2^(level + 1) - 3), the most points that a phase parks its server on."""
    return 1 << ((2 << level) - 3)


@attrs.define
class _PhaseProgress:
    """How far the current phase of one level has got.

    A phase consists of subphases, and a subphase of *parts*. Above level 1, a part is a whole phase
    of the level below. A level-1 phase is a single subphase whose parts are misses.
    """

    parts_per_subphase: int
    parts: int = 0  # The parts finished in the current subphase.
    misses: Counter[int] = attrs.Factory(Counter)  # By point, in this phase's finished parts.
    ranking: list[int] | None = None  # The points missed in the first subphase, most missed first.
    parks: int = 0  # How many points this phase has parked its server on.
    unranked: int = -1  # The latest point outside `ranking` that the server was parked on.


class Recursive:
    """Counts misses for a while, then parks a heavier server on each most missed point in turn."""

    source = "after Bansal, Eliáš, Koumoutsos, Nederlof 2018"
    traits = ("deterministic",)

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        check_servers("recursive", rules.k, 16)  # c(k) has twice the digits with each added server.
        self._points = rules.points
        self._phases = [_PhaseProgress(2 * (1 + _most_parks(1)))]
        # Each weight is rounded up to a multiple of `step`, which gives its subphases' length.
        rounded = rules.weights[0]
        for level, weight in enumerate(rules.weights[1:], 2):
            step = 2 * (1 + _most_parks(level - 1)) * rounded
            self._phases.append(_PhaseProgress(-(-weight // step)))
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
            finished, self._phases[server] = phase.misses, _PhaseProgress(phase.parts_per_subphase)
        for server, target in moves.items():
            self._servers[server] = target
        return moves

    def _next_park(self, phase: _PhaseProgress, level: int) -> int | None:
        """The next point to park on, or None if the phase is over. Unmissed points come last."""
        if phase.ranking is None:
            phase.ranking = list(most_demanded(phase.misses, self._points, len(phase.misses)))
        if phase.parks == min(self._points, _most_parks(level)):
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
            is_irrelevant = phase is self._phases[-1] and phase.ranking
            misses = [] if is_irrelevant else sorted(phase.misses.items())
            phases.append((phase.parts, misses, phase.ranking, phase.parks))
        return self._servers, phases
