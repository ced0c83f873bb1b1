"""The trio form of a session: the referee's task, which asks each seat's task for its answers."""

import contextlib
import itertools
import math
import tempfile
from collections.abc import AsyncIterator, Collection, Iterator, Mapping, Sequence

import attrs
import trio

from ..errors import unwrap_exception_groups
from ..game.messages import (
    AgentFault,
    Answer,
    End,
    Failure,
    Fault,
    GameName,
    Load,
    Ready,
    Reply,
    Role,
    Start,
    Statistics,
)
from ..game.session import LARGEST_WINDOW, Session, Spectator
from ..game.views import Seats, Views, seats_of
from ..hosts.host import Host
from ..model.exact import Exact
from ..model.rules import Rules, rules_of
from .seats import Channels

_WINDOW_SECONDS = 0.1  # The window doubles while it plays faster than this, and otherwise halves.


@attrs.frozen
class RefereeConfig:
    """All that the referee knows of a match before it starts."""

    game: GameName
    weights: tuple[Exact, ...]
    points: int | None
    rounds: int
    seeds: Mapping[Role, str]
    window: int | None = None
    pregenerate: bool = False  # Whether a non-adaptive adversary finishes before the players start.
    must_finish: Collection[Role] = ()  # Seats that forfeit if they decline after the first round.
    views: Views = attrs.Factory(dict)


class TrioSession(Session):
    """A match between agents, which `open_session` starts. `fault` is set once a seat forfeits.

    Its methods raise `BadInput` if an agent declines the match, or a limit is passed.
    """

    def __init__(
        self,
        config: RefereeConfig,
        channels: Channels,
        rules: Rules,
        seats: Seats,
        adversary: Ready,
        spectators: Sequence[Spectator],
    ) -> None:
        super().__init__(rules, seats, config.rounds, spectators, reveals=adversary.reveals)
        self.adaptive = adversary.adaptive
        self._config, self._channels = config, channels
        self.fault: Fault | None = None
        self.statistics: dict[Role, Statistics] = {}

    async def play_window(self, size: int, requests: Iterator[Answer] | None = None) -> None:
        """Play up to `size` rounds. A caller that is the adversary itself gives the `requests`.

        Seats think one at a time, so that no seat's load runs down another's clock.
        """
        referee, played = self.referee, self.referee.score.rounds
        while referee.turn and referee.score.rounds == played:
            window = referee.window(size)
            if requests is not None and window.role == "adversary":
                reply = Reply(answers=list(itertools.islice(requests, window.rounds)))
            else:
                reply = await self._channels.ask(window)
            referee.judge(reply.answers, reply.failure, has_left=reply.has_left)
        if referee.turn:  # An adversary that is ahead may have failed in a round still to come.
            return
        self.fault = referee.fault
        if refusal := referee.refusal:
            if not referee.refused_by:
                raise refusal
            next_round = referee.score.rounds + 1
            self.fault = _fault_of(referee.refused_by, refusal, next_round, self._must_finish)

    async def play_to_the_end(self) -> None:
        """Unless it is fixed, the window grows while rounds are quick. Slow agents keep it small,
        so progress shows and little is played past an illegal answer."""
        fixed = 1 if self.adaptive else self._config.window
        size, last_start = fixed or 1, -math.inf
        if self.fault:
            return
        while self.referee.turn:
            if not fixed:
                quick = trio.current_time() - last_start < _WINDOW_SECONDS
                size = min(2 * size, LARGEST_WINDOW) if quick else max(size // 2, 1)
                last_start = trio.current_time()
            await self.play_window(size)
        await self._end()

    @property
    def _must_finish(self) -> Collection[Role]:
        return self._config.must_finish if self.referee.score.rounds else ()

    async def _end(self) -> None:
        channels = self._channels
        if not (fault := self.fault):
            reports = await channels.end(channels.roles, End())
            self.fault = _first_fault(reports, self.referee.score.rounds or 1, self._must_finish)
            self.statistics = {role: r.statistics for role, r in reports.items() if r.statistics}
        elif fault.kind == "illegal":
            # A stray line from an agent is taken for its next answer, which may then look illegal.
            # Ending the agent shows whether a line is left over, and so which fault to report.
            replies = await channels.end([fault.seat], End(forfeited=True))
            stray = _first_fault(replies, fault.round, [fault.seat])
            self.fault = stray if stray and stray.kind == "protocol" else fault


@contextlib.asynccontextmanager
async def open_session(
    config: RefereeConfig, hosts: Mapping[Role, Host], spectators: Sequence[Spectator] = ()
) -> AsyncIterator[TrioSession]:
    """Start a task for each of the `hosts`, and get their agents ready to play.

    Without a host for the adversary, the caller gives the requests to `play_window`.
    """
    with unwrap_exception_groups(), contextlib.ExitStack() as files:
        spool = files.enter_context(tempfile.TemporaryFile()) if config.pregenerate else None
        async with trio.open_nursery() as nursery:
            channels = Channels(nursery, hosts, spool)
            rules, ready, fault = await _get_ready(config, channels)
            # An agent that failed to start has not said what it needs, so no view can be checked.
            adversary = ready.get("adversary", Ready())
            asked = {**dict.fromkeys(hosts, Ready()), "adversary": adversary} if fault else ready
            seats = seats_of(config.game, asked, None if fault else config.views)
            session = TrioSession(config, channels, rules, seats, adversary, spectators)
            session.fault = fault
            yield session
            nursery.cancel_scope.cancel()


async def _get_ready(
    config: RefereeConfig, channels: Channels
) -> tuple[Rules, dict[Role, Ready], Fault | None]:
    """Load and build the agents. Returns the rules, each agent's `Ready`, and any fault."""
    roles, load = channels.roles, Load(config.weights, config.points)
    rules, ready, fault = None, dict[Role, Ready](), None
    for seats in (roles[:1], roles[1:]) if config.pregenerate else (roles,):
        loaded = await channels.ask_all(dict.fromkeys(seats, load))
        load_fault = _first_fault(loaded)  # Raises for a bad player even if the adversary failed.
        wanted = loaded.get("adversary", Reply()).points
        rules = rules or rules_of(config.weights, wanted or config.points)
        if not (fault := fault or load_fault):
            started = await channels.ask_all({r: Start(rules, config.seeds[r]) for r in seats})
            fault = _first_fault(started)
            ready |= {role: reply.ready for role, reply in started.items()}
            if "adversary" in seats and not (fault or ready["adversary"].adaptive):
                await channels.pregenerate(config.rounds)
    assert rules
    return rules, ready, fault


def _first_fault(
    replies: Mapping[Role, Reply], round: int = 1, must_finish: Collection[Role] = ()
) -> Fault | None:
    failures = ((role, reply.failure) for role, reply in replies.items() if reply.failure)
    faults = [_fault_of(role, failure, round, must_finish) for role, failure in failures]
    return faults[0] if faults else None


def _fault_of(role: Role, failure: Failure, round: int, must_finish: Collection[Role]) -> Fault:
    """The forfeit for a failure. If the agent declined the match and may do so, raise instead."""
    if isinstance(failure, AgentFault):
        return Fault(role, failure.kind, round, str(failure))
    if role in must_finish:
        return Fault(role, "protocol", round, f"refused in the middle of the match: {failure}")
    failure.seat = role
    raise failure
