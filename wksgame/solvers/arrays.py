"""Arrays of exact whole numbers of any size, and arrays whose items come in groups."""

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


def first_greatest(values: Floats | ExactInts, groups: Indices, starts: Indices) -> Indices:
    """The index of each group's first greatest value. `groups` is sorted, and has each value's
    group. `starts` has the index at which each group starts."""
    best = np.flatnonzero(values == np.maximum.reduceat(values, starts)[groups])
    return best[np.diff(groups[best], prepend=-1) > 0]


def ranges_of(sizes: Indices, groups: Indices) -> tuple[Indices, Indices]:
    """Items are numbered group by group, and group `g` has `sizes[g]` of them. This lists the items
    of each of `groups` in turn, as (index in `groups`, item)."""
    counts = sizes[groups]
    index = np.repeat(np.arange(len(groups)), counts)
    shift = starts_of(sizes)[groups] - starts_of(counts)
    return index, np.arange(len(index)) + shift[index]


def starts_of(sizes: Indices) -> Indices:
    return np.cumsum(sizes) - sizes


def sums_by(groups: Indices, values: Floats, count: int) -> Floats:
    return np.bincount(groups, values, count).astype(np.float64, copy=False)
