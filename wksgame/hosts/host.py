"""The interface between a match and a host, which is the object that runs one agent."""

from contextlib import AbstractAsyncContextManager
from typing import Protocol

from ..game.clocks import Clock
from ..game.messages import Answer, End, Load, Ready, Start, Statistics
from ..game.views import Argument, Window
from .branching import Branches


class Host(Protocol):
    """Runs one agent, and charges the agent's time to `clock`.

    The methods raise `AgentFault` if the agent forfeits, and `BadInput` if it can't play.
    """

    clock: Clock
    log: str
    may_have_drawn: bool  # False once the agent has finished without drawing a random number.

    def running(self) -> AbstractAsyncContextManager[None]:
        """The agent's lifetime. The other methods are called within it."""

    async def load(self, message: Load) -> int | None:
        """Load the agent's code. Returns the number of points that an adversary asks for."""

    async def start(self, message: Start) -> Ready:
        """Build the agent."""

    async def answer(self, window: Window, answers: list[Answer]) -> None:
        """Append to `answers` the agent's answer in each round of the window.

        Appending keeps the answers given before a fault. An adversary that finishes gives fewer.
        """

    async def end(self, message: End) -> Statistics:
        """Tell the agent that the match is over. Returns the agent's statistics."""


class InspectableHost(Host, Protocol):
    """A host that also lets an attack (a search for the worst case) explore its agent's states."""

    async def branches(self, state: int, view: Argument) -> Branches:
        """Every answer to `view` that the agent can give in a numbered state; 0 is the start.

        Use this instead of `answer`. Raises `NoExactAnswer` if the answers can't be listed.
        """

    async def has_drawn(self) -> bool:
        """Whether the agent is known to have drawn a random number."""
