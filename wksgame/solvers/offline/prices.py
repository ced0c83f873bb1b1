"""Bounds on the offline optimum for any number of servers, by Lagrangian relaxation.

Give each request a price. A server *collects* the price of each request that it stands on, and pays
its weight for each move. Its *best path* is the one that earns most when other servers are ignored.
A real schedule collects every price, so it costs at least the sum of the prices less what the best
paths earn. The volume algorithm, a subgradient method that averages its directions, looks for the
prices that maximise this lower bound. The best paths also lead to good schedules: upper bounds.

Prices are whole numbers, in a unit so small that rounding the weights down to it loses almost
nothing, so the bound has no floating-point error. Floats only guide the search, and are added in a
fixed order so that every machine gets the same result.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ...model.rules import cost_of
from ..arrays import ExactInts
from ..compiling import compiled
from ..effort import Effort
from .schedules import Points, Schedule, move_counts, replan_by_belady, replan_pair
from .sequence import RequestSequence

_UNITS = 1 << 20  # Roughly how many price units make up the lightest weight.
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.3, 2.0, 1e-4  # Factors on the step length.
_MOST_FAILURES = 20  # The step shrinks after this many in a row fail to raise the bound.
_MOST_ITERATIONS = 50_000
_STALL_CHECK_FROM = 1_000  # After this iteration, stop unless the gap falls 1% per schedule.
_MOST_PAIRS = 100  # The most pairs of servers that one sweep replans.
_SWEEPS = 3  # The most sweeps of replanning for one schedule.

# Typical seconds per request for each kind of work, and the fixed overhead of a call.
_PER_PATH, _PER_ITERATION, _PER_PAIR, _PER_BELADY, _PER_CALL = 6e-9, 8e-9, 10e-9, 100e-9, 15e-6


class Bracket:
    """The best bounds on the optimum so far, and a schedule whose cost is the upper bound."""

    def __init__(self, requests: RequestSequence, weights: Sequence[int]) -> None:
        self.requests, self.weights = requests, weights
        self.schedule: Schedule = np.zeros(len(requests), np.int32)
        self.lower, self.upper = 0, weights[0] * len(requests)

    @property
    def is_closed(self) -> bool:
        return self.lower == self.upper

    def offer(self, schedule: Schedule) -> int:
        """Keep the schedule if it is the best yet. Returns its cost."""
        moves = move_counts(schedule, self.requests.points, len(self.weights))
        cost = int(cost_of(self.weights, moves.tolist()))  # In Python's integers, to be exact.
        if cost < self.upper:
            self.upper, self.schedule = cost, schedule.copy()
        return cost


class LagrangianBound:
    """Narrows a bracket by searching for good prices. The weights must have no common divisor.

    The effort only decides where the search stops, so more effort never gives a wider bracket.
    """

    def __init__(self, bracket: Bracket, effort: Effort) -> None:
        self._bracket, self._effort, self._points = bracket, effort, bracket.requests.points
        lightest = bracket.weights[0]
        # The lightest weight in price units. A multiple of `lightest` avoids any rounding.
        self._units = _UNITS // lightest * lightest or _UNITS
        self._weights = [weight * self._units // lightest for weight in bracket.weights]
        self._count_by_weight = Counter(self._weights)
        n, count = bracket.requests.point_count(), len(self._points)
        self._scratch = np.empty(n, np.int64), np.empty(n, np.int32), np.empty(count, np.int32)
        self._collectors = np.zeros(count, np.int32)  # How many best paths collect each request.

    def narrow(self) -> Iterator[None]:
        """Improve the bounds until they stall, yielding after each step. Raises `OutOfEffort`."""
        prices = max(self._initial_prices(), key=self._evaluate)
        bound = self._evaluate(prices)
        # The subgradient raises the price of an uncollected request, and lowers a shared one's.
        direction, trial = (1 - self._collectors).astype(np.float64), np.empty_like(prices)
        norm_squared = float(np.square(1 - self._collectors.astype(np.int64)).sum())
        # The least and greatest share that a new subgradient gets in the direction. Servers of
        # equal weight all take the same path, so more of them need a longer average.
        most_equal = max(self._count_by_weight.values())
        shares = 0.15 / (2 + most_equal), 0.1 / math.sqrt(math.sqrt(most_equal))
        step, failures, next_schedule, last_gap = _FIRST_STEP, 0, 0, 0
        for iteration in range(_MOST_ITERATIONS + 1):
            is_last = step < _SHORTEST_STEP or norm_squared < 1e-9 or iteration == _MOST_ITERATIONS
            if is_last or iteration == next_schedule:
                yield from self._schedules(prices)
                next_schedule = max(iteration * 7 // 5, 100)  # Building schedules is slow.
                earlier_gap, last_gap = last_gap, self._gap(bound)
                is_last |= iteration > _STALL_CHECK_FROM and 100 * last_gap > 99 * earlier_gap
            if is_last:
                return
            length, highest_price = step * self._gap(bound) / norm_squared, 2 * self._units
            compiled(_step_prices)(trial, prices, direction, length, highest_price)
            found = self._evaluate(trial)
            norm_squared = compiled(_update_direction)(direction, self._collectors, *shares)
            if found > bound:
                bound, prices, trial = found, trial, prices
                step, failures = min(1.1 * step, _LONGEST_STEP), 0
            elif (failures := failures + 1) == _MOST_FAILURES:
                step, failures = 0.66 * step, 0
            yield

    def _gap(self, bound: int) -> int:
        """How far `bound` is below the upper bound, in price units."""
        return self._bracket.upper * self._units // self._bracket.weights[0] - bound

    def _initial_prices(self) -> Iterator[ExactInts]:
        """Starting prices: constant, or rising with the time since the point's last request."""
        next_use, count = self._bracket.requests.next_use, len(self._points)
        for sixteenths in (16, 15, 12, 8, 4):
            yield np.full(count, self._units * sixteenths // 16)
        waits = np.full(count + 1, 1 << 30)  # A point's first request counts as an endless wait.
        waits[next_use] = next_use - np.arange(count)
        for longest in (4, 16, 64, 256, 1024, 4096):
            yield np.minimum(waits[:-1] * self._units // longest, self._units)

    def _spend(self, per_request: float) -> None:
        self._effort.spend(_PER_CALL + len(self._points) * per_request)

    def _earnings(self, prices: ExactInts, weight: int, servers: int) -> int:
        """What a server's best path earns. Adds `servers` to the collectors of its requests."""
        self._spend(_PER_PATH)
        arguments = self._collectors, self._points, prices, weight, servers
        return int(compiled(_best_path)(*arguments, *self._scratch))

    def _evaluate(self, prices: ExactInts) -> int:
        """The lower bound at these prices, in price units. Updates the bracket and collectors."""
        self._spend(_PER_ITERATION)
        self._collectors.fill(0)
        earned = sum(n * self._earnings(prices, w, n) for w, n in self._count_by_weight.items())
        bound, bracket = int(prices.sum()) - earned, self._bracket
        bracket.lower = max(bracket.lower, -(-bound * bracket.weights[0] // self._units))
        return bound

    def _schedules(self, prices: ExactInts) -> Iterator[None]:
        """Build schedules from the prices and offer them to the bracket, yielding after each.

        The heavier servers take their best paths, heaviest first, and the lightest servers get the
        remaining requests. Each sweep then replans pairs of servers optimally.
        """
        k, lightest_count = len(self._weights), self._count_by_weight[self._units]
        uncollected, schedule = prices.copy(), np.zeros(len(prices), np.int32)
        for server in range(k - 1, lightest_count - 1, -1):
            self._collectors.fill(0)
            self._earnings(uncollected, self._weights[server], 1)
            taken = (self._collectors > 0) & (uncollected > 0)
            schedule[taken], uncollected[taken] = server, 0

        # Scale the weights down if int64 sums could overflow. The bracket still uses exact costs.
        shift = max((8 * (len(prices) + 1) * self._weights[-1]).bit_length() - 62, 0)
        weights = [max(weight >> shift, 1) for weight in self._weights]
        cost, pairs = None, _pairs(k, lightest_count)
        for sweep in range(_SWEEPS + 1):
            for pair in itertools.islice(pairs, min(k * (k - 1) // 2, _MOST_PAIRS) if sweep else 0):
                self._spend(_PER_PAIR)
                replan_pair(schedule, self._points, weights, pair, reused=True)
            self._spend(_PER_BELADY)
            replan_by_belady(schedule, self._points, lightest_count, reused=True)
            before, cost = cost, self._bracket.offer(schedule)
            yield
            if cost == before:
                return


def _pairs(k: int, lightest_count: int) -> Iterator[tuple[int, int]]:
    """Cycle through the pairs of servers, except pairs of lightest ones, left to Belady's rule."""
    while True:
        for distance in range(1, k):
            yield from ((s - distance, s) for s in range(max(lightest_count, distance), k))


def _best_path(
    collectors: Points,
    points: Points,
    prices: ExactInts,
    weight: int,
    servers: int,
    earned_on: ExactInts,
    last_on: Points,
    before: Points,
) -> int:
    """Return the most that one server can earn, and add `servers` to `collectors` along its path.

    A server collects a request either by staying since that point's previous request or by moving
    there. `earned_on` and `last_on` hold each point's earnings and time at its latest request, and
    `before` links each request to the previous one on its path.
    """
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


def _step_prices(
    trial: ExactInts, prices: ExactInts, direction: NDArray[np.float64], length: float, most: int
) -> None:
    """Set `trial` to the prices after a step along `direction`, rounded and kept in 0..`most`."""
    for time in range(len(prices)):
        trial[time] = int(min(max(prices[time] + length * direction[time] + 0.5, 0), most))


def _update_direction(
    direction: NDArray[np.float64], collectors: Points, least: float, most: float
) -> float:
    """Blend the subgradient `1 - collectors` into `direction`, and return its squared length.

    The subgradient's share is whichever, from `least` to `most`, makes the direction shortest.
    """
    along = across = norm_squared = 0.0
    for time in range(len(direction)):
        change = 1 - collectors[time] - direction[time]
        along -= direction[time] * change
        across += change * change
    share = min(max(along / across, least), most) if across else 0.0
    for time in range(len(direction)):
        direction[time] += share * (1 - collectors[time] - direction[time])
        norm_squared += direction[time] * direction[time]
    return norm_squared
