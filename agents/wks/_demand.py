"""Ranks points by how often they were needed, for agents that choose where a heavy server goes."""

import itertools
from collections import Counter
from collections.abc import Iterator


def most_demanded(demand: Counter[int], points: int, count: int) -> Iterator[int]:
    """The `count` points of `range(points)` with the highest demand. Ties go to the lower point."""
    asked = sorted(demand, key=lambda point: (-demand[point], point))
    others = (point for point in range(points) if point not in demand)
    return itertools.islice(itertools.chain(asked, others), min(count, points))
