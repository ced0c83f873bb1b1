"""Service patterns, in which a round at level `l` lets the `l` lightest servers move."""

from collections.abc import Mapping
from itertools import accumulate


def intervals_per_level(rounds_at_level: Mapping[int, int], k: int) -> list[int]:
    """How often the pattern moves each server, lightest first."""
    return list(accumulate(rounds_at_level.get(level, 0) for level in range(k, 0, -1)))[::-1]
