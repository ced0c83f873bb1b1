"""The bounds that the paper proves, as numbers."""

import math
from fractions import Fraction

__all__ = ["finite_beta_bound", "movement_bounds", "ratio_limit", "set_system_points"]


def _harmonic(n: int) -> float:
    if n <= 10_000:
        return math.fsum(1 / term for term in range(1, n + 1))
    return math.log(n) + 0.5772156649015329 + 1 / (2 * n) - 1 / (12 * n * n)


def set_system_points(level: int) -> int:
    """N_l, the number of points under the set system of a level.

    Args:
        level: From 0.

    Returns:
        1, 2, 4, 9, 30, 256, and so on.
    """
    points = 1
    for _ in range(level):
        points = ((points + 1) // 2 + 1) * (points // 2 + 1)
    return points


def movement_bounds(k: int, points: int) -> list[float]:
    """Theorem 2's c_l: at most how often Algorithm 1 moves a server for each of its intervals.

    Args:
        k: The number of servers.
        points: The number of points.

    Returns:
        A bound on the expected movements of each server, lightest first.
    """
    bounds: list[float] = []
    above = 0.0
    for level in range(k, 0, -1):
        labels = min(points, 1 << min(level**3 << level, points.bit_length()))
        above = (_harmonic(labels) + 1) * (above + 1)
        bounds.append(above)
    return bounds[::-1]


def ratio_limit(k: int) -> float:
    """Theorem 3's limit, for weights 1, beta, beta^2, ... as beta grows without bound.

    Args:
        k: The number of servers.

    Returns:
        H(N_(k-1)), a ratio that no RSP agent beats in that limit.
    """
    return _harmonic(set_system_points(k - 1))


def finite_beta_bound(k: int, beta: int) -> float:
    """What Theorem 3's proof gives at weights 1, beta, beta^2, ...

    Args:
        k: The number of servers.
        beta: The ratio of each weight to the one before it.

    Returns:
        A ratio that no RSP agent beats in the long run. For a small beta it is below 1.
    """
    lighter_levels = 0
    for level in range(1, k):
        sets = (set_system_points(level - 1) + 1) // 2 + 1
        lighter_levels = beta ** (level - 1) + beta * sets * lighter_levels
    points = set_system_points(k - 1) + 1
    top_level = Fraction(beta ** (k - 1), points) / Fraction(ratio_limit(k))
    return float(Fraction((beta - 1) ** (k - 1), points) / (top_level + lighter_levels))
