import bisect
import math
from collections import Counter
from fractions import Fraction
from itertools import accumulate
from typing import TypeAlias

import numpy as np

from wksgame import BadInput, LimitExceeded, Moves, Rules

from .._checks import check_servers
from .._dice import Dice
from ._demand import most_demanded

MAX_COPIES = 20_000

_Placement: TypeAlias = list[int | None]


class Phases:
    """Explores for a while, then runs a virtual copy for each point in demand and mirrors one.

    Rule `random-order` mirrors a random live copy until it dies. Rule `weights` favours the copies
    that have spent least.
    """

    source = "after Bijoy, Mondal, Chiplunkar 2025; rule weights after Hwang 2026"
    traits = ("randomized", "virtual copies")

    def __init__(self, rules: Rules, rng: np.random.Generator, rule: str = "random-order") -> None:
        if rule not in ("random-order", "weights"):
            raise BadInput(f"phases: rule must be random-order or weights, not {rule!r}")
        self._plan = _Plan(rules, Dice(rng), by_weight=rule == "weights")
        self._phase = self._plan.new_phase(rules.k, frozenset())
        self._phases = 1
        self._servers: _Placement = [None] * rules.k

    def serve(self, point: int) -> Moves:
        while not self._phase.accepts(point):
            self._phase = self._plan.new_phase(len(self._servers), frozenset())
            self._phases += 1
        before = self._servers.copy()
        self._phase.place(self._servers)
        return {s: at for s, at in enumerate(self._servers) if at is not None and at != before[s]}

    def statistics(self) -> dict[str, int]:
        return {"phases": self._phases}


class _Plan:
    """What every part needs to know. Lists are indexed by level - 1."""

    def __init__(self, rules: Rules, dice: Dice, *, by_weight: bool) -> None:
        check_servers("phases", rules.k, 8)
        self.points, self.dice, self.by_weight = rules.points, dice, by_weight
        self.copies = [min(rules.points, (1 << (5**level - 1)) - 1) for level in range(1, rules.k)]
        if math.prod(self.copies) > MAX_COPIES:
            raise LimitExceeded(
                f"phases would run {math.prod(self.copies):,} virtual copies at once, "
                f"and its limit is {MAX_COPIES:,}"
            )
        self.lengths: list[int] = []
        self.rounded = [1]  # In units of the lightest weight.
        for weight in rules.weights[1:]:
            self.lengths.append(
                max(2, math.ceil(Fraction(weight, rules.weights[0] * self.rounded[-1])))
            )
            self.rounded.append(self.lengths[-1] * self.rounded[-1])

    def new_phase(self, level: int, held: frozenset[int]) -> "_LowestPhase | _Phase":
        return _LowestPhase(held) if level == 1 else _Phase(self, level, held)


class _LowestPhase:
    """Accepts the points that heavier servers hold, and the first point beyond them."""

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
    def __init__(self, plan: _Plan, level: int, held: frozenset[int]) -> None:
        self._plan, self._level, self._held = plan, level, held
        self._left = plan.lengths[level - 1]
        self.phase = plan.new_phase(level, held)
        self.demand = Counter[int]()

    def accepts(self, point: int) -> bool:
        while not self.phase.accepts(point):
            self.phase.add_demand_to(self.demand)
            self._left -= 1
            if not self._left:
                return False
            self.phase = self._plan.new_phase(self._level, self._held)
        return True


class _Copy(_Multiphase):
    """A multiphase under a parked server, with the cost of its own virtual servers."""

    def __init__(self, plan: _Plan, level: int, held: frozenset[int], parked_on: int) -> None:
        super().__init__(plan, level, held | {parked_on})
        self.parked_on = parked_on
        self._servers: _Placement = [None] * level
        self.cost = 0

    def pay(self) -> int:
        before = self._servers.copy()
        self.phase.place(self._servers)
        moved = zip(self._plan.rounded, before, self._servers, strict=False)
        cost = sum(weight for weight, old, new in moved if old != new)
        self.cost += cost
        return cost


class _Phase:
    def __init__(self, plan: _Plan, level: int, held: frozenset[int]) -> None:
        self._plan, self._level, self._held = plan, level, held
        self._exploration = _Multiphase(plan, level - 1, held)
        self._copies: list[_Copy] = []
        self._live: list[_Copy] = []
        self._mirrored: _Copy | None = None

    def accepts(self, point: int) -> bool:
        plan = self._plan
        if not self._copies:
            if self._exploration.accepts(point):
                return True
            wanted = most_demanded(
                self._exploration.demand, plan.points, plan.copies[self._level - 2]
            )
            self._live = self._copies = [
                _Copy(plan, self._level - 1, self._held, p) for p in wanted
            ]
        self._live = [copy for copy in self._live if copy.accepts(point)]
        if self._live:
            choose = self._choose_by_weight if plan.by_weight else self._choose_at_random
            choose()
        return bool(self._live)

    def _choose_at_random(self) -> None:
        if self._mirrored not in self._live:
            self._mirrored = self._live[self._plan.dice.below(len(self._live))]

    def _choose_by_weight(self) -> None:
        dice, scale = self._plan.dice, 2 * self._plan.rounded[self._level - 1]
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
