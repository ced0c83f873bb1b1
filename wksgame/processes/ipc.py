"""How the harness talks to its own Python children: pickles down, and only JSON back."""

import base64
import json
import os
import pickle
import sys
from collections.abc import Callable, Mapping
from typing import IO, TypeVar

from ..errors import BadInput
from ..model.exact import to_json

_Order = TypeVar("_Order")


def json_line(fields: Mapping[str, object]) -> bytes:
    """A JSON object on a line of its own."""
    return to_json(fields).encode() + b"\n"


def pickle_line(order: object, *, watched: bool = False) -> bytes:
    """Python objects for a process of our own. Pickles only ever travel away from the harness."""
    import cloudpickle

    try:
        packed = base64.b64encode(cloudpickle.dumps(order)).decode()
    except Exception as error:
        raise BadInput(f"an agent or parameter can't be sent to a process: {error}") from None
    return json_line(
        {"path": [str(entry) for entry in sys.path], "order": packed, "watched": watched}
    )


def unpickle_line(
    line: bytes, kind: type[_Order], watch: Callable[[], None] | None = None
) -> _Order:
    """The inverse of `pickle_line`, in the child. It also takes on the harness's import path.

    For a watched order it calls `watch` first, since unpickling may import an agent's code.
    """
    fields = json.loads(line)
    sys.path += [entry for entry in fields["path"] if entry not in sys.path]
    if watch and fields["watched"]:
        watch()
    order = pickle.loads(base64.b64decode(fields["order"]))
    assert isinstance(order, kind)
    return order


def private_streams() -> tuple[IO[bytes], IO[bytes]]:
    """Take standard input and output for the protocol, so whatever an agent prints is its log."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return incoming, outgoing
