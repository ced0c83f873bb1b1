"""The jobs that a tournament gives to its workers, and the messages that come back."""

from collections.abc import Mapping
from typing import TypeAlias

import attrs

from ..attacks.result import Attack
from ..game.result import Result
from ..match.config import MatchConfig
from ..solvers.offline import Optimum


@attrs.frozen
class MatchJob:
    """A match to play, and whether to score it by the optimum."""

    config: MatchConfig
    opt: bool
    known_optima: Mapping[str, Optimum]  # By the hash of the requests.


@attrs.frozen
class AttackJob:
    """An attack on the players of `config`. A runner may adapt that, but not `as_given`."""

    config: MatchConfig
    effort: float
    as_given: MatchConfig


Job: TypeAlias = MatchJob | AttackJob


@attrs.frozen
class Heartbeat:
    """The worker is alive. While it isn't `playing`, no agent runs, and it may be silent."""

    playing: bool


@attrs.frozen
class PlayedMatch:
    """A match's result, and the hash of its requests if it has an optimum."""

    result: Result
    sequence: str | None = None
    is_randomized: bool = True  # Whether some seat may have drawn a random number.


@attrs.frozen
class Refused:
    """The job can't be done, through nobody's fault."""

    reason: str
    seat: str | None = None  # The one that declined, if one did.


JobReply: TypeAlias = PlayedMatch | Attack | Refused


@attrs.frozen
class InputsRead:
    """What the job's agents looked at. It comes before the reply."""

    notes: list[str]


WorkerMessage: TypeAlias = Heartbeat | InputsRead | JobReply
