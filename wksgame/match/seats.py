"""A trio task for each seat (role), joined to the referee by two channels and nothing else."""

from collections.abc import Mapping, Sequence
from typing import IO

import trio

from ..errors import BadInput
from ..game.messages import (
    AgentFault,
    Answer,
    End,
    Load,
    Message,
    PlayerLeft,
    Reply,
    Role,
    Start,
    Window,
)
from ..hosts.host import Host
from .pregenerated import PregeneratedRequests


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
                        await host.answer(message.views, answers)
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
        self.pregenerated: PregeneratedRequests | None = None
        self.roles = list(hosts)
        self.send: dict[Role, trio.MemorySendChannel[Message]] = {}
        self.receive: dict[Role, trio.MemoryReceiveChannel[Reply]] = {}

    async def ask_all(self, messages: Mapping[Role, Message]) -> dict[Role, Reply]:
        """Every seat's reply. A seat, and so its process, starts with its first message."""
        for role, message in messages.items():
            if role not in self.send:
                # A seat has one message out at a time, so sending never has to wait.
                self.send[role], inbox = trio.open_memory_channel[Message](1)
                outbox, self.receive[role] = trio.open_memory_channel[Reply](1)
                self._nursery.start_soon(_run_seat, self._hosts[role], inbox, outbox, name=role)
            self.send[role].send_nowait(message)
        return {role: await self.receive[role].receive() for role in messages}

    async def pregenerate(self, rounds: int) -> None:
        """Collect all of the adversary's requests now, if there is a file to hold them."""

        async def ask(message: Message) -> Reply:
            return (await self.ask_all({"adversary": message}))["adversary"]

        if self._spool:
            self.pregenerated = PregeneratedRequests(self._spool)
            await self.pregenerated.collect(ask, rounds)

    async def end(self, roles: Sequence[Role], message: End) -> dict[Role, Reply]:
        if self.pregenerated and "adversary" in roles:
            players = await self.end(roles[1:], message)
            return {"adversary": self.pregenerated.end_reply, **players}
        return await self.ask_all(dict.fromkeys(roles, message))
