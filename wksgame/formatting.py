"""Figures as text, the same in the terminal, in a notebook and on the pages."""

from typing import TYPE_CHECKING, Protocol

from .model.exact import Exact, decimal_text

if TYPE_CHECKING:
    from .model.intervals import Estimate


class Bounds(Protocol):
    @property
    def lower(self) -> Exact: ...
    @property
    def upper(self) -> Exact: ...


class Range(Protocol):
    @property
    def lower(self) -> float: ...
    @property
    def upper(self) -> float: ...


def score_text(game: str) -> str:
    return {"spc": "pattern cost / optimum", "rsp": "cost / pattern cost"}.get(
        game, "cost / optimum"
    )


def optimum_text(optimum: Bounds) -> str:
    if optimum.lower == optimum.upper:
        return decimal_text(optimum.lower)
    return f"{decimal_text(optimum.lower)} to {decimal_text(optimum.upper)} (certified bounds)"


def figure(value: float, places: int = 2) -> str:
    return f"{value:.{places}f}" if abs(value) < 1e6 else f"{value:.3g}"


def range_text(value: Range, places: int = 3) -> str:
    ends = [value.lower] if value.lower == value.upper else [value.lower, value.upper]
    return " to ".join(figure(end, places) for end in ends)


def interval_text(estimate: "Estimate | None", places: int = 2) -> str:
    if estimate is None or estimate.interval is None:
        return ""
    return f"[{', '.join(figure(end, places) for end in estimate.interval)}]"


def estimate_text(estimate: "Estimate | None", places: int = 2) -> str:
    return (
        f"{range_text(estimate, places)} {interval_text(estimate, places)}".strip()
        if estimate
        else "-"
    )


def seconds_text(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.1f} {unit}"


def share_text(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}" if share >= 0.01 else f"{share:.2%}"
