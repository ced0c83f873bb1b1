"""The process that plays one twin, with a tap on every seat.

Each twin has a process to itself, started with the options of `play` as its arguments, so that its
memory, its trace file and its command line all hold that twin's secrets and no other's.
"""

import importlib
import json
from collections.abc import Iterator, Mapping
from contextlib import AbstractAsyncContextManager
from pathlib import Path

import attrs
import trio

from ..errors import BadInput
from ..game.messages import (
    AgentFault,
    Answer,
    End,
    Fault,
    Load,
    Ready,
    Role,
    Start,
    Statistics,
    View,
)
from ..game.transcript import answer_fields, answer_from
from ..hosts.host import Host
from ..hosts.process_host import ProcessHost
from ..match.config import MatchConfig
from ..match.playing import hosts_for, play_hosted, referee_config_of, trace_of
from ..processes.ipc import json_line, private_streams, unpickle_line


@attrs.frozen
class Order:
    config: MatchConfig
    seeds: Mapping[Role, str]  # For seats that keep their seed although the match's has changed.
    scripts: Mapping[Role, str]  # Files of answers, to be played in place of the seats' own.
    after_a_rehearsal: bool


@attrs.define
class SeatLog:
    """`briefing` is what came before the rounds. The other lists have an entry for each round."""

    seed: str = ""
    adaptive: bool = False
    briefing: list[str] = attrs.Factory(list)
    heard: list[str] = attrs.Factory(list)
    wire: list[str] = attrs.Factory(list)  # For a process: the start line, then one for each round.
    own: list[str] = attrs.Factory(list)
    played: list[str] = attrs.Factory(list)


@attrs.frozen
class Played:
    """What came of one twin."""

    seats: dict[Role, SeatLog]
    rounds: int
    points: int
    fault: Fault | None


class _Tap:
    """Records what a seat hears and answers. While its script lasts, the referee gets that instead.

    So the real agent runs and can be watched, while the other seats hear what they did before.
    """

    may_have_drawn = True

    def __init__(self, host: Host, role: Role, script: str | None) -> None:
        self._host, self._role = host, role
        self.clock, self.log, self.seen = host.clock, "", SeatLog()
        self._script = _lines(script)
        self._has_stopped = False

    def running(self) -> AbstractAsyncContextManager[None]:
        return self._host.running()

    async def load(self, message: Load) -> int | None:
        self.seen.briefing.append(repr(message))
        return await self._host.load(message)

    async def start(self, message: Start) -> Ready:
        self.seen.briefing.append(repr(message))
        self.seen.seed = message.seed
        if isinstance(self._host, ProcessHost):
            self._host.wiretap = lambda line: self.seen.wire.append(line.decode())
        ready = await self._host.start(message)
        self.seen.adaptive = ready.adaptive
        return ready

    async def answer(self, views: list[View], answers: list[Answer]) -> None:
        self.seen.heard += map(repr, views)
        own: list[Answer] = []
        failure = None
        if not self._has_stopped:
            try:
                await self._host.answer(views, own)
            except (AgentFault, BadInput) as error:
                failure = error
            self._has_stopped = len(own) < len(views)
        self.seen.own += map(self._text, own)
        self.seen.own += ["stopped"] * (len(views) - len(own))
        for at in range(len(views)):
            if line := next(self._script, None):
                answers.append(answer_from(self._role, json.loads(line)))
            elif at < len(own):
                answers.append(own[at])
            elif failure:
                raise failure
            elif self._role == "adversary":
                return
            else:
                raise AgentFault("crash", "stopped in an earlier round")
            self.seen.played.append(self._text(answers[-1]))

    def _text(self, answer: Answer) -> str:
        return f"{{{answer_fields(self._role, answer)}}}"

    async def end(self, message: End) -> Statistics:
        return await self._host.end(message)


def _lines(path: str | None) -> Iterator[str]:
    """Read as needed, so that the script's future isn't lying in memory for an agent to find."""
    if path:
        with Path(path).open("rb", buffering=0) as file:
            yield from map(bytes.decode, file)


async def _play(order: Order) -> Played:
    config = order.config
    trace = trace_of(config)
    referee_config = referee_config_of(config, trace)
    referee_config = attrs.evolve(referee_config, seeds={**referee_config.seeds, **order.seeds})
    hosts = hosts_for(config, trace, parent_arguments=["play", *config.arguments()])
    taps = {role: _Tap(host, role, order.scripts.get(role)) for role, host in hosts.items()}
    result = await play_hosted(config, trace, referee_config, taps)
    seats = {role: tap.seen for role, tap in taps.items()}
    return Played(seats, result.rounds, result.points, result.fault)


def main() -> None:
    incoming, outgoing = private_streams()
    try:
        order = unpickle_line(incoming.readline(), Order)
        if order.after_a_rehearsal:
            trio.run(_play, order)
        reply = attrs.asdict(trio.run(_play, order))
    except BadInput as refusal:
        reply = {"refused": str(refusal)}
    outgoing.write(json_line(reply))
    outgoing.flush()


if __name__ == "__main__":
    importlib.import_module(__spec__.name).main()  # Its classes must be those that orders name.
