"""How `planner` chooses its moves. A plan hears each request once, in or before its round."""

from collections import OrderedDict, deque

from wksgame import LimitExceeded, Moves, Rules

from .._work_tables import whole_costs
from ._cost_table import (
    ANYWHERE,
    FIRST_SLOT,
    OFF_BOARD,
    Change,
    CostTable,
    cells_per_request,
    table_cells,
)
from ._latest import LatestFirst

MAX_TABLE_CELLS = 1 << 22
MAX_PLAN_CELLS = 1 << 25
_AFTER_EVERY_ROUND = 1 << 62
# A plan is used while it covers this share of the lookahead. So each request is planned for about
# four times, however long the lookahead is.
_LEAST_PLANNED_SHARE = 0.75


class EqualWeightsPlan:
    """Belady's rule: moves the server whose point is needed last.

    Of the points that are not in sight, the least recently used counts as the last.
    """

    def __init__(self, rules: Rules) -> None:
        self._k = rules.k
        self._points: list[int] = []  # The point of each server that has been placed.
        self._server_on: dict[int, int] = {}
        self._due = LatestFirst()
        self._round = self._heard = 0
        self._last_heard: dict[int, int] = {}  # The last round of each point in sight.
        self._next_round: dict[int, int] = {}  # For a round in sight, the next with its point.

    def hear(self, point: int) -> None:
        self._heard += 1
        if (previous := self._last_heard.get(point)) is not None:
            self._next_round[previous] = self._heard
        elif (server := self._server_on.get(point)) is not None:
            self._due.set(server, self._heard)
        self._last_heard[point] = self._heard

    def serve(self, point: int) -> Moves:
        self._round += 1
        moves = {}
        if (server := self._server_on.get(point)) is None:
            if (server := len(self._points)) < self._k:
                self._points.append(point)
            else:
                server = self._due.latest()
                del self._server_on[self._points[server]]
                self._points[server] = point
            self._server_on[point] = server
            moves[server] = point
        if (due := self._next_round.pop(self._round, None)) is None:
            del self._last_heard[point]
            due = _AFTER_EVERY_ROUND - self._round
        self._due.set(server, due)
        return moves


class UnequalWeightsPlan:
    """Serves the requests in sight so as to minimise lambda * their cost + W(the last placement).

    W is the work function of all the requests heard. It rewards a placement that would have been
    good in the past, so a heavy server moves even if the requests in sight don't pay for that.
    """

    def __init__(self, rules: Rules, lambda_: float, lookahead: int) -> None:
        k = rules.k
        # The work function remembers the points in sight, and as many earlier ones as are cheap.
        earlier = max(2 * k, round(1024 ** (1 / (k - 1))))
        self._most_points = min(rules.points, 1 + lookahead + earlier)
        _check_size(k, self._most_points, lookahead)
        self._weights, self._damped, _ = whole_costs(rules, lambda_)
        self._lookahead = lookahead
        self._slots: OrderedDict[int, int] = OrderedDict()  # The least recently heard is first.
        self._in_sight: deque[int] = deque()  # The slots of the requests that are not yet served.
        self._points: list[int | None] = [None] * k
        self._work = CostTable(self._weights, FIRST_SLOT + self._most_points, FIRST_SLOT)
        # The plan is the cost from each placement onwards. Undoing a change advances it by a round.
        self._plan = self._work
        self._changes: list[Change] = []
        self._placement: list[int] = []  # The servers' slots, as the plan knows them.
        self._rounds_planned = -1  # After the current one.
        self._plan_heeds_past = False

    def hear(self, point: int) -> None:
        slots = self._slots
        if (slot := slots.pop(point, None)) is None:
            if len(slots) < self._most_points:
                slot = FIRST_SLOT + len(slots)
            else:
                _, slot = slots.popitem(last=False)
                self._work.forget(slot)
        slots[point] = slot
        self._work.add(slot)
        self._in_sight.append(slot)

    def serve(self, point: int) -> Moves:
        slot = self._in_sight.popleft()
        self._rounds_planned -= 1
        if point in self._points:
            return {}
        # Fewer requests than usual mean that the match ends, so the last placement is worthless.
        is_ending = len(self._in_sight) < self._lookahead
        is_short = self._rounds_planned < _LEAST_PLANNED_SHARE * len(self._in_sight)
        if is_short or (is_ending and self._plan_heeds_past):
            has_past = self._points.count(None) < len(self._points)
            self._make_plan(slot, heeds_past=has_past and not is_ending)
        while len(self._changes) > self._rounds_planned:
            self._plan.undo(self._changes.pop())
        costs = [w + self._plan.cost(s, self._placement) for s, w in enumerate(self._damped)]
        server = costs.index(min(costs))
        self._points[server], self._placement[server] = point, slot
        return {server: point}

    def _make_plan(self, current: int, *, heeds_past: bool) -> None:
        self._rounds_planned, self._plan_heeds_past = len(self._in_sight), heeds_past
        self._plan = self._work.continued(self._damped, is_free=not heeds_past)
        self._changes.clear()
        _, *backwards = *reversed(self._in_sight), current  # The table ends on the last already.
        self._changes += map(self._plan.add, backwards)
        self._placement = [
            OFF_BOARD if point is None else self._slots.get(point, ANYWHERE)
            for point in self._points
        ]


def _check_size(k: int, points: int, lookahead: int) -> None:
    slots = FIRST_SLOT + points
    for what, cells, limit in (
        ("a table", table_cells(k, slots), MAX_TABLE_CELLS),
        ("a plan", lookahead * cells_per_request(k, slots), MAX_PLAN_CELLS),
    ):
        if cells > limit:
            raise LimitExceeded(
                f"planner needs {what} of {cells:,} cells for {k} servers of unequal weights, "
                f"{points:,} points and {lookahead:,} requests ahead, and its limit is {limit:,}"
            )
