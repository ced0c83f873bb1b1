"""Helpers for the work-function agents, whose cost tables have an axis for each server."""

import math
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from wksgame import LimitExceeded, Rules

from ._checks import check_range, check_servers

MAX_CELLS = 1 << 20

# Whole numbers. The dtype is really `object` (Python ints) wherever int64 could overflow.
Costs: TypeAlias = NDArray[np.int64]


def check_table(agent: str, k: int, side: int) -> None:
    """Raise `LimitExceeded` if a table with `k` axes of length `side` is too large."""
    check_servers(agent, k, MAX_CELLS.bit_length())
    if side**k > MAX_CELLS:
        raise LimitExceeded(
            f"{agent} needs a table of {side:,}^{k} cells, and its limit is {MAX_CELLS:,}"
        )


def whole_costs(rules: Rules, lambda_: float) -> tuple[list[int], list[int], type]:
    """The weights and lambda times the weights, scaled alike to whole numbers, and a safe dtype."""
    check_range("lambda", lambda_, 0, 1_000_000)
    damping = Fraction(str(lambda_))
    scale = damping.denominator * math.lcm(*(weight.denominator for weight in rules.weights))
    weights = [int(weight * scale) for weight in rules.weights]
    damped = [int(weight * damping) for weight in weights]
    return weights, damped, np.int64 if sum(weights) + sum(damped) < 1 << 56 else object


def standing_on(server: int, point: int) -> tuple[slice, ...]:
    """An index for the cells in which `server` stands on `point`. It keeps every axis."""
    return (slice(None),) * server + (slice(point, point + 1),)
