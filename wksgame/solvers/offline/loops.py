"""What the optimum pays for each lap of a loop that is requested for ever."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..arrays import ExactInts, Indices
from ..compiling import compiled
from .bracket import optimum

MAX_PLACEMENTS = 1 << 12


def lap_optimum(loop: Sequence[int], weights: Sequence[int], requests: int) -> tuple[Fraction, int]:
    """The long-run cost of a lap, and the number of table cells that finding it took.

    It is exact up to `MAX_PLACEMENTS` of the servers on the loop's points. Beyond that it is the
    cost of a real schedule for about `requests` requests, and so never too low.
    """
    _, points = np.unique(loop, return_inverse=True)
    n, k = int(points.max()) + 1, len(weights)
    if n <= k:
        return Fraction(0), 0
    if k > MAX_PLACEMENTS.bit_length() or n**k > MAX_PLACEMENTS:
        laps = requests // len(loop) + 1
        schedule = optimum(np.tile(points, laps), weights, effort=0).upper
        return Fraction(schedule, laps), 1000 * requests

    # Karp's least mean cycle, among the placements that a lap can end in. The work function mostly
    # repeats itself long before that many laps, and then gives the answer at once.
    placements = np.indices((n,) * k).reshape(k, -1)
    ends = np.flatnonzero((placements == points[-1]).any(axis=0))
    fits = sum(weights) * len(loop) * (len(ends) + 1) < 1 << 62
    work, whole = np.zeros(n**k, np.int64 if fits else object), np.array(weights, object)
    serve = compiled(_serve) if fits else _serve
    arguments = (
        points.astype(np.int64),
        placements.T.copy(),
        n ** np.arange(k)[::-1],
        whole.astype(work.dtype),
    )
    history, seen = [[0] * len(ends)], dict[tuple[int, ...], int]()
    for laps in range(1, len(ends) + 1):
        serve(work, *arguments)
        history.append(costs := work[ends].tolist())
        earlier = seen.setdefault(tuple(cost - costs[0] for cost in costs), laps)
        if earlier < laps:
            return Fraction(costs[0] - history[earlier][0], laps - earlier), laps * len(loop) * n**k
    means = (
        max(Fraction(last - cost, len(before) - lap) for lap, cost in enumerate(before))
        for *before, last in zip(*history, strict=True)
    )
    return min(means), len(ends) * (len(loop) * n**k + 1000 * len(ends))


def _serve(
    work: ExactInts,
    requests: Indices,
    placements: Indices,
    strides: Indices,
    weights: ExactInts,
) -> None:
    """Advance a work function in place: a request leaves the cells that cover it as they were."""
    for point in requests:
        for cell in range(len(work)):
            least = -1
            for server in range(len(weights)):
                step = point - placements[cell][server]
                way = work[cell + step * strides[server]] + (weights[server] if step else 0)
                least = way if least < 0 else min(least, way)
            work[cell] = least
