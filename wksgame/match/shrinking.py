"""Lists of requests that are written in advance, and the ways to cut one down."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from ..model.labels import FeasibleLabels
from ..model.rules import Request

_Item = TypeVar("_Item")


def made_feasible(requests: Sequence[Request], k: int) -> list[Request]:
    """The requests, each with the least feasible level from its own up."""
    labels, feasible = FeasibleLabels(k), []
    for point, wanted in requests:
        level = next(n for n in range(wanted or 0, k + 1) if labels.allows(point, n))
        labels.push(point, level)
        feasible.append(Request(point, level))
    return feasible


def shorter(script: list[_Item]) -> Iterator[list[_Item]]:
    """The script less one stretch, longest stretches first."""
    length = len(script) - 1
    while length:
        for start in range(0, len(script), length):
            yield script[:start] + script[start + length :]
        length //= 2
