"""A trio task for each seat, joined to the referee by two channels and nothing else."""

from collections.abc import Mapping, Sequence
from typing import IO

import trio

from ..errors import BadInput
from ..game.messages import AgentFault, Answer, End, Load, Message, Reply, Role, Start, Window
from ..hosts.host import Host
from .pregenerated import DrawnAhead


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
            except (AgentFault, BadInput) as failure:
                reply.failure = failure
            outbox.send_nowait(reply)


class Channels:
    """The referee's ends of the channels."""

    def __init__(
        self, nursery: trio.Nursery, hosts: Mapping[Role, Host], spool: IO[bytes] | None
    ) -> None:
        self._nursery, self._hosts, self._spool = nursery, hosts, spool
        self.drawn: DrawnAhead | None = None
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
                self._nursery.start_soon(_seat, self._hosts[role], inbox, outbox, name=role)
            self.send[role].send_nowait(message)
        return {role: await self.receive[role].receive() for role in messages}

    async def draw_ahead(self, rounds: int) -> None:
        """Have the adversary play all of its rounds now, if the match has a spool for them."""

        async def ask(message: Message) -> Reply:
            return (await self.ask_all({"adversary": message}))["adversary"]

        if self._spool:
            self.drawn = DrawnAhead(self._spool)
            await self.drawn.draw(ask, rounds)

    async def end(self, roles: Sequence[Role], message: End) -> dict[Role, Reply]:
        if self.drawn and "adversary" in roles:
            return {"adversary": self.drawn.farewell, **await self.end(roles[1:], message)}
        return await self.ask_all(dict.fromkeys(roles, message))
