"""Arrays of exact whole numbers, of any size."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Indices: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
# Machine integers, or Python's own where those could overflow; they behave alike.
Numbers: TypeAlias = NDArray[np.int64]

SAFE = 1 << 60  # A few numbers below this add up within 64 bits.


def integer_array(values: Sequence[int]) -> Numbers:
    """An array in which every one of `values` is exact."""
    return np.array(values, np.int64 if max(map(abs, values), default=0) < SAFE else object)


def _magnitude(values: Numbers) -> int:
    return max(int(values.max()), -int(values.min()))


def linear_combination(*terms: tuple[int, Numbers]) -> Numbers:
    """The sum of some multiples of arrays, in a type that holds it."""
    reach = sum((abs(factor) + 1) * (_magnitude(values) + 1) for factor, values in terms)
    dtype = np.int64 if reach < SAFE else object
    first, *others = (factor * values.astype(dtype, copy=False) for factor, values in terms)
    total: Numbers = sum(others, first)
    return total
