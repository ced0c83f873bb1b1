"""A trio task for each seat (role), joined to the referee by two channels and nothing else."""

from collections.abc import Mapping, Sequence
from typing import IO, TypeAlias

import trio

from ..errors import BadInput
from ..game.messages import (
    AgentFault,
    Answer,
    End,
    Load,
    PlayerLeft,
    Reply,
    Role,
    Start,
)
from ..game.views import Window
from ..hosts.host import Host
from .pregenerated import PregeneratedRequests

Message: TypeAlias = Load | Start | Window | End


async def _run_seat(
    host: Host, inbox: trio.MemoryReceiveChannel[Message], outbox: trio.MemorySendChannel[Reply]
) -> None:
    """Pass each of the referee's messages to the host, which runs the agent, and reply."""
    async with host.running():
        async for message in inbox:
            reply = Reply()
            try:
                match message:
                    case Window():
                        answers: list[Answer] = []
                        reply.answers = answers
                        await host.answer(message, answers)
                    case Load():
                        reply.points = await host.load(message)
                    case Start():
                        reply.ready = await host.start(message)
                    case End():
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

    async def ask(self, window: Window) -> Reply:
        if self._pregenerated and window.role == "adversary":
            return self._pregenerated.reply(window.rounds)
        self._send[window.role].send_nowait(window)
        return await self._receive[window.role].receive()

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
