"""Best randomized ratios that are known without solving anything now."""

from fractions import Fraction

from ...model.exact import scaled_to_whole
from ...model.rules import Rules

_MOST_SERVERS = 1_000  # The exact fraction H(k) has about as many digits as there are servers.

# The bounds that `solve --randomized` proved at the default effort, by game, weights and points.
# `python -m tests.benchmarks.randomized` computes and verifies them again.
SOLVED_BOARDS: dict[tuple[str, tuple[int, ...], int], tuple[float, float]] = {
    ("wks", (1, 2), 3): (1.6339, 1.64039),
    ("wks", (1, 3), 3): (1.76524, 1.76947),
    ("wks", (1, 5), 3): (1.92524, 1.92959),
    ("wks", (1, 10), 3): (2.11592, 2.13415),
    ("wks", (1, 20), 3): (2.25172, 2.31635),
    ("spc", (1, 1), 3): (1.5, 1.5),
    ("spc", (1, 2), 3): (1.60514, 1.63284),
    ("spc", (1, 3), 3): (1.6778, 1.71512),
    ("spc", (1, 5), 3): (1.76815, 1.8433),
    ("spc", (1, 10), 3): (1.84023, 2.0535),
    ("rsp", (1, 1), 3): (1.0, 1.0),
    ("rsp", (1, 2), 3): (1.07969, 1.0891),
    ("rsp", (1, 3), 3): (1.162, 1.16505),
    ("rsp", (1, 5), 3): (1.24983, 1.25001),
    ("rsp", (1, 10), 3): (1.34607, 1.35662),
    ("rsp", (1, 20), 3): (1.41303, 1.42138),
    ("rsp", (1, 100), 3): (1.48051, 1.48347),
    ("rsp", (1, 100), 4): (1.49503, 1.49505),
    ("rsp", (1, 100), 6): (1.49493, 1.49505),
    ("rsp", (1, 100), 8): (1.49494, 1.49505),
    ("rsp", (1, 10, 100), 4): (1.61136, 1.83344),
    ("rsp", (1, 10, 100), 5): (1.66841, 2.07018),
    ("rsp", (1, 100, 10000), 5): (1.80887, 2.08879),
}


def paging_value(game: str, rules: Rules) -> Fraction | None:
    """With equal weights the wks game is paging, whose value is the harmonic number H(k)."""
    if game == "wks" and rules.k <= _MOST_SERVERS and rules.weights[0] == rules.weights[-1]:
        return sum((Fraction(1, n) for n in range(1, rules.k + 1)), Fraction(0))
    return None


def solved_bounds(game: str, rules: Rules) -> tuple[float, float] | None:
    weights, _ = scaled_to_whole(rules.weights)
    return SOLVED_BOARDS.get((game, tuple(weights), rules.points))
