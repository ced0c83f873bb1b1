"""Messages between the harness and its own Python child processes, one message a line.

The harness sends pickles. A child replies only in JSON, since it may be running an agent's code,
and unpickling its reply would let that code into the harness.
"""

import base64
import json
import os
import pickle
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import IO, TypeVar

from ..errors import BadInput
from ..model.exact import to_json

_Message = TypeVar("_Message")


def json_line(fields: Mapping[str, object]) -> bytes:
    return to_json(fields).encode() + b"\n"


def pickled(value: object) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise BadInput(f"an agent or parameter can't be sent to a process: {error}") from None


def pickle_line(
    message: object, *, track_reads: bool = False, import_first: Sequence[str] = ()
) -> bytes:
    """Encode a message for a child.

    `track_reads` asks the child to report the files that it reads. The child puts the folders in
    `import_first` at the front of its import path.
    """
    packed = base64.b64encode(pickled(message)).decode()
    paths = {"first": list(import_first), "path": list(map(str, sys.path))}
    return json_line({**paths, "pickle": packed, "watched": track_reads})


def unpickle_line(
    line: bytes, kind: type[_Message], start_tracking: Callable[[], None] | None = None
) -> _Message:
    """Decode a `pickle_line` in the child, and add the harness's import path to the child's.

    If reads are to be tracked, `start_tracking` runs first, as unpickling may import an agent.
    """
    fields = json.loads(line)  # A few plain fields don't justify importing cattrs in every child.
    sys.path[:0] = [entry for entry in fields["first"] if entry not in sys.path]
    sys.path += [entry for entry in fields["path"] if entry not in sys.path]
    if start_tracking and fields["watched"]:
        start_tracking()
    message = pickle.loads(base64.b64decode(fields["pickle"]))
    assert isinstance(message, kind)
    return message


def reserve_standard_streams() -> tuple[IO[bytes], IO[bytes]]:
    """Reserve standard input and output for messages. What an agent prints then goes to stderr."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return incoming, outgoing
