"""The types that all of a match shares: games, roles, faults, and the referee's messages.

A seat is one role's place in a match. The adversary requests points. `spc` answers each with a
level, the number of lightest servers that may move, and `rsp` then moves real servers. `wks` moves
real servers with no levels to guide it. A predictor, if there is one, tells those players when it
expects the requested point again.
"""

import sys
from collections.abc import Callable, Sequence
from typing import Literal, TypeAlias, get_args

import attrs

from ..errors import BadInput
from ..model.exact import Exact
from ..model.rules import Request, Rules
from ..text import encodable

Role: TypeAlias = Literal["adversary", "predictor", "spc", "rsp", "wks"]
GameName: TypeAlias = Literal["composed", "spc", "rsp", "wks"]
FaultKind: TypeAlias = Literal["illegal", "crash", "timeout", "protocol", "memory"]
Statistics: TypeAlias = dict[str, int | float | list[int | float]]

ROLES: tuple[Role, ...] = get_args(Role)
ENDLESS = sys.maxsize  # As a number of rounds.
# The roles that decide which game is played.
GAME_ROLES: tuple[Role, ...] = tuple(role for role in ROLES if role != "predictor")

# A stored fault has only a message, so these phrases in it are part of the stored formats.
ENDED_EARLY = "instead of answering"  # Ends the first line, if the agent's process has ended.
LOG_HEADING = "The end of its log:\n"


MovePairs: TypeAlias = tuple[tuple[int, int], ...]  # (server, point) pairs, sorted by server.

# An adversary answers with a point or a `Request`, a predictor with a float, `spc` with a level,
# and the others with moves.
Answer: TypeAlias = int | float | Request | MovePairs


@attrs.define
class Played:
    """The answers in some completed rounds. A list that the match lacks is empty."""

    points: list[int]
    levels: list[int]
    moves: list[MovePairs]
    predictions: list[float]

    def first(self, rounds: int) -> "Played":
        return Played(*(answers[:rounds] for answers in attrs.astuple(self, recurse=False)))


Observer: TypeAlias = Callable[[Played], None]


@attrs.frozen
class Fault:
    """Why a seat forfeited. Rounds count from 1, and a failure to start counts as round 1."""

    seat: Role
    kind: FaultKind
    round: int
    message: str = attrs.field(converter=encodable)

    @property
    def headline(self) -> str:
        """The message without the traceback or log that may follow its first line."""
        return self.message.partition("\n")[0]


class AgentFault(Exception):
    """An agent broke a rule. The code that catches this adds the seat and the round."""

    def __init__(self, kind: FaultKind, message: str) -> None:
        super().__init__(message)
        self.kind: FaultKind = kind


class PlayerLeft(Exception):
    """A person has stopped playing. The match ends without a forfeit, after its complete rounds."""


# A fault is a forfeit. Bad input, such as an agent declining the rules, means there is no result.
Failure: TypeAlias = AgentFault | BadInput


@attrs.frozen
class Load:
    """Load the agent. An adversary may reply with the number of points that it plays on."""

    weights: tuple[Exact, ...]
    points: int | None


@attrs.frozen
class Start:
    """Build the agent. The reply is `Ready`."""

    rules: Rules
    seed: str


@attrs.frozen
class Ready:
    adaptive: bool = False
    # Whether an adversary's requests carry levels. None leaves that to its first request to show.
    reveals: bool | None = None
    truth: bool = False  # Whether a predictor asks for the true round.
    needs_prediction: bool = False
    declines_delay: bool = False


@attrs.frozen
class End:
    """The match is over. The reply holds the agent's statistics."""

    forfeited: bool = False


@attrs.define
class Reply:
    """A seat's reply, with a field for each kind of message, and any failure that cut it short."""

    points: int | None = None
    ready: Ready = Ready()
    answers: Sequence[Answer] = ()
    statistics: Statistics | None = None
    failure: Failure | None = None
    has_left: bool = False  # Whether `PlayerLeft` cut the answers short.
