"""Answers as JSON objects, the form that the wire protocol and records share."""

from collections.abc import Mapping

from ..model.rules import Request
from ..text import short_repr
from .answers import AdversaryDone, as_level, as_pairs, as_request
from .messages import AgentFault, Answer, Role


def answer_fields(role: Role, answer: Answer) -> str:
    """An answer's JSON object without its braces, so that a caller can add other fields."""
    if isinstance(answer, int):
        return f'"level":{answer}' if role == "spc" else f'"point":{answer}'
    if isinstance(answer, Request):
        return f'"point":{answer.point},"level":{answer.level}'
    return '"moves":[' + ",".join([f"[{server},{point}]" for server, point in answer]) + "]"


def answer_from_json(role: Role, fields: Mapping[str, object]) -> Answer:
    """The answer in a JSON object. Unknown keys are ignored."""
    key = {"adversary": "point", "spc": "level"}.get(role, "moves")
    if role == "adversary" and fields.get("done") is True:
        raise AdversaryDone
    if key not in fields:
        raise AgentFault("protocol", f'expected an answer with "{key}", got {short_repr(fields)}')
    value = fields[key]
    if role == "adversary":
        return as_request(Request._make((value, fields.get("level"))))
    if role == "spc":
        return as_level(value)
    if type(value) is not list or not all(type(m) is list and len(m) == 2 for m in value):
        raise AgentFault("illegal", f"moves must be [server, point] pairs, got {short_repr(value)}")
    pairs = as_pairs(value)
    if len(pairs) > 1 and len(dict(pairs)) < len(pairs):
        raise AgentFault("illegal", f"a server moves twice in {short_repr(value)}")
    return pairs
