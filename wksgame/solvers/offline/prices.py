"""The optimum by prices: a bracket for any number of servers, in time linear in the requests.

Give each request a price. Alone, a server can earn at most so much from the requests that it stands
on, less its moves. A schedule collects every price, so it costs at least their sum less what the
servers can earn. The volume algorithm looks for the prices at which that bound is best, and the
servers' best paths at those prices are most of a good schedule.

Prices are whole numbers, in a unit so small that rounding the weights down to it costs next to
nothing. So the bound is exact. Floats only steer, and are added in one fixed order on any machine.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ...model.rules import cost_of
from ..arrays import Numbers
from ..compiling import compiled
from ..effort import Effort
from .schedules import Points, Schedule, moves_of, replan_equals, replan_pair
from .sequence import NextUses

_UNITS = 1 << 20  # In the lightest weight, roughly.
_FIRST_STEP, _LONGEST_STEP, _LAST_STEP = 0.3, 2.0, 1e-4
_FAILURES = 20  # In a row, after which the step shrinks.
_MOST_ITERATIONS = 50_000
_PATIENCE = 1_000  # Iterations, after which the gap must narrow between one schedule and the next.
_MOST_PAIRS = 100
_SWEEPS = 3

# Typical seconds for each request, and for a call whatever its size.
_PER_PATH, _PER_ITERATION, _PER_PAIR, _PER_BELADY, _PER_CALL = 6e-9, 8e-9, 10e-9, 100e-9, 15e-6


class Bracket:
    """The best bounds so far, and the schedule that has the upper one."""

    def __init__(self, requests: NextUses, weights: Sequence[int]) -> None:
        self.requests, self.weights = requests, weights
        self.schedule: Schedule = np.zeros(len(requests), np.int32)
        self.lower, self.upper = 0, weights[0] * len(requests)

    @property
    def is_closed(self) -> bool:
        return self.lower == self.upper

    def offer(self, schedule: Schedule) -> int:
        """Keep the schedule if it is the best yet. Returns its cost."""
        moves = moves_of(schedule, self.requests.points, len(self.weights))
        cost = int(cost_of(self.weights, moves.tolist()))  # In Python's integers, to be exact.
        if cost < self.upper:
            self.upper, self.schedule = cost, schedule.copy()
        return cost


class LagrangianBound:
    """Narrows a bracket whose weights have no common divisor.

    The steps don't depend on the effort, which only cuts them off. So more never gives less.
    """

    def __init__(self, bracket: Bracket, effort: Effort) -> None:
        self._bracket, self._effort, self._points = bracket, effort, bracket.requests.points
        lightest = bracket.weights[0]
        self._units = _UNITS // lightest * lightest or _UNITS
        self._weights = [weight * self._units // lightest for weight in bracket.weights]
        self._classes = Counter(self._weights)
        n, count = bracket.requests.distinct(), len(self._points)
        self._scratch = np.empty(n, np.int64), np.empty(n, np.int32), np.empty(count, np.int32)
        self._collectors = np.zeros(count, np.int32)

    def narrow(self) -> Iterator[None]:
        """Yields after each step, until the prices settle. Raises `OutOfEffort`."""
        bound, prices = max(
            ((self._bound(prices), prices) for prices in self._openings()), key=lambda e: e[0]
        )
        self._bound(prices)
        direction, trial = (1 - self._collectors).astype(np.float64), np.empty_like(prices)
        norm = float(np.square(1 - self._collectors.astype(np.int64)).sum())
        # Servers of one weight all take one path, so it takes more paths to average them out.
        alike = max(self._classes.values())
        shares = 0.15 / (2 + alike), 0.1 / math.sqrt(math.sqrt(alike))
        step, failures, next_schedule, last_gap = _FIRST_STEP, 0, 0, 0
        for iteration in range(_MOST_ITERATIONS + 1):
            is_last = step < _LAST_STEP or norm < 1e-9 or iteration == _MOST_ITERATIONS
            if is_last or iteration == next_schedule:
                yield from self._schedules(prices)
                next_schedule = max(iteration * 7 // 5, 100)
                earlier_gap, last_gap = last_gap, self._gap(bound)
                is_last |= iteration > _PATIENCE and 100 * last_gap > 99 * earlier_gap
            if is_last:
                return
            compiled(_move)(
                trial, prices, direction, step * self._gap(bound) / norm, 2 * self._units
            )
            found = self._bound(trial)
            norm = compiled(_turn)(direction, self._collectors, *shares)
            if found > bound:
                bound, prices, trial = found, trial, prices
                step, failures = min(1.1 * step, _LONGEST_STEP), 0
            elif (failures := failures + 1) == _FAILURES:
                step, failures = 0.66 * step, 0
            yield

    def _gap(self, bound: int) -> int:
        return self._bracket.upper * self._units // self._bracket.weights[0] - bound

    def _openings(self) -> Iterator[Numbers]:
        """One price for all; or a price by how long a server would have had to wait for it."""
        next_use, count = self._bracket.requests.next_use, len(self._points)
        for sixteenths in (16, 15, 12, 8, 4):
            yield np.full(count, self._units * sixteenths // 16)
        waits = np.full(count + 1, 1 << 30)
        waits[next_use] = next_use - np.arange(count)
        for longest in (4, 16, 64, 256, 1024, 4096):
            yield np.minimum(waits[:-1] * self._units // longest, self._units)

    def _spend(self, per_request: float) -> None:
        self._effort.spend(_PER_CALL + len(self._points) * per_request)

    def _path(self, prices: Numbers, weight: int, servers: int) -> int:
        """What a server can earn. The requests on its path get `servers` more collectors."""
        self._spend(_PER_PATH)
        arguments = self._collectors, self._points, prices, weight, servers
        return int(compiled(_best_path)(*arguments, *self._scratch))

    def _bound(self, prices: Numbers) -> int:
        """The bound at these prices, in their unit. It also goes to the bracket."""
        self._spend(_PER_ITERATION)
        self._collectors.fill(0)
        earned = sum(n * self._path(prices, weight, n) for weight, n in self._classes.items())
        bound, bracket = int(prices.sum()) - earned, self._bracket
        bracket.lower = max(bracket.lower, -(-bound * bracket.weights[0] // self._units))
        return bound

    def _schedules(self, prices: Numbers) -> Iterator[None]:
        """The heavier servers take their best paths in turn, and are then replanned in pairs."""
        k, lightest = len(self._weights), self._classes[self._units]
        left, schedule = prices.copy(), np.zeros(len(prices), np.int32)
        for server in range(k - 1, lightest - 1, -1):
            self._collectors.fill(0)
            self._path(left, self._weights[server], 1)
            taken = (self._collectors > 0) & (left > 0)
            schedule[taken], left[taken] = server, 0

        # Coarser weights where need be, so that the kernel's sums fit. Costs are still exact.
        shift = max((8 * (len(prices) + 1) * self._weights[-1]).bit_length() - 62, 0)
        weights = [max(weight >> shift, 1) for weight in self._weights]
        cost, pairs = None, _pairs(k, lightest)
        for sweep in range(_SWEEPS + 1):
            for pair in itertools.islice(pairs, min(k * (k - 1) // 2, _MOST_PAIRS) if sweep else 0):
                self._spend(_PER_PAIR)
                replan_pair(schedule, self._points, weights, pair, often=True)
            self._spend(_PER_BELADY)
            replan_equals(schedule, self._points, lightest, often=True)
            before, cost = cost, self._bracket.offer(schedule)
            yield
            if cost == before:
                return


def _pairs(k: int, lightest: int) -> Iterator[tuple[int, int]]:
    """Pairs of servers without end. Belady's rule sees to those among the `lightest`."""
    while True:
        for distance in range(1, k):
            yield from ((s - distance, s) for s in range(max(lightest, distance), k))


