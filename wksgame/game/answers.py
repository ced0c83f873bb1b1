"""Agents' answers as plain, immutable values.

A host converts each answer as it comes, so an agent that reuses an object can't alter an earlier
answer in the same window, and none of an agent's code runs inside the referee.
"""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping

from ..model.rules import Request
from ..text import short_repr
from .messages import AgentFault, Answer, MovePairs, Role, Statistics

_MOST_STATISTICS = 10_000


class AdversaryDone(Exception):
    """The adversary has no more requests."""


def _whole(what: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise AgentFault(
            "illegal", f"{what} must be an integer, got {type(value).__name__} {short_repr(value)}"
        )
    return int(value)


def as_level(answer: object) -> int:
    return answer if type(answer) is int else _whole("a level", answer)


def as_request(answer: object) -> int | Request:
    if type(answer) is int:
        return answer
    if isinstance(answer, Request):
        point, level = answer
        if type(point) is int is type(level) and type(answer) is Request:
            return answer
        point = _whole("a point", point)
        return point if level is None else Request(point, as_level(level))
    if isinstance(answer, tuple | list):
        raise AgentFault(
            "illegal", f"expected a point or a wksgame.Request, got {short_repr(answer)}"
        )
    return _whole("a point", answer)


def as_moves(answer: object) -> MovePairs:
    if type(answer) is dict:
        if not answer:
            return ()
        if len(answer) == 1:
            [server] = answer
            if type(server) is int is type(point := answer[server]):
                return ((server, point),)
    elif not isinstance(answer, Mapping):
        raise AgentFault(
            "illegal",
            f"moves must be a mapping from server to point, {{}} for none; got {short_repr(answer)}",
        )
    return as_pairs(answer.items())


def as_pairs(moves: Iterable[Iterable[object]]) -> MovePairs:
    """`(server, point)` pairs in the order of their servers."""
    pairs = [
        (server, point)
        if type(server) is int is type(point)
        else (_whole("a server", server), _whole("a point", point))
        for server, point in moves
    ]
    pairs.sort()
    return tuple(pairs)


CONVERTERS: dict[Role, Callable[[object], Answer]] = {
    "adversary": as_request,
    "spc": as_level,
    "rsp": as_moves,
    "wks": as_moves,
}


def as_statistics(given: object) -> Statistics:
    """The numbers and lists of numbers in an agent's report. Anything else is left out."""

    def number(value: object) -> int | float | None:
        if isinstance(value, numbers.Integral):
            return int(value) if abs(int(value)) < 2**63 else None
        return float(value) if isinstance(value, numbers.Real) and math.isfinite(value) else None

    kept: Statistics = {}
    room = _MOST_STATISTICS
    for name, value in given.items() if isinstance(given, Mapping) else ():
        listed = isinstance(value, list | tuple)
        items = [number(item) for item in (value if listed else [value])]
        values = [item for item in items if item is not None]
        if isinstance(name, str) and len(values) == len(items) and (room := room - len(items)) >= 0:
            kept[name[:100]] = values if listed else values[0]
    return kept
