"""What is known of a number, such as an optimum, a ratio, a mean or a worst case."""

import math
from typing import Generic, Literal, TypeAlias, TypeVar

import attrs

from .exact import Exact, quotient

BoundKind: TypeAlias = Literal["exact", "range", "at least", "sampled", "unbounded"]

_Number = TypeVar("_Number", bound=float | Exact, covariant=True)


@attrs.frozen
class Bound(Generic[_Number]):
    """A number lies from `lower` to `upper`, which is infinite if no upper bound is known."""

    lower: _Number
    upper: _Number

    @property
    def kind(self) -> BoundKind:
        """What the two ends claim. This is not a field, or it would appear in the JSON."""
        if self.upper == math.inf:
            return "unbounded" if self.lower == math.inf else "at least"
        return "exact" if self.lower == self.upper else "range"

    @staticmethod
    def exactly(value: float | Exact) -> "Bound[float]":
        return Bound(float(value), float(value))

    @staticmethod
    def to_optimum(cost: Exact | None, optimum: "Bound[Exact] | None") -> "Bound[float] | None":
        """The ratio of a cost to an optimum, or None if either is missing or the optimum is 0."""
        if cost is None or not optimum or not optimum.lower:
            return None
        # The cost belongs to a real schedule, so it bounds the optimum too.
        return Bound(quotient(cost, min(optimum.upper, cost)), quotient(cost, optimum.lower))


@attrs.frozen
class Estimate(Bound[float]):
    """Bounds that rest on a sample, with a confidence interval (None if it was too small)."""

    interval: tuple[float, float] | None

    @property
    def kind(self) -> BoundKind:
        return "sampled"
