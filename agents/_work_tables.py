"""What the two work-function agents share: exact whole-number costs on a table of placements."""

import math
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from wksgame import Rules

from ._checks import check_range

MAX_CELLS = 1 << 20

# Machine integers, or Python's own where those could overflow; they behave alike.
Costs: TypeAlias = NDArray[np.int64]


def whole_costs(rules: Rules, lambda_: float) -> tuple[list[int], list[int], type]:
    """Weights, and weights times lambda, in one whole unit; and a number type that holds them."""
    check_range("lambda", lambda_, 0, 1_000_000)
    damping = Fraction(str(lambda_))
    scale = damping.denominator * math.lcm(*(weight.denominator for weight in rules.weights))
    weights = [int(weight * scale) for weight in rules.weights]
    damped = [int(weight * damping) for weight in weights]
    return weights, damped, np.int64 if sum(weights) + sum(damped) < 1 << 56 else object


def standing_on(server: int, point: int) -> tuple[slice, ...]:
    """The cells of a table in which `server` stands on `point`, with every axis kept."""
    return (slice(None),) * server + (slice(point, point + 1),)
