"""Formatting numbers, so that they look the same in the terminal, notebooks and HTML pages."""

import decimal

from .model.bound import Bound, Estimate
from .model.exact import Exact, decimal_text


def ratio_formula(game: str) -> str:
    """The formula of the game's ratio, in words."""
    formulas = {"spc": "pattern cost / optimum", "rsp": "cost / pattern cost"}
    return formulas.get(game, "cost / optimum")


def number_text(value: float | Exact, places: int | None = 2, rounding: str | None = None) -> str:
    """A number with `places` decimals, or three digits if it is large. None keeps all its digits.

    `rounding` is a mode of the `decimal` module. By default the nearest figure is shown.
    """
    if places is None:
        return f"{value:.10g}" if isinstance(value, float) else decimal_text(value)
    is_small, shown = -1e6 < value < 1e6, float(value)
    if rounding:
        number = decimal.Decimal(f"{shown:.12g}")  # The last digits of a float are rounding errors.
        last_place = decimal.Decimal(1).scaleb(-places if is_small else number.adjusted() - 2)
        shown = float(number.quantize(last_place, rounding))
    return f"{shown:.{places}f}" if is_small else f"{shown:.3g}"


def bound_text(
    bound: Bound[float | Exact], places: int | None = 2, *, outwards: bool = False
) -> str:
    """A bound as `4.00`, `4.00 to 4.50`, `≥ 4.00` or `unbounded`.

    With `outwards`, the ends of a range are rounded so that they still hold, and only an exact
    bound is shown as one figure. That is for a claim about all inputs, such as a worst case.
    """
    if bound.kind == "unbounded":
        return "unbounded"
    if bound.kind == "at least":
        return f"≥ {number_text(bound.lower, places, decimal.ROUND_FLOOR)}"
    if bound.kind == "exact" or (bound.lower == bound.upper and not outwards):
        return number_text(bound.lower, places)
    down, up = (decimal.ROUND_FLOOR, decimal.ROUND_CEILING) if outwards else (None, None)
    return f"{number_text(bound.lower, places, down)} to {number_text(bound.upper, places, up)}"


def optimum_text(optimum: Bound[Exact]) -> str:
    return bound_text(optimum, None) + " (certified bounds)" * (optimum.kind == "range")


def interval_text(estimate: Estimate | None, places: int = 2) -> str:
    if estimate is None or estimate.interval is None:
        return ""
    return f"[{', '.join(number_text(end, places) for end in estimate.interval)}]"


def estimate_text(estimate: Estimate | None, places: int = 2) -> str:
    """A mean and its confidence interval, as in `1.97 [1.91, 2.04]`."""
    if estimate is None:
        return "-"
    return f"{bound_text(estimate, places)} {interval_text(estimate, places)}".strip()


def seconds_text(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.1f} {unit}"


def percent_text(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}" if share >= 0.01 else f"{share:.2%}"
