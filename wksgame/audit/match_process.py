"""The process that plays one of the audit's matches, and logs what each seat is sent and answers.

Each match has a process to itself, started with the options of `play` as its arguments. So an agent
that searches the memory, the trace file or the command line finds only that match's secrets.
"""

import importlib
import json
from collections.abc import Iterator, Mapping
from contextlib import AbstractAsyncContextManager
from pathlib import Path

import attrs
import trio

from ..errors import BadInput
from ..game.answers import answer_fields, answer_from_json
from ..game.messages import AgentFault, Answer, End, Fault, Load, Ready, Role, Start, Statistics
from ..game.views import Window
from ..hosts.host import Host
from ..hosts.process_host import ProcessHost
from ..match.config import MatchConfig
from ..match.playing import hosts_for, play_hosted, referee_config_of, trace_of
from ..processes.ipc import json_line, reserve_standard_streams, unpickle_line

STOPPED = "stopped"  # Logged in place of each answer after an agent has failed or finished.


@attrs.frozen
class ComparisonJob:
    config: MatchConfig
    seeds: Mapping[Role, str]  # For seats that keep their seed although the match's has changed.
    scripts: Mapping[Role, str]  # Files of answers, to be played in place of the agents' own.
    play_twice: bool  # Only the second play is logged.


@attrs.define
class SeatLog:
    """What one seat was sent and answered, as text. Views and answers have an item per round."""

    seed: str = ""
    ready: Ready = attrs.Factory(Ready)
    setup: list[str] = attrs.Factory(list)  # The messages before the first round.
    views: list[str] = attrs.Factory(list)
    wire: list[str] = attrs.Factory(list)  # Lines sent to a process: the start, then one a round.
    own_answers: list[str] = attrs.Factory(list)  # What the agent answered.
    played_answers: list[str] = attrs.Factory(list)  # What the referee got, perhaps from a script.


@attrs.frozen
class MatchLog:
    seats: dict[Role, SeatLog]
    rounds: int
    fault: Fault | None


@attrs.frozen
class ComparisonReply:
    log: MatchLog | None
    refusal: str = ""  # Why the match can't be played, if there is no log.


def answer_json(role: Role, answer: Answer) -> str:
    return f"{{{answer_fields(role, answer)}}}"


class _RecordingHost:
    """Wraps a host and logs its seat. While a script lasts, the referee gets the script's answers.

    So the real agent runs and can be watched, while the other seats see the same as before.
    """

    may_have_drawn = True  # Whether the agent may have drawn a random number.

    def __init__(self, host: Host, role: Role, script: str | None) -> None:
        self._host, self._role = host, role
        self.clock, self.log, self.seat_log = host.clock, "", SeatLog()
        self._script = _script_lines(script)
        self._has_stopped = False

    def running(self) -> AbstractAsyncContextManager[None]:
        return self._host.running()

    async def load(self, message: Load) -> int | None:
        self.seat_log.setup.append(repr(message))
        return await self._host.load(message)

    async def start(self, message: Start) -> Ready:
        self.seat_log.setup.append(repr(message))
        self.seat_log.seed = message.seed
        if isinstance(self._host, ProcessHost):
            self._host.on_line_sent = lambda line: self.seat_log.wire.append(line.decode())
        self.seat_log.ready = await self._host.start(message)
        return self.seat_log.ready

    async def answer(self, window: Window, answers: list[Answer]) -> None:
        self.seat_log.views += map(repr, window.views())
        own_answers: list[Answer] = []
        failure = None
        if not self._has_stopped:
            try:
                await self._host.answer(window, own_answers)
            except (AgentFault, BadInput) as error:
                failure = error
            self._has_stopped = len(own_answers) < window.rounds
        self.seat_log.own_answers += [answer_json(self._role, answer) for answer in own_answers]
        self.seat_log.own_answers += [STOPPED] * (window.rounds - len(own_answers))
        for index in range(window.rounds):
            if line := next(self._script, None):
                answers.append(answer_from_json(self._role, json.loads(line)))
            elif index < len(own_answers):
                answers.append(own_answers[index])
            elif failure:
                raise failure
            elif self._role == "adversary":  # Only an adversary may finish early.
                return
            else:
                raise AgentFault("crash", "stopped in an earlier round")
            self.seat_log.played_answers.append(answer_json(self._role, answers[-1]))

    async def end(self, message: End) -> Statistics:
        return await self._host.end(message)


def _script_lines(path: str | None) -> Iterator[str]:
    """Read without a buffer, so that an agent can't find the later lines in memory."""
    if path:
        with Path(path).open("rb", buffering=0) as file:
            yield from map(bytes.decode, file)


async def _play(job: ComparisonJob) -> MatchLog:
    config = job.config
    trace = trace_of(config)
    referee_config = referee_config_of(config, trace)
    referee_config = attrs.evolve(referee_config, seeds={**referee_config.seeds, **job.seeds})
    hosts = hosts_for(config, trace, parent_arguments=["play", *config.arguments()])
    recorders = {role: _RecordingHost(hosts[role], role, job.scripts.get(role)) for role in hosts}
    result = await play_hosted(config, trace, referee_config, recorders)
    seats = {role: recorder.seat_log for role, recorder in recorders.items()}
    return MatchLog(seats, result.rounds, result.fault)


def main() -> None:
    incoming, outgoing = reserve_standard_streams()
    try:
        job = unpickle_line(incoming.readline(), ComparisonJob)
        if job.play_twice:
            trio.run(_play, job)
        reply = ComparisonReply(trio.run(_play, job))
    except BadInput as refusal:
        reply = ComparisonReply(None, str(refusal))
    outgoing.write(json_line(attrs.asdict(reply)))
    outgoing.flush()


if __name__ == "__main__":  # The pickled job's class is in the imported module, not in __main__.
    importlib.import_module(__spec__.name).main()
