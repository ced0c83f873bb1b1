"""Converting agents' answers into plain, immutable values, and to and from JSON.

Answers are judged in batches, but each is converted as it arrives. So an agent that reuses an
object can't alter an earlier answer, and none of an agent's code runs inside the referee.
"""

import json
import math
import numbers
import sys
from collections.abc import Callable, Iterable, Mapping

from ..model.rules import Request
from ..text import short_repr
from .messages import AgentFault, Answer, MovePairs, Role, Statistics

_MAX_STATISTICS = 10_000  # Numbers in one agent's report.
_MAX_NAME_CHARS = 100
_LOWEST = -sys.float_info.max  # It stands for minus infinity in JSON.
_PREDICTION_RULE = "a prediction must be a number, or infinity for never"
ANSWER_KEYS: dict[Role, str] = {
    "adversary": "point",
    "predictor": "prediction",
    "spc": "level",
    "rsp": "moves",
    "wks": "moves",
}


class AdversaryDone(Exception):
    """The adversary has no more requests."""


def _as_integer(what: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        got = f"{type(value).__name__} {short_repr(value)}"
        raise AgentFault("illegal", f"{what} must be an integer, got {got}")
    return int(value)


def as_level(answer: object) -> int:
    return answer if type(answer) is int else _as_integer("a level", answer)


def as_prediction(answer: object) -> float:
    if type(answer) is not float:
        if isinstance(answer, bool) or not isinstance(answer, numbers.Real):
            got = "nothing" if answer is None else f"{type(answer).__name__} {short_repr(answer)}"
            raise AgentFault("illegal", f"{_PREDICTION_RULE}, got {got}")
        try:
            answer = float(answer)
        except OverflowError:
            answer = -math.inf if answer < 0 else math.inf
    if answer != answer:
        raise AgentFault("illegal", f"{_PREDICTION_RULE}, got NaN")
    return answer if answer > _LOWEST else -math.inf


def round_to_json(round: float) -> float | None:
    """A predicted or true round, for JSON. That has no infinities, and null stands for never."""
    return None if round == math.inf else max(round, _LOWEST)


def round_from_json(value: object) -> float:
    return math.inf if value is None else as_prediction(value)


def as_request(answer: object) -> int | Request:
    if type(answer) is int:
        return answer
    if isinstance(answer, Request):
        point, level = answer
        if type(point) is int is type(level) and type(answer) is Request:
            return answer
        point = _as_integer("a point", point)
        return point if level is None else Request(point, as_level(level))
    if isinstance(answer, tuple | list):
        got = short_repr(answer)
        raise AgentFault("illegal", f"expected a point or a wksgame.Request, got {got}")
    return _as_integer("a point", answer)


def as_moves(answer: object) -> MovePairs:
    if type(answer) is dict:  # A fast path for the usual answers: no move, or one.
        if not answer:
            return ()
        if len(answer) == 1:
            [server] = answer
            if type(server) is int is type(point := answer[server]):
                return ((server, point),)
    elif not isinstance(answer, Mapping):
        wanted = "a mapping from server to point, {} for none"
        raise AgentFault("illegal", f"moves must be {wanted}; got {short_repr(answer)}")
    return as_pairs(answer.items())


def as_pairs(moves: Iterable[Iterable[object]]) -> MovePairs:
    """`(server, point)` pairs in the order of their servers."""
    pairs = [
        (server, point)
        if type(server) is int is type(point)
        else (_as_integer("a server", server), _as_integer("a point", point))
        for server, point in moves
    ]
    pairs.sort()
    return tuple(pairs)


CONVERTERS: dict[Role, Callable[[object], Answer]] = {
    "adversary": as_request,
    "predictor": as_prediction,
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
    room = _MAX_STATISTICS
    for name, value in given.items() if isinstance(given, Mapping) else ():
        is_list = isinstance(value, list | tuple)
        items = [number(item) for item in (value if is_list else [value])]
        values = [item for item in items if item is not None]
        if isinstance(name, str) and len(values) == len(items) and (room := room - len(items)) >= 0:
            kept[name[:_MAX_NAME_CHARS]] = values if is_list else values[0]
    return kept


def answer_fields(role: Role, answer: Answer) -> str:
    """An answer's JSON object without its braces, so that a caller can add other fields."""
    if isinstance(answer, int):
        return f'"level":{answer}' if role == "spc" else f'"point":{answer}'
    if isinstance(answer, float):
        return f'"prediction":{json.dumps(round_to_json(answer))}'
    if isinstance(answer, Request):
        return f'"point":{answer.point},"level":{answer.level}'
    return '"moves":[' + ",".join([f"[{server},{point}]" for server, point in answer]) + "]"


def answer_from_json(role: Role, fields: Mapping[str, object]) -> Answer:
    """The answer in a JSON object. Unknown keys are ignored."""
    key = ANSWER_KEYS[role]
    if role == "adversary" and fields.get("done") is True:
        raise AdversaryDone
    if key not in fields:
        raise AgentFault("protocol", f'expected an answer with "{key}", got {short_repr(fields)}')
    value = fields[key]
    if role == "adversary":
        return as_request(Request._make((value, fields.get("level"))))
    if role == "predictor":
        return round_from_json(value)
    if role == "spc":
        return as_level(value)
    if type(value) is not list or not all(type(m) is list and len(m) == 2 for m in value):
        raise AgentFault("illegal", f"moves must be [server, point] pairs, got {short_repr(value)}")
    pairs = as_pairs(value)
    if len(pairs) > 1 and len(dict(pairs)) < len(pairs):
        raise AgentFault("illegal", f"a server moves twice in {short_repr(value)}")
    return pairs
