"""The `phases` agent, which splits the requests into nested phases.

Each phase *accepts* requests until it rejects one, which goes to whatever comes next. A phase of
level l places the l lightest servers, while heavier servers stand on the `held` points. Its
*demand* counts, for each point, the level-1 phases within it that put the lightest server there.
"""

import bisect
import math
from collections import Counter
from fractions import Fraction
from itertools import accumulate
from typing import TypeAlias

import numpy as np

from wksgame import BadInput, Dice, LimitExceeded, Moves, Rules

from .._checks import check_servers
from ._demand import most_demanded

MAX_COPIES = 20_000

_Placement: TypeAlias = list[int | None]


class Phases:
    """Finds the points in demand, simulates a heavy server on each, and follows one simulation.

    Each simulation is a *virtual copy*, which dies when it has used up its phases. Rule
    `random-order` follows a random live copy until it dies. Rule `weights` favours the copies that
    have spent least.
    """

    source = "after Bijoy, Mondal, Chiplunkar 2025; rule weights after Hwang 2026"
    traits = ("randomized", "virtual copies")

    def __init__(self, rules: Rules, rng: np.random.Generator, rule: str = "random-order") -> None:
        if rule not in ("random-order", "weights"):
            raise BadInput(f"phases: rule must be random-order or weights, not {rule!r}")
        self._config = _PhaseConfig(rules, Dice(rng), by_weight=rule == "weights")
        self._phase = self._config.new_phase(rules.k, frozenset())
        self._phase_count = 1
        self._servers: _Placement = [None] * rules.k

    def serve(self, point: int) -> Moves:
        while not self._phase.accepts(point):
            self._phase = self._config.new_phase(len(self._servers), frozenset())
            self._phase_count += 1
        before = self._servers.copy()
        self._phase.place(self._servers)
        return {s: at for s, at in enumerate(self._servers) if at is not None and at != before[s]}

    def statistics(self) -> dict[str, int]:
        return {"phases": self._phase_count}


class _PhaseConfig:
    """The settings that all phases share, and their factory. Lists are indexed by level - 1."""

    def __init__(self, rules: Rules, dice: Dice, *, by_weight: bool) -> None:
        check_servers("phases", rules.k, 8)
        self.points, self.dice, self.by_weight = rules.points, dice, by_weight
        # The copies that a phase of the next level runs: 2^(5^level - 1) - 1 at most.
        self.copies = [min(rules.points, (1 << (5**level - 1)) - 1) for level in range(1, rules.k)]
        if math.prod(self.copies) > MAX_COPIES:
            raise LimitExceeded(
                f"phases would run {math.prod(self.copies):,} virtual copies at once, "
                f"and its limit is {MAX_COPIES:,}"
            )
        self.lengths: list[int] = []  # The number of phases in a multiphase.
        # Each weight is rounded up to a multiple of the one before, in units of the lightest.
        self.rounded = [1]
        for weight in rules.weights[1:]:
            multiple = max(2, math.ceil(Fraction(weight, rules.weights[0] * self.rounded[-1])))
            self.lengths.append(multiple)
            self.rounded.append(multiple * self.rounded[-1])

    def new_phase(self, level: int, held: frozenset[int]) -> "_LowestPhase | _UpperPhase":
        return _LowestPhase(held) if level == 1 else _UpperPhase(self, level, held)


class _LowestPhase:
    """A level-1 phase. It accepts the held points, and the first other point that is requested."""

    def __init__(self, held: frozenset[int]) -> None:
        self._held = held
        self._point: int | None = None

    def accepts(self, point: int) -> bool:
        if self._point is None and point not in self._held:
            self._point = point
        return point == self._point or point in self._held

    def place(self, servers: _Placement) -> None:
        if self._point is not None:
            servers[0] = self._point

    def add_demand_to(self, total: Counter[int]) -> None:
        if self._point is not None:
            total[self._point] += 1


class _Multiphase:
    """A fixed number of phases of one level, run one after another."""

    def __init__(self, config: _PhaseConfig, level: int, held: frozenset[int]) -> None:
        self._config, self._level, self._held = config, level, held
        self._phases_left = config.lengths[level - 1]
        self.phase = config.new_phase(level, held)
        self.demand = Counter[int]()

    def accepts(self, point: int) -> bool:
        while not self.phase.accepts(point):
            self.phase.add_demand_to(self.demand)
            self._phases_left -= 1
            if not self._phases_left:
                return False
            self.phase = self._config.new_phase(self._level, self._held)
        return True


class _VirtualCopy(_Multiphase):
    """A multiphase simulated with the next heavier server standing on `parked_on`."""

    def __init__(
        self, config: _PhaseConfig, level: int, held: frozenset[int], parked_on: int
    ) -> None:
        super().__init__(config, level, held | {parked_on})
        self.parked_on = parked_on
        self._servers: _Placement = [None] * level
        self.cost = 0

    def pay(self) -> int:
        """Move this copy's own servers for the latest request, and return what that cost."""
        before = self._servers.copy()
        self.phase.place(self._servers)
        moved = zip(self._config.rounded, before, self._servers, strict=False)
        cost = sum(weight for weight, old, new in moved if old != new)
        self.cost += cost
        return cost


class _UpperPhase:
    """A phase above level 1. It ends when its last copy has rejected a request.

    It first *explores* by running one multiphase of the level below. It then runs a copy for each
    of the points with the highest demand, side by side, and the real servers mirror one live copy.
    """

    def __init__(self, config: _PhaseConfig, level: int, held: frozenset[int]) -> None:
        self._config, self._level, self._held = config, level, held
        self._exploration = _Multiphase(config, level - 1, held)
        self._copies: list[_VirtualCopy] = []
        self._live: list[_VirtualCopy] = []
        self._mirrored: _VirtualCopy | None = None

    def accepts(self, point: int) -> bool:
        config = self._config
        if not self._copies:
            if self._exploration.accepts(point):
                return True
            below, demand = self._level - 1, self._exploration.demand
            wanted = most_demanded(demand, config.points, config.copies[below - 1])
            self._live = self._copies = [_VirtualCopy(config, below, self._held, p) for p in wanted]
        self._live = [copy for copy in self._live if copy.accepts(point)]
        if self._live:
            choose = self._choose_by_weight if config.by_weight else self._choose_at_random
            choose()
        return bool(self._live)

    def _choose_at_random(self) -> None:
        if self._mirrored not in self._live:
            self._mirrored = self._live[self._config.dice.below(len(self._live))]

    def _choose_by_weight(self) -> None:
        """Keep the mirrored copy with a chance that falls with its latest cost, or else redraw."""
        dice, scale = self._config.dice, 2 * self._config.rounded[self._level - 1]
        paid = {copy: copy.pay() for copy in self._live}
        if self._mirrored in paid and dice.fraction() < math.exp(-paid[self._mirrored] / scale):
            return
        least = min(copy.cost for copy in self._live)
        odds = list(accumulate(math.exp((least - copy.cost) / scale) for copy in self._live))
        self._mirrored = self._live[bisect.bisect_left(odds, dice.fraction() * odds[-1])]

    def place(self, servers: _Placement) -> None:
        (self._mirrored or self._exploration).phase.place(servers)
        if self._mirrored:
            servers[self._level - 1] = self._mirrored.parked_on

    def add_demand_to(self, total: Counter[int]) -> None:
        for part in (self._exploration, *self._copies):
            total.update(part.demand)
