"""The child process that runs one Python agent, and answers the harness's messages for it.

This process must start quickly and stay small, so it decodes messages without importing cattrs.
"""

import contextlib
import functools
import json
import os
import sys
import time
from typing import IO

import attrs
import numpy.random  # noqa: F401 - the fork server then imports it once for all its forks

from ..game.answers import AdversaryDone, answer_fields, round_to_json
from ..game.messages import AgentFault, Answer, Role, Start
from ..game.views import Window
from ..model.exact import from_json
from ..model.rules import Rules
from ..processes import reads
from ..processes.ipc import json_line, reserve_standard_streams, unpickle_line
from . import wire
from .branching import Brancher, DrawsDirectly
from .python_agent import PythonAgent, failure_from, forbid_breakpoints
from .snapshots import NoExactAnswer


def _track_reads() -> None:
    reads.start_tracking(reads.stderr_reporter())


class _AgentServer:
    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing = incoming, outgoing
        self._may_refuse = True  # Until its first answer, an agent may decline the match.
        self._brancher: Brancher | None = None

    def _send(self, line: bytes) -> None:
        self._outgoing.write(line)
        self._outgoing.flush()

    def run(self) -> None:
        try:
            command = unpickle_line(self._incoming.readline(), wire.LoadCommand, _track_reads)
            agent, role = PythonAgent(command.spec, command.role), command.role
            self._send(json_line({"type": "loaded", "points": agent.universe(command.load)}))
            if agent.is_async:
                import trio

                trio.run(self._play, agent, role)
            else:
                # With a synchronous agent `_play` never suspends, so it can run without trio.
                with contextlib.suppress(StopIteration):
                    self._play(agent, role).send(None)
        except BaseException as error:
            self._send(wire.failure_line(failure_from(error, may_refuse=self._may_refuse)))

    async def _play(self, agent: PythonAgent, role: Role) -> None:
        start = from_json(self._incoming.readline())
        ready = agent.start(Start(Rules(start["weights"], start["points"]), start["seed"]))
        self._send(json_line({"type": "ready", **attrs.asdict(ready)}))
        for line in self._incoming:
            if line == wire.END:
                self._may_refuse = False
                values, drawn = agent.statistics(), agent.has_drawn()
                self._send(json_line({"type": "statistics", "values": values, "drawn": drawn}))
                return
            if line == wire.HAS_DRAWN:
                self._send(json_line({"drawn": agent.has_drawn()}))
                continue
            if line.startswith(wire.PICKLED):
                match wire.parse_command(line):
                    case wire.BranchCommand(state, window):
                        self._send(await self._branch(agent, state, window))
                    case wire.BulkCommand(window):
                        self._send(await self._bulk(agent, window))
                continue
            try:
                [view] = agent.inputs(wire.parse_view(role, line))
                answer = await _answer(agent, view)
            except AdversaryDone:
                self._send(b'{"done":true}\n')
                continue
            try:
                self._send(f"{{{answer_fields(role, answer)}}}\n".encode())
            except ValueError:
                raise AgentFault("illegal", "answered with a number too long to write") from None
            self._may_refuse = False

    async def _branch(self, agent: PythonAgent, state: int, window: Window) -> bytes:
        """For an attack: list what the agent can do in one of its saved states."""
        self._brancher = self._brancher or Brancher(agent, functools.partial(_answer, agent))
        try:
            return wire.branches_line(await self._brancher.branches(state, window))
        except NoExactAnswer as reason:
            return json_line(
                {"reason": str(reason), "draws_directly": type(reason) is DrawsDirectly}
            )

    async def _bulk(self, agent: PythonAgent, window: Window) -> bytes:
        """For an attack: answer many views in one reply."""
        answers, until = [], time.monotonic() + wire.BULK_SECONDS
        for view in agent.inputs(window):
            answer = await _answer(agent, view)
            answers.append(round_to_json(answer) if isinstance(answer, float) else answer)
            self._may_refuse = False
            if time.monotonic() > until:
                break
        return json.dumps({"answers": answers}).encode() + b"\n"


async def _answer(agent: PythonAgent, view: object) -> Answer:
    return agent.convert(await agent.act_async(view) if agent.is_async else agent.act(view))


def main() -> None:
    forbid_breakpoints()
    _AgentServer(*reserve_standard_streams()).run()
    sys.stderr.flush()
    os._exit(0)  # The harness kills this process once its output ends, so cleanup is wasted time.


if __name__ == "__main__":
    main()