def _best_path(
    collectors: Points,
    points: Points,
    prices: Numbers,
    weight: int,
    servers: int,
    earned_on: Numbers,
    last_on: Points,
    before: Points,
) -> int:
    """A server collects a request by staying since its point's last one, or by moving there."""
    earned_on[:] = -weight - 1
    best, best_at = 0, -1
    for time in range(len(points)):
        point = points[time]
        stays, moves = earned_on[point], best - weight
        before[time] = last_on[point] if stays >= moves else best_at
        earned = earned_on[point] = max(stays, moves) + prices[time]
        last_on[point] = time
        best_at = time if earned > best else best_at
        best = max(best, earned)
    while best_at >= 0:
        collectors[best_at] += servers
        best_at = before[best_at]
    return best


def _move(
    trial: Numbers, prices: Numbers, direction: NDArray[np.float64], length: float, most: int
) -> None:
    for time in range(len(prices)):
        trial[time] = int(min(max(prices[time] + length * direction[time] + 0.5, 0), most))


def _turn(direction: NDArray[np.float64], collectors: Points, least: float, most: float) -> float:
    """Blend in how far each request is from having one collector, so as to shorten the direction.

    Returns the square of its length.
    """
    along = across = norm = 0.0
    for time in range(len(direction)):
        change = 1 - collectors[time] - direction[time]
        along -= direction[time] * change
        across += change * change
    share = min(max(along / across, least), most) if across else 0.0
    for time in range(len(direction)):
        direction[time] += share * (1 - collectors[time] - direction[time])
        norm += direction[time] * direction[time]
    return norm
