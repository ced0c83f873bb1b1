"""The jobs that a tournament gives to its workers, and the messages that come back."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import attrs

from ..attacks.result import Attack
from ..attacks.witness import Witness
from ..match.config import MatchConfig
from ..match.result import Result
from ..processes.reads import FileAccess
from ..solvers.offline import Optimum


@attrs.frozen
class MatchJob:
    config: MatchConfig
    needs_optimum: bool
    known_optima: Mapping[str, Optimum]  # By the hash of the requests.


@attrs.frozen
class AttackJob:
    """A first attack or, given its result, a rematch against other contestants' `witnesses`."""

    config: MatchConfig  # Names the players to attack. A runner may change its paths or isolation.
    effort: float
    original_config: MatchConfig  # Never changed, since the result's command is made from it.
    first: Attack | None = None
    witnesses: Sequence[Witness] = ()


Job: TypeAlias = MatchJob | AttackJob


@attrs.frozen
class Heartbeat:
    """The worker is alive. If `playing` is false, no agent runs, and heartbeats may pause."""

    playing: bool


@attrs.frozen
class PlayedMatch:
    result: Result
    sequence: str | None = None  # The hash of the requests, if there is an optimum or a predictor.
    is_randomized: bool = True  # Whether some seat may have drawn a random number.


@attrs.frozen
class Refused:
    """The job can't be done, and that is not a forfeit."""

    reason: str
    seat: str | None = None  # The seat that declined to play, if any.


JobReply: TypeAlias = PlayedMatch | Attack | Refused


class JobResult(NamedTuple):
    reply: JobReply
    accesses: Sequence[FileAccess] = ()  # The files and other inputs that its agents accessed.
