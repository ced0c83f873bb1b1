"""A trio task for each seat (role), joined to the referee by two channels and nothing else."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from typing import IO, TypeAlias

import trio

from ..errors import BadInput
from ..game.messages import (
    AgentFault,
    Answer,
    End,
    Failure,
    Load,
    PlayerLeft,
    Reply,
    Role,
    Start,
)
from ..game.session import LARGEST_WINDOW
from ..game.views import Window
from ..hosts.host import Host
from ..model.rules import Request

Message: TypeAlias = Load | Start | Window | End


async def _run_seat(
    host: Host, inbox: trio.MemoryReceiveChannel[Message], outbox: trio.MemorySendChannel[Reply]
) -> None:
    """Pass each of the referee's messages to the host, which runs the agent, and reply."""
    async with host.running():
        while True:  # Until the match cancels this task.
            message = await inbox.receive()
            reply = Reply()
            try:
                if isinstance(message, Window):
                    answers: list[Answer] = []
                    reply.answers = answers
                    await host.answer(message, answers)
                elif isinstance(message, Load):
                    reply.points = await host.load(message)
                elif isinstance(message, Start):
                    reply.ready = await host.start(message)
                else:
                    reply.statistics = await host.end(message)
            except (AgentFault, BadInput) as failure:
                reply.failure = failure
            except PlayerLeft:
                reply.has_left = True
            outbox.send_nowait(reply)


class Channels:
    """The referee's ends of the channels. `spool` is a file for pregenerated requests."""

    def __init__(
        self, nursery: trio.Nursery, hosts: Mapping[Role, Host], spool: IO[bytes] | None
    ) -> None:
        self._nursery, self._hosts, self._spool = nursery, hosts, spool
        self._pregenerated: PregeneratedRequests | None = None
        self.roles = list(hosts)
        self._send: dict[Role, trio.MemorySendChannel[Message]] = {}
        self._receive: dict[Role, trio.MemoryReceiveChannel[Reply]] = {}

    async def ask_all(self, messages: Mapping[Role, Message]) -> dict[Role, Reply]:
        """Every seat's reply. A seat, and so its process, starts with its first message."""
        for role, message in messages.items():
            if role not in self._send:
                # A seat has one message out at a time, so sending never has to wait.
                self._send[role], inbox = trio.open_memory_channel[Message](1)
                outbox, self._receive[role] = trio.open_memory_channel[Reply](1)
                self._nursery.start_soon(_run_seat, self._hosts[role], inbox, outbox, name=role)
            self._send[role].send_nowait(message)
        return {role: await self._receive[role].receive() for role in messages}

    def ask(self, window: Window) -> Awaitable[Reply]:
        """This is not `async`, since one more coroutine would slow every round in lock-step."""
        if self._pregenerated and window.role == "adversary":
            return self._pregenerated.reply(window.rounds)
        self._send[window.role].send_nowait(window)
        return self._receive[window.role].receive()

    async def pregenerate(self, rounds: int) -> None:
        """Collect all of the adversary's requests now, if there is a file to hold them."""
        if self._spool:
            pregenerated = PregeneratedRequests(self._spool)
            failure = await pregenerated.collect(self.ask, rounds)
            replies = await self.ask_all({"adversary": End(forfeited=failure is not None)})
            pregenerated.end_reply, self._pregenerated = replies["adversary"], pregenerated

    async def end(self, roles: Sequence[Role], message: End) -> dict[Role, Reply]:
        if self._pregenerated and "adversary" in roles:
            players = await self.end(roles[1:], message)
            return {"adversary": self._pregenerated.end_reply, **players}
        return await self.ask_all(dict.fromkeys(roles, message))


def _encode(request: Answer) -> bytes:
    numbers = request if isinstance(request, Request) else [request]
    return b"%b\n" % b" ".join(b"%x" % number for number in numbers if isinstance(number, int))


def _decode(line: bytes) -> int | Request:
    point, _, level = line.partition(b" ")
    return Request(int(point, 16), int(level, 16)) if level else int(point, 16)


class PregeneratedRequests:
    """The requests of a non-adaptive adversary, all collected before any player starts.

    The adversary can then neither time the players nor signal to them by pausing. The requests wait
    in an unnamed file and are read one by one, since a quick read of a short last batch would tell
    a player that the match is about to end.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._remaining = file, 0
        self._failure: Failure | None = None
        self.end_reply = Reply()  # The adversary's reply to `End`.

    async def collect(
        self, ask: Callable[[Window], Awaitable[Reply]], rounds: int
    ) -> Failure | None:
        while wanted := min(LARGEST_WINDOW, rounds - self._remaining):
            reply = await ask(Window("adversary", wanted, {}))
            self._file.writelines(map(_encode, reply.answers))
            self._remaining += len(reply.answers)
            if len(reply.answers) < wanted:
                self._failure = reply.failure
                break
        self._file.seek(0)
        return self._failure

    async def reply(self, rounds: int) -> Reply:
        """The next requests, with the adversary's failure once its round is reached."""
        count = min(rounds, self._remaining)
        self._remaining -= count
        answers = [_decode(self._file.readline()) for _ in range(count)]
        return Reply(answers=answers, failure=self._failure if count < rounds else None)
