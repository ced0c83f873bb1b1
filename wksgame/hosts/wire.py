"""The JSON Lines protocol between the harness and an agent's process.

Lines are built and parsed by hand and not by cattrs: this code runs in every round, so it must be
fast, and an agent's author needs to be told exactly what is wrong with a line.
"""

import base64
import contextlib
import json
import pickle
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple, NoReturn

import attrs

from ..errors import BadInput, LimitExceeded
from ..game.answers import ANSWER_KEYS, answer_from_json, round_from_json, round_to_json
from ..game.messages import AgentFault, Answer, Failure, FaultKind, Load, Role, Start
from ..game.views import FactValue, Window
from ..loading.classes import WrongRole
from ..loading.spec import AgentSpec
from ..processes.ipc import json_line
from ..text import printable, short_repr
from .branching import Branch, Branches, DrawsDirectly
from .python_agent import MAX_TRACEBACK_LENGTH
from .snapshots import NoExactAnswer

PROTOCOL = 1
END = b'{"type":"end"}\n'
# Not part of the public protocol: a search for worst cases sends these to Python agents' processes.
PICKLED = b"pickle "  # Starts a line that holds a `BranchCommand` or a `BulkCommand`.
HAS_DRAWN = b"drawn?\n"
BULK_SECONDS = 0.005  # After this long, the agent's process replies with the answers that it has.

_MAX_MESSAGE_LENGTH = MAX_TRACEBACK_LENGTH + 400  # A traceback, and a summary line before it.
_REFUSALS = {"limit": LimitExceeded, "role": WrongRole}
_REPORTED_KINDS: dict[str, FaultKind] = {"illegal": "illegal", "memory": "memory"}


@attrs.frozen
class LoadCommand:
    """The first line to a Python agent's process, which comes before the protocol itself."""

    spec: AgentSpec
    role: Role
    load: Load


class BranchCommand(NamedTuple):
    """List all that the agent may answer to this one round, in the saved state with this number."""

    state: int
    window: Window


class BulkCommand(NamedTuple):
    """Answer as many of these rounds as can soon be answered."""

    window: Window


def start_line(role: Role, start: Start, params: Mapping[str, object]) -> bytes:
    header = {"type": "start", "protocol": PROTOCOL, "role": role}
    rules = {"weights": start.rules.weights, "points": start.rules.points}
    return json_line({**header, **rules, "seed": start.seed, "params": params})


def view_lines(window: Window) -> Iterator[bytes]:
    """For each round, the message that asks an agent for its answer. It has a key for each fact."""
    kind = "next" if window.role == "adversary" else "request"
    template = "".join([f'{{"type":"{kind}"', *[f',"{fact}":%s' for fact in window.facts], "}\n"])
    for row in window.rows():
        values = [value if type(value) is int else _fact_json(value) for value in row]
        yield (template % tuple(values)).encode()


def _fact_json(value: FactValue) -> str:
    return _encode_json(round_to_json(value) if isinstance(value, float) else value)


def parse_view(role: Role, line: bytes) -> Window:
    """The inverse of `view_lines`. The line comes from the harness, so it needs no checking."""
    fields, _ = _decode_json(line.decode())
    del fields["type"]
    for fact, value in fields.items():
        if fact == "prediction" or (fact == "truth" and value is None):
            value = round_from_json(value)
        fields[fact] = [tuple(value) if type(value) is list else value]
    return Window(role, 1, fields)


def command_line(command: BranchCommand | BulkCommand) -> bytes:
    return PICKLED + base64.b64encode(pickle.dumps(command)) + b"\n"


def parse_command(line: bytes) -> object:
    return pickle.loads(base64.b64decode(line.removeprefix(PICKLED)))


def branches_line(branches: Branches) -> bytes:
    each = [[*b.chance.as_integer_ratio(), b.answer, b.state] for b in branches.each]
    return json.dumps({"branches": [each, *branches[1:]]}).encode() + b"\n"


def parse_branches(role: Role, reply: Mapping[str, object]) -> Branches:
    """The inverse of `branches_line`. Raises `NoExactAnswer` for any other reply."""
    with contextlib.suppress(TypeError, ValueError, ArithmeticError, AgentFault):
        if isinstance(fields := reply.get("branches"), list):
            listed, is_summarised, uses_dice, copies, size = fields
            each = [
                Branch(
                    1 if above == below else Fraction(above, below), _answer(role, a), int(state)
                )
                for above, below, a, state in listed
            ]
            if sum(b.chance for b in each) == 1 and all(b.chance > 0 for b in each):
                return Branches(each, bool(is_summarised), bool(uses_dice), int(copies), int(size))
    if reply.get("draws_directly") is True:
        raise DrawsDirectly
    raise NoExactAnswer(printable(str(reply.get("reason", "its copies gave no reply"))[:300]))


def parse_bulk_reply(role: Role, reply: Mapping[str, object]) -> list[Answer]:
    if not (isinstance(answers := reply.get("answers"), list) and answers):
        raise AgentFault("protocol", f"expected answers, got {short_repr(reply)}")
    return [
        () if each == [] and role in ("rsp", "wks") else _answer(role, each) for each in answers
    ]


def _answer(role: Role, value: object) -> Answer:
    return answer_from_json(role, {ANSWER_KEYS[role]: value})


def _reject_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not JSON")


_decode_json = json.JSONDecoder(parse_constant=_reject_constant).raw_decode
_encode_json = json.JSONEncoder(separators=(",", ":")).encode


def parse_reply(line: bytes) -> dict[str, object]:
    """The JSON object on a trimmed line from an agent. Anything else raises `AgentFault`."""
    try:
        text = line.decode().removeprefix("\ufeff")
        fields, end = _decode_json(text)
        if type(fields) is dict and end == len(text):
            return fields
        problem = "not one JSON object"
    except UnicodeDecodeError:
        problem = "not valid UTF-8"
    except RecursionError:
        problem = "nested too deeply"
    except json.JSONDecodeError:
        problem = "not JSON (standard output is for answers alone; log to standard error)"
    except ValueError as error:
        problem = f"not a valid answer ({str(error).partition(':')[0]})"
    raise AgentFault("protocol", f"wrote a line that is {problem}: {short_repr(line[:200])}")


def failure_line(failure: Failure) -> bytes:
    if isinstance(failure, AgentFault):
        return json_line({"type": "fault", "kind": failure.kind, "message": str(failure)})
    reason = next((name for name, kind in _REFUSALS.items() if isinstance(failure, kind)), None)
    return json_line({"type": "refuse", "reason": reason, "message": str(failure)})


def reported_failure(fields: Mapping[str, object], may_refuse: bool) -> Failure | None:
    """The fault or the refusal to play that a reply reports, if any. Inverts `failure_line`."""
    message = printable(str(fields.get("message", "no reason given"))[:_MAX_MESSAGE_LENGTH])
    if fields["type"] == "fault":
        return AgentFault(_REPORTED_KINDS.get(str(fields.get("kind")), "crash"), message)
    if fields["type"] != "refuse":
        return None
    refusal = _REFUSALS.get(str(fields.get("reason")), BadInput)
    if may_refuse or refusal is LimitExceeded:
        return refusal(" ".join(message.split()))
    return AgentFault("protocol", f"refused in the middle of the match: {message}")
