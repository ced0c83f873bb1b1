"""Shrinking an input on which an agent forfeits, so that a person can see what goes wrong."""

from collections.abc import Iterator, Sequence

from ..game.messages import Fault
from ..model.labels import FeasibleLabels
from ..model.rules import Request


def made_feasible(requests: Sequence[Request], k: int) -> list[Request]:
    """The requests, with each level raised just enough that the servers can serve them all."""
    labels, feasible = FeasibleLabels(k), []
    for point, wanted in requests:
        level = next(n for n in range(wanted or 0, k + 1) if labels.allows(point, n))
        labels.push(point, level)
        feasible.append(Request(point, level))
    return feasible


class Shrinker:
    """Holds the shortest `requests` so far that cause the same kind of `fault` as the original.

    The caller plays each of the `candidates` and calls `report`, for as long as it has time.
    Where requests have levels, the levels are kept legal for `k` servers.
    """

    def __init__(self, requests: Sequence[Request], fault: Fault, k: int) -> None:
        self.requests, self.fault, self._k = list(requests[: fault.round]), fault, k
        self._untried = _with_a_run_removed(self.requests)

    def candidates(self) -> Iterator[list[Request]]:
        tried = set()
        while candidate := next(self._untried, None):
            if candidate[0].level is not None:
                candidate = made_feasible(candidate, self._k)
            if tuple(candidate) not in tried:
                tried.add(tuple(candidate))
                yield candidate

    def report(self, candidate: list[Request], fault: Fault | None) -> None:
        if fault and fault.kind == self.fault.kind:
            self.requests, self.fault = candidate[: fault.round], fault
            self._untried = _with_a_run_removed(self.requests)


def _with_a_run_removed(requests: list[Request]) -> Iterator[list[Request]]:
    """Copies that each lack one run of consecutive requests, starting with the longest runs."""
    length = len(requests) - 1
    while length > 0:
        for start in range(0, len(requests), length):
            yield requests[:start] + requests[start + length :]
        length //= 2
