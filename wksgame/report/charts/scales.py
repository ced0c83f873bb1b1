"""Mapping numbers to positions on a chart's axis, or to strengths of a shade."""

import math
from collections.abc import Iterable, Sequence
from typing import Self

import attrs

_SLACK = 1.000001  # Keeps a rounding error from adding a tick.
# The ticks in each power of ten, for values that differ by less than each factor.
_LOG_TICK_SIZES = ((8, (1, 1.5, 2, 3, 4, 5, 7)), (30, (1, 2, 3, 5)), (math.inf, (1, 3)))


@attrs.frozen
class Scale:
    """Maps the values from `low` to `high` onto positions from 0 to 1."""

    low: float
    high: float
    is_logarithmic: bool
    ticks: list[float]

    @classmethod
    def around(cls, values: Iterable[float], *, from_zero: bool = False, margin: float = 0) -> Self:
        """A scale that covers the values, with round ticks. A wide range is logarithmic.

        The scale ends at ticks, or with a `margin`, that share of the range beyond the values.
        Such a scale is for a scatter plot, whose best marks crowd together unless it turns
        logarithmic sooner.
        """
        finite = [value for value in values if math.isfinite(value)] or [1.0]
        low, high = 0.0 if from_zero else min(finite), max(finite)
        if margin and low > 0 and high > 4 * low:
            room = (high / low) ** margin
            sizes = next(sizes for spread, sizes in _LOG_TICK_SIZES if high / spread < low)
            ticks = _log_ticks(low / room, high * room, sizes)
            return cls._within(low / room, high * room, True, ticks)
        if low > 0 and high > 20 * low:
            ticks = _log_ticks(low, high, (1, 3))
            return cls(ticks[0], ticks[-1], True, ticks)
        span = max(high - low, abs(high) / 100) or 1.0
        # Take the smallest round step that divides the span into at most five parts.
        power = 10.0 ** math.floor(math.log10(span / 5))
        step = next(size * power for size in (1, 2, 5, 10) if span / (size * power) <= 5.001)
        first = math.floor(low / step + 1e-9)
        last = max(math.ceil(high / step - 1e-9), first + 1)
        ticks = [count * step for count in range(first, last + 1)]
        if margin:
            middle, half = (low + high) / 2, span * (0.5 + margin)
            ticks = [count * step for count in range(first - 3, last + 4) if count >= 0]
            return cls._within(middle - half, middle + half, False, ticks)
        return cls(ticks[0], ticks[-1], False, ticks)

    @classmethod
    def _within(cls, low: float, high: float, is_logarithmic: bool, ticks: list[float]) -> Self:
        return cls(low, high, is_logarithmic, [tick for tick in ticks if low <= tick <= high])

    def __call__(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.is_logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def named(self, name: str) -> str:
        """The name of an axis with this scale."""
        return f"{name}, log scale" if self.is_logarithmic else name


@attrs.frozen
class Axis:
    """A scale that is laid out in a drawing, with its lowest value at `start`."""

    scale: Scale
    start: float
    end: float

    def __call__(self, value: float) -> float:
        return self.start + self.scale(value) * (self.end - self.start)


def _log_ticks(low: float, high: float, sizes: Sequence[float]) -> list[float]:
    first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
    if last - first > 3:
        step = math.ceil((last - first) / 5)
        return [10.0**power for power in range(first, last + step, step)]
    ticks = [size * 10.0**power for power in range(first, last + 1) for size in sizes]
    lowest = max(tick for tick in ticks if tick <= low * _SLACK)
    highest = min(tick for tick in ticks if tick >= high / _SLACK)
    return [tick for tick in ticks if lowest <= tick <= highest]


def tick_text(value: float) -> str:
    return f"{value:,.6g}"
