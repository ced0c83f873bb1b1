"""The cheapest service pattern for some requests, by dynamic programming.

A pattern gives each round a level `l`, which lets the `l` lightest servers move and costs the sum
of their weights. The table has an axis for each server, and holds the cheapest pattern so far that
can end in each placement. An index on an axis is a *slot*: a point has its own slot from its first
request to its last, and three special slots stand for all other points.
"""

import numpy as np

from ...errors import LimitExceeded
from ...model.exact import Exact, int_if_whole, scaled_to_whole
from ...model.rules import WeightsLike, level_costs, parse_weights
from ..arrays import ExactInts
from .schedules import number_type, unreachable_cost
from .sequence import Requests, RequestSequence

MAX_CELLS = 1 << 22
MAX_WORK = 1 << 32  # Cells times requests.

_NOT_YET_REQUESTED = 0  # Any point whose first request is still to come.
_NEVER_AGAIN = 1  # Any point whose last request is past.
_ONLY_REQUEST = 2  # The current point, if this is its only request.
_FIRST_SLOT = 3


def pattern_optimum(requests: Requests, weights: WeightsLike) -> Exact:
    """The least cost of a hierarchical service pattern that can serve some requests.

    Args:
        requests: A sequence of points, or of any hashable keys.
        weights: The servers' weights, as numbers or as text such as `1,10x3`.

    Returns:
        The exact cost, which is the best that an SPC agent could do with hindsight.

    Raises:
        BadInput: An argument is invalid.
        LimitExceeded: The table would be too large.
    """
    whole, unit = scaled_to_whole(parse_weights(weights))
    sequence = RequestSequence.of(requests)
    if not len(sequence):
        return 0
    k, size = len(whole), sequence.peak_live() + _FIRST_SLOT
    if size**k > MAX_CELLS or size**k * len(sequence) > MAX_WORK:
        raise LimitExceeded(
            f"the cheapest pattern needs a table of {size:,}^{k} cells for {len(sequence):,} "
            f"requests; the limits are {MAX_CELLS:,} cells and {MAX_WORK:,} cells times requests"
        )
    costs = level_costs(whole)
    unreachable = unreachable_cost(whole, len(sequence))
    table: ExactInts = np.full((size,) * k, costs[k], number_type(whole, len(sequence)))
    for before, after in sequence.slots(_FIRST_SLOT):
        slot = before or after or _ONLY_REQUEST
        covering = [(slice(None),) * server + (slice(slot, slot + 1),) for server in range(k)]
        if before is None:
            for server, cells in enumerate(covering):
                table[cells] = table.take([_NOT_YET_REQUESTED], axis=server)
        # Each level frees one more server to have come from anywhere.
        freed, best = table, table
        for server, cost in enumerate(costs[1:]):
            freed = freed.min(axis=server, keepdims=True)
            best = np.minimum(best, freed + cost)
        table = np.full_like(table, unreachable)
        for cells in covering:
            table[cells] = best[cells]
        if after is None:
            for server, cells in enumerate(covering):
                retired = (slice(None),) * server + (slice(_NEVER_AGAIN, _NEVER_AGAIN + 1),)
                table[retired] = np.minimum(table[retired], table[cells])
    return int_if_whole(int(table.min()) * unit)
