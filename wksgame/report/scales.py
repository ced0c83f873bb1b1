"""Mapping numbers to positions on a chart's axis, or to shades of colour."""

import math
from collections.abc import Iterable
from typing import Self

import attrs

_LIGHT, _DARK = (236, 243, 250), (8, 69, 148)  # The RGB shades of the lowest and highest value.
_SLACK = 1.000001  # Keeps a rounding error from adding a tick.


@attrs.frozen
class Scale:
    """Maps the values from `low` to `high` onto positions from 0 to 1."""

    low: float
    high: float
    is_logarithmic: bool
    ticks: list[float]

    @classmethod
    def around(cls, values: Iterable[float], *, from_zero: bool = False) -> Self:
        """A scale that covers the values, with round ticks. A wide range is logarithmic."""
        finite = [value for value in values if math.isfinite(value)] or [1.0]
        low, high = 0.0 if from_zero else min(finite), max(finite)
        if low > 0 and high > 20 * low:
            ticks = _log_ticks(low, high)
            return cls(ticks[0], ticks[-1], True, ticks)
        span = max(high - low, abs(high) / 100) or 1.0
        # Take the smallest round step that divides the span into at most five parts.
        power = 10.0 ** math.floor(math.log10(span / 5))
        step = next(size * power for size in (1, 2, 5, 10) if span / (size * power) <= 5.001)
        first = math.floor(low / step + 1e-9)
        last = max(math.ceil(high / step - 1e-9), first + 1)
        ticks = [count * step for count in range(first, last + 1)]
        return cls(ticks[0], ticks[-1], False, ticks)

    def __call__(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.is_logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def shade(self, value: float) -> tuple[str, str]:
        """A background and a text colour. Only the darkness varies, so it also works in grey."""
        darkness = self(value)
        channels = (round(a + (b - a) * darkness) for a, b in zip(_LIGHT, _DARK, strict=True))
        return "#{:02x}{:02x}{:02x}".format(*channels), "#fff" if darkness > 0.6 else "#000"


def _log_ticks(low: float, high: float) -> list[float]:
    first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
    if last - first > 3:
        step = math.ceil((last - first) / 5)
        return [10.0**power for power in range(first, last + step, step)]
    ticks = [size * 10.0**power for power in range(first, last + 1) for size in (1, 3)]
    lowest = max(tick for tick in ticks if tick <= low * _SLACK)
    highest = min(tick for tick in ticks if tick >= high / _SLACK)
    return [tick for tick in ticks if lowest <= tick <= highest]


def tick_text(value: float) -> str:
    return f"{value:,.6g}"
