"""Arrays of exact whole numbers, of any size."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Indices: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
BoolArray: TypeAlias = NDArray[np.bool_]
# Whole numbers. The dtype is really `object` (Python ints) wherever int64 could overflow.
ExactInts: TypeAlias = NDArray[np.int64]

SAFE_INT64 = 1 << 60  # Up to eight numbers below this can be added without overflowing int64.


def integer_array(values: Sequence[int]) -> ExactInts:
    """`values` as an int64 array, or as an array of Python ints if any is too large."""
    return np.array(values, np.int64 if max(map(abs, values), default=0) < SAFE_INT64 else object)


def _magnitude(values: ExactInts) -> int:
    return max(int(values.max()), -int(values.min()))


def linear_combination(*terms: tuple[int, ExactInts]) -> ExactInts:
    """The sum of `factor * values` over the terms, in a dtype that cannot overflow."""
    bound = sum((abs(factor) + 1) * (_magnitude(values) + 1) for factor, values in terms)
    dtype = np.int64 if bound < SAFE_INT64 else object
    first, *others = (factor * values.astype(dtype, copy=False) for factor, values in terms)
    total: ExactInts = sum(others, first)
    return total
