"""The bounds proved by Ayyadevara, Chiplunkar and Sharma (arXiv 2410.06485), as numbers."""

import math
from fractions import Fraction

__all__ = ["finite_beta_bound", "movement_bounds", "ratio_limit", "set_system_points"]


def _harmonic(n: int) -> float:
    """H(n) = 1 + 1/2 + ... + 1/n. A large n uses the asymptotic series, with Euler's constant."""
    if n <= 10_000:
        return math.fsum(1 / term for term in range(1, n + 1))
    return math.log(n) + 0.5772156649015329 + 1 / (2 * n) - 1 / (12 * n * n)


def set_system_points(level: int) -> int:
    """N_l, the number of points in the level-l set system of Theorem 3's lower bound.

    Args:
        level: The level l, which is at least 0.

    Returns:
        1, 2, 4, 9, 30, 256, and so on.
    """
    points = 1
    for _ in range(level):
        points = ((points + 1) // 2 + 1) * (points // 2 + 1)
    return points


def movement_bounds(k: int, points: int) -> list[float]:
    """Theorem 2's c_l: bounds on how often the paper's Algorithm 1 moves each server.

    Args:
        k: The number of servers.
        points: The number of points.

    Returns:
        For each server, lightest first, the most expected moves per move of it in the pattern.
    """
    bounds: list[float] = []
    bound = 0.0
    for level in range(k, 0, -1):
        # The paper's limit of 2^(l^3 * 2^l) labels, with the exponent capped to stay computable.
        labels = min(points, 1 << min(level**3 << level, points.bit_length()))
        bound = (_harmonic(labels) + 1) * (bound + 1)
        bounds.append(bound)
    return bounds[::-1]


def ratio_limit(k: int) -> float:
    """Theorem 3's lower bound, for weights 1, beta, beta^2, ... as beta grows without bound.

    Args:
        k: The number of servers.

    Returns:
        The harmonic number of `set_system_points(k - 1)`, which no RSP agent beats in that limit.
    """
    return _harmonic(set_system_points(k - 1))


def finite_beta_bound(k: int, beta: int) -> float:
    """The lower bound that Theorem 3's proof gives at weights 1, beta, beta^2, ...

    Args:
        k: The number of servers.
        beta: The ratio of each weight to the one before it.

    Returns:
        A ratio that no RSP agent beats in the long run. For a small beta it is below 1.
    """
    # Costs are per top-level call of the recursive adversary in the paper's appendix.
    lighter_levels_cost = 0
    for level in range(1, k):
        sets = (set_system_points(level - 1) + 1) // 2 + 1
        lighter_levels_cost = beta ** (level - 1) + beta * sets * lighter_levels_cost
    points = set_system_points(k - 1) + 1
    top_level_cost = Fraction(beta ** (k - 1), points) / Fraction(ratio_limit(k))
    agent_cost = Fraction((beta - 1) ** (k - 1), points)
    return float(agent_cost / (top_level_cost + lighter_levels_cost))
