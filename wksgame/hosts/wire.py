"""The JSON Lines protocol between the harness and an agent's process."""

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
from .python_agent import MESSAGE_LENGTH

PROTOCOL = 1
END = b'{"type":"end"}\n'
# An attack asks these of our own Python child. They are no part of the protocol.
BRANCH = b"branch "
HAS_DRAWN = b"drawn?\n"

_REFUSALS = {"limit": LimitExceeded, "role": WrongRole}
_REPORTED_KINDS: dict[str, FaultKind] = {"illegal": "illegal", "memory": "memory"}


@attrs.frozen
class LoadCommand:
    """The first line to a Python agent's process, which comes before the protocol itself."""

    spec: AgentSpec
    role: Role
    load: Load


def start_line(role: Role, start: Start, params: Mapping[str, object]) -> bytes:
    return json_line(
        {
            "type": "start",
            "protocol": PROTOCOL,
            "role": role,
            "weights": start.rules.weights,
            "points": start.rules.points,
            "seed": start.seed,
            "params": params,
        }
    )


def view_line(view: View) -> bytes:
    """The message that asks for an answer to `view`."""
    if isinstance(view, int):
        return b'{"type":"request","point":%d}\n' % view
    if isinstance(view, tuple):
        return b'{"type":"request","point":%d,"level":%d}\n' % view
    if view is None:
        return b'{"type":"next"}\n'
    known = {"level": view.level} if view.servers is None else {"servers": view.servers}
    return json.dumps({"type": "next"} | known, separators=(",", ":")).encode() + b"\n"


def branch_line(state: int, view: View) -> bytes:
    """Asks for an answer from one of the agent's snapshots."""
    return BRANCH + b"%d " % state + view_line(view)


def branch_from(line: bytes) -> tuple[int, View]:
    """The inverse of `branch_line`."""
    state, _, view = line.removeprefix(BRANCH).partition(b" ")
    return int(state), view_from(view)


def view_from(line: bytes) -> View:
    """The inverse of `view_line`. The line comes from the harness, so it needs no checking."""
    fields, _ = _scan(line.decode())
    if "point" in fields:
        return (fields["point"], fields["level"]) if "level" in fields else int(fields["point"])
    if "servers" in fields:
        return Seen(tuple(fields["servers"]))
    return Seen(level=fields["level"]) if "level" in fields else None


def _no_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not JSON")


_scan = json.JSONDecoder(parse_constant=_no_constant).raw_decode


def fields_from(line: bytes) -> dict[str, object]:
    """The JSON object on one trimmed line."""
    try:
        text = line.decode().removeprefix("\ufeff")
        fields, end = _scan(text)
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


def failure_in(fields: Mapping[str, object], *, may_refuse: bool) -> Failure | None:
    """The trouble that an agent's process reports of itself."""
    message = printable(str(fields.get("message", "no reason given"))[: MESSAGE_LENGTH + 400])
    if fields["type"] == "fault":
        return AgentFault(_REPORTED_KINDS.get(str(fields.get("kind")), "crash"), message)
    if fields["type"] != "refuse":
        return None
    refusal = _REFUSALS.get(str(fields.get("reason")), BadInput)
    if may_refuse or refusal is LimitExceeded:
        return refusal(" ".join(message.split()))
    return AgentFault("protocol", f"refused in the middle of the match: {message}")
