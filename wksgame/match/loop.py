"""The main loop of a match: a trio task that asks each seat in turn and has the referee judge.

A host runs one seat's agent. A window is a batch of rounds that is sent to a seat as one message.
"""

import math
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Protocol

import attrs
import trio

from ..game.messages import (
    AgentFault,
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
    Window,
)
from ..game.referee import Observer, Referee
from ..game.score import Score
from ..hosts.host import Host
from ..model.exact import Exact
from ..model.rules import Rules, rules_of
from .seats import Channels

_LARGEST_WINDOW = 1024  # Much larger windows measure slower.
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


@attrs.frozen
class MatchOutcome:
    rules: Rules
    score: Score
    fault: Fault | None
    adaptive: bool = False
    statistics: Mapping[Role, Statistics] = attrs.Factory(dict)


class Spectator(Protocol):
    def begin(self, rules: Rules, adversary: Ready) -> Observer:
        """Called once the rules are settled. Returns the callback for each completed window."""


def _fault_of(role: Role, failure: Failure, round: int, must_finish: Collection[Role]) -> Fault:
    """The forfeit for a failure. If the agent declined the match and may do so, raise instead."""
    if isinstance(failure, AgentFault):
        return Fault(role, failure.kind, round, str(failure))
    if role in must_finish:
        return Fault(role, "protocol", round, f"refused in the middle of the match: {failure}")
    failure.seat = role
    raise failure


def _first_fault(
    replies: Mapping[Role, Reply], round: int = 1, must_finish: Collection[Role] = ()
) -> Fault | None:
    failures = ((role, reply.failure) for role, reply in replies.items() if reply.failure)
    faults = [_fault_of(role, failure, round, must_finish) for role, failure in failures]
    return faults[0] if faults else None


@contextmanager
def unwrap_exception_groups() -> Iterator[None]:
    """Callers expect to catch Ctrl-C, or else the first error, as itself and not in a group."""
    try:
        yield
    except BaseExceptionGroup as group:
        error: BaseException = group.subgroup(KeyboardInterrupt) or group
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        raise error from error.__cause__


async def run_match(
    config: RefereeConfig, hosts: Mapping[Role, Host], spectators: Sequence[Spectator] = ()
) -> MatchOutcome:
    with unwrap_exception_groups(), ExitStack() as files:
        spool = files.enter_context(tempfile.TemporaryFile()) if config.pregenerate else None
        async with trio.open_nursery() as nursery:
            outcome = await _play_match(config, Channels(nursery, hosts, spool), spectators)
            nursery.cancel_scope.cancel()
    return outcome


async def _get_ready(
    config: RefereeConfig, channels: Channels
) -> tuple[Rules, Ready, Fault | None]:
    """Load and build the agents. Returns the rules, the adversary's `Ready`, and any fault."""
    roles, load = channels.roles, Load(config.weights, config.points)
    rules, adversary, fault = None, Ready(), None
    for seats in (roles[:1], roles[1:]) if config.pregenerate else (roles,):
        loaded = await channels.ask_all(dict.fromkeys(seats, load))
        load_fault = _first_fault(loaded)  # Raises for a bad player even if the adversary failed.
        rules = rules or rules_of(config.weights, loaded["adversary"].points or config.points)
        if not (fault := fault or load_fault):
            ready = await channels.ask_all({r: Start(rules, config.seeds[r]) for r in seats})
            fault = _first_fault(ready)
            if "adversary" in seats:
                adversary = ready["adversary"].ready
                if not (fault or adversary.adaptive):
                    await channels.pregenerate(config.rounds)
    assert rules
    return rules, adversary, fault


async def _play_match(
    config: RefereeConfig, channels: Channels, spectators: Sequence[Spectator]
) -> MatchOutcome:
    rules, adversary, fault = await _get_ready(config, channels)
    observers = [spectator.begin(rules, adversary) for spectator in spectators]
    referee = Referee(config.game, rules, config.rounds, adversary, observers)
    if fault:
        return MatchOutcome(rules, referee.score, fault, adversary.adaptive)

    await _play_rounds(referee, channels, 1 if adversary.adaptive else config.window)
    fault, played = referee.fault, referee.score.rounds
    must_finish = config.must_finish if played else ()
    if referee.refusal:
        if not referee.refused_by:
            raise referee.refusal
        fault = _fault_of(referee.refused_by, referee.refusal, played + 1, must_finish)
    if fault and fault.kind == "illegal":
        # A stray line from an agent is taken for its next answer, which may then look illegal.
        # Ending the agent shows whether a line is left over, and so which fault to report.
        end_replies = await channels.end([fault.seat], End(forfeited=True))
        stray = _first_fault(end_replies, fault.round, [fault.seat])
        fault = stray if stray and stray.kind == "protocol" else fault
    if fault:
        return MatchOutcome(rules, referee.score, fault, adversary.adaptive)
    reports = await channels.end(channels.roles, End())
    fault = _first_fault(reports, played or 1, must_finish)
    statistics = {role: reply.statistics for role, reply in reports.items() if reply.statistics}
    return MatchOutcome(rules, referee.score, fault, adversary.adaptive, statistics)


async def _play_rounds(referee: Referee, channels: Channels, fixed_window: int | None) -> None:
    """Seats think one at a time, so that no seat's load runs down another's clock.

    Unless fixed, the window grows while rounds are quick. Slow agents keep the window small, so
    progress shows and little is played past an illegal answer.
    """
    window, last_start = fixed_window or 1, -math.inf
    while role := referee.turn:
        if role == "adversary" and not fixed_window:
            quick = trio.current_time() - last_start < _WINDOW_SECONDS
            window = min(2 * window, _LARGEST_WINDOW) if quick else max(window // 2, 1)
            last_start = trio.current_time()
        views = referee.views(window)
        if role == "adversary" and channels.pregenerated:
            reply = channels.pregenerated.reply(len(views))
        else:
            channels.send[role].send_nowait(Window(views))
            reply = await channels.receive[role].receive()
        referee.judge(reply.answers, reply.failure, has_left=reply.has_left)
