"""The JSON Lines protocol between the harness and an agent's process.

Lines are built and parsed by hand and not by cattrs: this code runs in every round, so it must be
fast, and an agent's author needs to be told exactly what is wrong with a line.
"""

import contextlib
import json
from collections.abc import Mapping
from fractions import Fraction
from typing import NoReturn

import attrs

from ..errors import BadInput, LimitExceeded
from ..game.answer_json import answer_from_json
from ..game.answers import as_level
from ..game.messages import AgentFault, Answer, Failure, FaultKind, Load, Role, Seen, Start, View
from ..loading.classes import WrongRole
from ..loading.spec import AgentSpec
from ..processes.ipc import json_line
from ..text import printable, short_repr
from .branching import Branch, Branches
from .python_agent import MAX_TRACEBACK_LENGTH
from .snapshots import NoExactAnswer

PROTOCOL = 1
END = b'{"type":"end"}\n'
# Not part of the public protocol: a search for worst cases sends these to Python agents' processes.
BRANCH = b"branch "
BULK = b"bulk "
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


def start_line(role: Role, start: Start, params: Mapping[str, object]) -> bytes:
    header = {"type": "start", "protocol": PROTOCOL, "role": role}
    rules = {"weights": start.rules.weights, "points": start.rules.points}
    return json_line({**header, **rules, "seed": start.seed, "params": params})


def view_line(view: View) -> bytes:
    """The message that tells an agent its view of a round, and asks for its answer."""
    if isinstance(view, int):
        return b'{"type":"request","point":%d}\n' % view
    if isinstance(view, tuple):
        return b'{"type":"request","point":%d,"level":%d}\n' % view
    if view is None:
        return b'{"type":"next"}\n'
    known = {"level": view.level} if view.servers is None else {"servers": view.servers}
    return json.dumps({"type": "next"} | known, separators=(",", ":")).encode() + b"\n"


def branch_line(state: int, view: View) -> bytes:
    """The message that asks the agent to answer `view` from the saved state with this number."""
    return BRANCH + b"%d " % state + view_line(view)


def parse_branch(line: bytes) -> tuple[int, View]:
    """The inverse of `branch_line`."""
    state, _, view = line.removeprefix(BRANCH).partition(b" ")
    return int(state), parse_view(view)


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
    raise NoExactAnswer(printable(str(reply.get("reason", "its copies gave no reply"))[:300]))


def bulk_line(views: list[View]) -> bytes:
    """The message that asks a player for answers to as many of these views as it can soon give."""
    return BULK + json.dumps(views).encode() + b"\n"


def parse_bulk(line: bytes) -> list[View]:
    """The inverse of `bulk_line`."""
    return [v if type(v) is int else tuple(v) for v in json.loads(line.removeprefix(BULK))]


def parse_bulk_reply(role: Role, reply: Mapping[str, object]) -> list[Answer]:
    if not (isinstance(answers := reply.get("answers"), list) and answers):
        raise AgentFault("protocol", f"expected answers, got {short_repr(reply)}")
    return [() if each == [] and role != "spc" else _answer(role, each) for each in answers]


def _answer(role: Role, value: object) -> Answer:
    return as_level(value) if role == "spc" else answer_from_json(role, {"moves": value})


def parse_view(line: bytes) -> View:
    """The inverse of `view_line`. The line comes from the harness, so it needs no checking."""
    fields, _ = _decode_json(line.decode())
    if "point" in fields:
        return (fields["point"], fields["level"]) if "level" in fields else int(fields["point"])
    if "servers" in fields:
        return Seen(tuple(fields["servers"]))
    return Seen(level=fields["level"]) if "level" in fields else None


def _reject_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not JSON")


_decode_json = json.JSONDecoder(parse_constant=_reject_constant).raw_decode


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
