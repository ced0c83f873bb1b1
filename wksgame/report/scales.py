"""Placing numbers along an axis, or on a ramp of colour."""

import math
from collections.abc import Iterable
from typing import Self

import attrs

_PALE, _DEEP = (236, 243, 250), (8, 69, 148)


@attrs.frozen
class Scale:
    """Places values from 0 to 1, by their logarithm if they are far apart."""

    low: float
    high: float
    is_logarithmic: bool
    ticks: list[float]

    @classmethod
    def around(cls, values: Iterable[float], *, from_zero: bool = False) -> Self:
        """With round ticks, the first and last of which are its ends."""
        finite = [value for value in values if math.isfinite(value)] or [1.0]
        low, high = 0.0 if from_zero else min(finite), max(finite)
        if low > 0 and high > 20 * low:
            ticks = _log_ticks(low, high)
            return cls(ticks[0], ticks[-1], True, ticks)
        span = max(high - low, abs(high) / 100) or 1.0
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
        """A fill and the ink on it: one hue, deeper for higher, which reads the same in grey."""
        depth = self(value)
        channels = (round(a + (b - a) * depth) for a, b in zip(_PALE, _DEEP, strict=True))
        return "#{:02x}{:02x}{:02x}".format(*channels), "#fff" if depth > 0.6 else "#000"


def _log_ticks(low: float, high: float) -> list[float]:
    first, last = math.floor(math.log10(low)), math.ceil(math.log10(high))
    if last - first > 3:
        step = math.ceil((last - first) / 5)
        return [10.0**power for power in range(first, last + step, step)]
    marks = [size * 10.0**power for power in range(first, last + 1) for size in (1, 3)]
    below = max(mark for mark in marks if mark <= low * 1.000001)
    return [
        mark for mark in marks if below <= mark <= min(m for m in marks if m >= high / 1.000001)
    ]


def tick_text(value: float) -> str:
    return f"{value:,.6g}"
