"""The long-run cost of one lap of a loop, for the agents and for the benchmark."""

from fractions import Fraction

from ..model.rules import Request
from ..solvers.offline.loops import lap_optimum
from .target import Budget, Session, Target
from .witness import Witness, point_of

_SECONDS_PER_LOOP = 400e-6
_SECONDS_PER_CELL = 10e-9
_LONGEST_PERIOD = 200


def benchmark_per_lap(target: Target, witness: Witness, budget: Budget, rounds: int) -> Fraction:
    """The pattern's cost or the optimum's. `rounds` is the most to look at on a large board."""
    weights = target.weights
    if target.game == "rsp":
        budget.count(_SECONDS_PER_LOOP)
        levels = [item.level for item in witness.loop if isinstance(item, Request)]
        return Fraction(sum(sum(weights[:level]) for level in levels))
    cost, cells = lap_optimum(list(map(point_of, witness.loop)), weights, rounds)
    budget.count(_SECONDS_PER_LOOP + cells * _SECONDS_PER_CELL)
    return cost


async def later_laps(agents: Session, witness: Witness, rounds: int) -> list[int]:
    """Play about `rounds`, or four laps, and give the costs of the later half of them."""
    size, laps = len(witness.loop), max(4, rounds // len(witness.loop))
    costs = (await agents.play(witness.prefix + witness.loop * laps)).costs[len(witness.prefix) :]
    return [sum(costs[lap * size : (lap + 1) * size]) for lap in range(laps // 2, laps)]


def steady_cost(laps: list[int]) -> Fraction:
    """The mean, over whole periods if the laps repeat, since part of one would tilt it."""
    for period in range(1, min(len(laps) // 2, _LONGEST_PERIOD) + 1):
        if laps[period:] == laps[:-period]:
            return Fraction(sum(laps[:period]), period)
    return Fraction(sum(laps), len(laps))
