"""Formatting numbers, so that they look the same in the terminal, notebooks and HTML pages."""

import decimal
from typing import TYPE_CHECKING, Protocol

from .model.exact import Exact, decimal_text

if TYPE_CHECKING:
    from .model.confidence import Estimate


class ExactRange(Protocol):
    @property
    def lower(self) -> Exact: ...
    @property
    def upper(self) -> Exact: ...


class FloatRange(Protocol):
    @property
    def lower(self) -> float: ...
    @property
    def upper(self) -> float: ...


def ratio_formula(game: str) -> str:
    """The formula of the game's ratio, in words."""
    formulas = {"spc": "pattern cost / optimum", "rsp": "cost / pattern cost"}
    return formulas.get(game, "cost / optimum")


def optimum_text(optimum: ExactRange) -> str:
    if optimum.lower == optimum.upper:
        return decimal_text(optimum.lower)
    return f"{decimal_text(optimum.lower)} to {decimal_text(optimum.upper)} (certified bounds)"


def number_text(value: float, places: int = 2) -> str:
    return f"{value:.{places}f}" if abs(value) < 1e6 else f"{value:.3g}"


def range_text(value: FloatRange, places: int = 3) -> str:
    ends = [value.lower] if value.lower == value.upper else [value.lower, value.upper]
    return " to ".join(number_text(end, places) for end in ends)


def interval_text(estimate: "Estimate | None", places: int = 2) -> str:
    if estimate is None or estimate.interval is None:
        return ""
    return f"[{', '.join(number_text(end, places) for end in estimate.interval)}]"


def estimate_text(estimate: "Estimate | None", places: int = 2) -> str:
    """A mean and its confidence interval, as in `1.97 [1.91, 2.04]`."""
    if estimate is None:
        return "-"
    return f"{range_text(estimate, places)} {interval_text(estimate, places)}".strip()


def seconds_text(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.1f} {unit}"


def percent_text(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}" if share >= 0.01 else f"{share:.2%}"


def bound_text(value: float, *, is_upper: bool) -> str:
    """A bound with two decimals, or three digits if it is large, rounded so that it still holds."""
    number = decimal.Decimal(f"{value:.12g}")  # The last digits of a float are rounding errors.
    last_place = decimal.Decimal(10) ** (-2 if value < 1e6 else number.adjusted() - 2)
    rounded = number.quantize(
        last_place, decimal.ROUND_CEILING if is_upper else decimal.ROUND_FLOOR
    )
    return f"{rounded}" if value < 1e6 else f"{float(rounded):.3g}"


def bounds_text(bounds: FloatRange) -> str:
    """A lower and an upper bound, rounded outwards, or one figure if they are equal."""
    if bounds.lower == bounds.upper:
        return number_text(bounds.lower)
    return (
        f"{bound_text(bounds.lower, is_upper=False)} to {bound_text(bounds.upper, is_upper=True)}"
    )
