"""What each lap of a witness's loop cost in one run, and which lap is typical of the long run."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import attrs

from ...attacks.result import Attack
from ...attacks.witness import Witness, point_of
from ...game.messages import MovePairs
from ...match.history import History
from ...model.exact import Exact, scaled_to_whole
from ...model.rules import level_costs
from ...solvers.offline.loops import lap_optimum

_FIRST_TYPICAL_LAP = 2  # Counting from 0. The laps before it still show how the run began.
_REQUESTS_ON_A_LARGE_BOARD = 50_000  # As many as the attack uses for its own figure.


@attrs.frozen
class Laps:
    """The players' cost and the benchmark's for each whole lap of a run. Laps count from 0.

    The benchmark is the optimum, or in the `rsp` game the levels. `mean_benchmark` is what it pays
    for a lap if the loop goes on for ever. `steady` holds the laps that stand for the players' long
    run. If their costs repeat, `period` is the number of laps after which they do, and `steady` is
    a whole number of periods.

    `expected_cost` is the long-run cost of a lap for randomized players, from the attack's ratio.
    It is None where that ratio doesn't tell it. The mean of one run can be far from it, since much
    of the expected cost may come from rare, expensive laps.
    """

    costs: list[Exact]
    benchmarks: list[Exact]
    mean_benchmark: Fraction
    steady: range
    period: int | None
    expected_cost: Fraction | None

    @property
    def mean_cost(self) -> Fraction:
        """The expected cost of a lap if that is known, or else the mean of the steady laps."""
        if self.expected_cost is not None:
            return self.expected_cost
        return Fraction(sum(self.costs[lap] for lap in self.steady), len(self.steady))

    def typical(self) -> int:
        """The first steady lap that is nearest to both means, and in which the players pay."""
        mean_cost = self.mean_cost

        def distance(lap: int) -> tuple[bool, Fraction, Fraction]:
            cost, benchmark = self.costs[lap], self.benchmarks[lap]
            return not cost, abs(cost - mean_cost), abs(benchmark - self.mean_benchmark)

        # The last laps are left out, since the optimum plays differently when the end is near.
        return min(self.steady[: len(self.steady) * 3 // 4 + 1], key=distance)


def laps_of(found: Attack, history: History, schedule: Sequence[int]) -> Laps:
    """`history` is a run on the attack's witness, and `schedule` is the optimum's for that run."""
    witness, weights = found.witness, found.weights

    def by_lap(costs: Iterable[Exact]) -> list[Exact]:
        rounds, size = list(costs)[len(witness.prefix) :], len(witness.loop)
        return [sum(rounds[at : at + size]) for at in range(0, len(rounds) - size + 1, size)]

    pattern = by_lap(map(level_costs(weights).__getitem__, history.levels))
    costs = pattern if found.game == "spc" else by_lap(_move_costs(history.moves, weights))
    if found.game == "rsp":
        benchmarks, mean_benchmark = pattern, Fraction(pattern[0])
    else:
        moves = ((move,) for move in zip(schedule, history.points, strict=True))
        benchmarks = by_lap(_move_costs(moves, weights))
        whole, unit = scaled_to_whole(weights)
        loop = list(map(point_of, witness.loop))
        mean_benchmark = unit * lap_optimum(loop, whole, _REQUESTS_ON_A_LARGE_BOARD)[0]

    count = len(costs)
    earliest = min(max(_FIRST_TYPICAL_LAP, _laps_to_place(witness, history)), count // 2)
    period = None if found.randomized else _period(costs[count // 2 :])
    if period is None:
        steady = range(max(earliest, count // 5), count)
    else:
        start = count // 2
        while start > earliest and costs[start - 1] == costs[start - 1 + period]:
            start -= 1
        steady = range(start, count - (count - start) % period)
    expected_cost = None
    # An attack reports no less than 1, so a ratio of 1 need not be that of its witness.
    if found.randomized and mean_benchmark and found.found and found.found > 1:
        expected_cost = (found.exact or Fraction(found.found)) * mean_benchmark
    return Laps(costs, benchmarks, mean_benchmark, steady, period, expected_cost)


def _move_costs(moves: Iterable[MovePairs], weights: Sequence[Exact]) -> Iterator[Exact]:
    position: dict[int, int] = {}
    for pairs in moves:
        yield sum(weights[server] for server, point in pairs if position.get(server) != point)
        position.update(pairs)


def _laps_to_place(witness: Witness, history: History) -> int:
    """The number of laps until every server that ever moves is on the board."""
    first_moves: dict[int, int] = {}
    for at, pairs in enumerate(history.moves):
        for server, _ in pairs:
            first_moves.setdefault(server, at)
    return (max(first_moves.values(), default=0) - len(witness.prefix)) // len(witness.loop) + 1


def _period(costs: Sequence[Exact]) -> int | None:
    """The shortest period that fits at least twice. A text search finds it in linear time."""
    letters: dict[Exact, str] = {}
    text = "".join(letters.setdefault(cost, chr(len(letters))) for cost in costs)
    period = text.find(text[: (len(text) + 1) // 2], 1)
    return period if period > 0 and text[period:] == text[:-period] else None
