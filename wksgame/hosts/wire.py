"""The JSON Lines protocol between the harness and an agent's process.

Lines are built and parsed by hand and not by cattrs: this code runs in every round, so it must be
fast, and an agent's author needs to be told exactly what is wrong with a line.
"""

import json
from collections.abc import Mapping
from typing import NoReturn

import attrs

from ..errors import BadInput, LimitExceeded
from ..game.messages import AgentFault, Failure, FaultKind, Load, Role, Seen, Start, View
from ..loading.classes import WrongRole
from ..loading.spec import AgentSpec
from ..processes.ipc import json_line
from ..text import printable, short_repr
from .python_agent import MAX_TRACEBACK_LENGTH

PROTOCOL = 1
END = b'{"type":"end"}\n'
# Not part of the public protocol: a search for worst cases sends these to Python agents' processes.
BRANCH = b"branch "
HAS_DRAWN = b"drawn?\n"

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
