"""Best randomized ratios that are known without solving anything now."""

from fractions import Fraction

from ...model.exact import scaled_to_whole
from ...model.rules import Rules

_MOST_SERVERS = 1_000  # The exact fraction H(k) has about as many digits as there are servers.

# The bounds that `solve --randomized` proved at the default effort, by game, weights and points.
# `python -m tests.benchmarks.randomized` computes and verifies them again.
SOLVED_BOARDS: dict[tuple[str, tuple[int, ...], int], tuple[float, float]] = {}


def paging_value(game: str, rules: Rules) -> Fraction | None:
    """With equal weights the wks game is paging, whose value is the harmonic number H(k)."""
    if game == "wks" and rules.k <= _MOST_SERVERS and rules.weights[0] == rules.weights[-1]:
        return sum((Fraction(1, n) for n in range(1, rules.k + 1)), Fraction(0))
    return None


def solved_bounds(game: str, rules: Rules) -> tuple[float, float] | None:
    weights, _ = scaled_to_whole(rules.weights)
    return SOLVED_BOARDS.get((game, tuple(weights), rules.points))
