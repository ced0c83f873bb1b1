"""The set systems of Bansal, Eliáš and Koumoutsos, which two lower-bound adversaries use."""

import functools
from collections.abc import Sequence

from wksgame import BadInput, bounds

from .._checks import check_servers

MAX_SERVERS = 7  # Eight would need 69 million points.


@functools.cache
def set_system(level: int) -> tuple[tuple[int, ...], ...]:
    """Subsets of `range(N_level)` with N_(level-1) points each, for N = 1, 2, 4, 9, 30, ...

    The first points are *heads*, and the rest form one equal *block* for each head. Set `i` is
    block `i` plus every head except head `i`. So every point is missing from some set.
    """
    size = bounds.set_system_points(level - 1)
    heads, block_size = (size + 1) // 2 + 1, size // 2
    blocks = [range(heads + i * block_size, heads + (i + 1) * block_size) for i in range(heads)]
    return tuple((*range(i), *range(i + 1, heads), *blocks[i]) for i in range(heads))


def universe_for(agent: str, weights: Sequence[object], wanted: int | None) -> int:
    """The number of points to play on: `wanted` if given, and otherwise the fewest that suffice."""
    check_servers(agent, len(weights), MAX_SERVERS)
    needed = bounds.set_system_points(len(weights) - 1) + 1
    if wanted is not None and wanted < needed:
        raise BadInput(f"{agent} needs {needed:,} points with these weights, not {wanted:,}")
    return wanted or needed
