"""A match on trio: a task for each seat, joined to the referee by two channels and nothing else."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Protocol

import attrs
import trio

from ..errors import BadInput
from ..game.messages import (
    AgentFault,
    Answer,
    End,
    Fault,
    GameName,
    Load,
    Message,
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

_LARGEST_WINDOW = 1024  # Much larger windows measure slower.
_WINDOW_SECONDS = 0.1


@attrs.frozen
class RefereeConfig:
    """All that the referee knows of a match before it starts."""

    game: GameName
    weights: tuple[Exact, ...]
    points: int | None
    rounds: int
    seeds: Mapping[Role, str]
    window: int | None = None


@attrs.frozen
class Outcome:
    rules: Rules
    score: Score
    fault: Fault | None
    adaptive: bool = False
    statistics: Mapping[Role, Statistics] = attrs.Factory(dict)


class Spectator(Protocol):
    def begin(self, rules: Rules, adversary: Ready) -> Observer:
        """The rules are settled. Returns what should hear of each completed window."""


async def _seat(
    host: Host, inbox: trio.MemoryReceiveChannel[Message], outbox: trio.MemorySendChannel[Reply]
) -> None:
    async with host.running():
        async for message in inbox:
            reply = Reply()
            try:
                match message:
                    case Window():
                        answers: list[Answer] = []
                        reply.answers = answers
                        await host.answer(message.views, answers)
                    case Load():
                        reply.points = await host.load(message)
                    case Start():
                        reply.ready = await host.start(message)
                    case End():
                        reply.statistics = await host.end(message)
            except (AgentFault, BadInput) as trouble:
                reply.trouble = trouble
            outbox.send_nowait(reply)


class _Channels:
    """The referee's ends of the channels."""

    def __init__(self, nursery: trio.Nursery, hosts: Mapping[Role, Host]) -> None:
        self.send: dict[Role, trio.MemorySendChannel[Message]] = {}
        self.receive: dict[Role, trio.MemoryReceiveChannel[Reply]] = {}
        for role, host in hosts.items():
            # A seat has one message out at a time, so sending never has to wait.
            self.send[role], inbox = trio.open_memory_channel[Message](1)
            outbox, self.receive[role] = trio.open_memory_channel[Reply](1)
            nursery.start_soon(_seat, host, inbox, outbox, name=role)

    async def ask_all(
        self, messages: Mapping[Role, Message], round: int
    ) -> tuple[dict[Role, Reply], Fault | None]:
        """Every seat's reply, and the earliest seat's fault. Any seat's bad input is raised."""
        for role, message in messages.items():
            self.send[role].send_nowait(message)
        replies = {role: await self.receive[role].receive() for role in messages}
        fault = None
        for role, reply in replies.items():
            if isinstance(reply.trouble, BadInput):
                raise reply.trouble
            if reply.trouble and not fault:
                fault = Fault(role, reply.trouble.kind, round, str(reply.trouble))
        return replies, fault


@contextmanager
def plain_errors() -> Iterator[None]:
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
) -> Outcome:
    with plain_errors():
        async with trio.open_nursery() as nursery:
            outcome = await _officiate(config, _Channels(nursery, hosts), spectators)
            nursery.cancel_scope.cancel()
    return outcome


async def _officiate(
    config: RefereeConfig, channels: _Channels, spectators: Sequence[Spectator]
) -> Outcome:
    roles = list(channels.send)
    wishes, fault = await channels.ask_all(
        dict.fromkeys(roles, Load(config.weights, config.points)), 1
    )
    rules = rules_of(config.weights, wishes["adversary"].points or config.points)
    adversary = Ready()
    if not fault:
        starts = {role: Start(rules, config.seeds[role]) for role in roles}
        ready, fault = await channels.ask_all(starts, 1)
        adversary = ready["adversary"].ready
    observers = [spectator.begin(rules, adversary) for spectator in spectators]
    referee = Referee(config.game, rules, config.rounds, adversary, observers)
    if fault:
        return Outcome(rules, referee.score, fault, adversary.adaptive)

    await _play_rounds(referee, channels, 1 if adversary.adaptive else config.window)
    if referee.refusal:
        raise referee.refusal
    if fault := referee.fault:
        if fault.kind == "illegal":
            # An answer that nobody asked for passes for the next one, and shows only at the end.
            _, stray = await channels.ask_all({fault.seat: End(forfeited=True)}, fault.round)
            fault = stray or fault
        return Outcome(rules, referee.score, fault, adversary.adaptive)
    reports, fault = await channels.ask_all(dict.fromkeys(roles, End()), referee.score.rounds or 1)
    statistics = {role: reply.statistics for role, reply in reports.items() if reply.statistics}
    return Outcome(rules, referee.score, fault, adversary.adaptive, statistics)


async def _play_rounds(referee: Referee, channels: _Channels, fixed_window: int | None) -> None:
    """Seats think one at a time, so none is slowed, or charged, by another.

    Unless it is fixed, the window grows while rounds are quick. Slow agents keep it small, so
    progress shows and little is played past an illegal answer.
    """
    window, last_start = fixed_window or 1, -math.inf
    while role := referee.turn:
        if role == "adversary" and not fixed_window:
            quick = trio.current_time() - last_start < _WINDOW_SECONDS
            window = min(2 * window, _LARGEST_WINDOW) if quick else max(window // 2, 1)
            last_start = trio.current_time()
        channels.send[role].send_nowait(Window(referee.views(window)))
        reply = await channels.receive[role].receive()
        referee.judge(reply.answers, reply.trouble)
