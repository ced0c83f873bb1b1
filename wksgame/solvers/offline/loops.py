"""What the optimum pays for each lap of a loop that is requested for ever."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..arrays import ExactInts, Indices
from ..compiling import compiled
from .bracket import optimum

MAX_PLACEMENTS = 1 << 12
_CELLS_PER_PYTHON_STEP = 1000  # Uncompiled work counts as this many cells for each step.


def lap_optimum(loop: Sequence[int], weights: Sequence[int], requests: int) -> tuple[Fraction, int]:
    """The long-run cost of a lap, and the work that finding it took, in table cells.

    The cost is exact if the servers have at most `MAX_PLACEMENTS` placements on the loop's points.
    Otherwise it comes from a real schedule of about `requests` rounds, and so is never too low.
    """
    _, points = np.unique(loop, return_inverse=True)
    n, k = int(points.max()) + 1, len(weights)
    if n <= k:
        return Fraction(0), 0
    if k > MAX_PLACEMENTS.bit_length() or n**k > MAX_PLACEMENTS:
        laps = requests // len(loop) + 1
        cost = optimum(np.tile(points, laps), weights, effort=0).upper
        return Fraction(cost, laps), _CELLS_PER_PYTHON_STEP * requests

    # Karp's minimum mean cycle algorithm, on the placements that a lap can end in. `least_cost`
    # is the cost of ending in each one. It mostly repeats early, which gives the mean at once.
    placements = np.indices((n,) * k).reshape(k, -1)
    ends = np.flatnonzero((placements == points[-1]).any(axis=0))
    fits_int64 = sum(weights) * len(loop) * (len(ends) + 1) < 1 << 62
    serve, dtype = (compiled(_serve), np.int64) if fits_int64 else (_serve, object)
    least_cost, strides = np.zeros(n**k, dtype), n ** np.arange(k)[::-1]
    arguments = points.astype(np.int64), placements.T.copy(), strides, np.array(weights, dtype)
    history, seen = [[0] * len(ends)], dict[tuple[int, ...], int]()
    for laps in range(1, len(ends) + 1):
        serve(least_cost, *arguments)
        history.append(costs := least_cost[ends].tolist())
        earlier = seen.setdefault(tuple(cost - costs[0] for cost in costs), laps)
        if earlier < laps:
            return Fraction(costs[0] - history[earlier][0], laps - earlier), laps * len(loop) * n**k
    means = (
        max(Fraction(last - cost, len(before) - lap) for lap, cost in enumerate(before))
        for *before, last in zip(*history, strict=True)
    )
    return min(means), len(ends) * (len(loop) * n**k + _CELLS_PER_PYTHON_STEP * len(ends))


def _serve(
    costs: ExactInts, requests: Indices, placements: Indices, strides: Indices, weights: ExactInts
) -> None:
    """Update `costs` in place. It reads only cells that cover the request, which stay put."""
    for point in requests:
        for cell in range(len(costs)):
            least = -1
            for server in range(len(weights)):
                step = point - placements[cell][server]
                way = costs[cell + step * strides[server]] + (weights[server] if step else 0)
                least = way if least < 0 else min(least, way)
            costs[cell] = least
