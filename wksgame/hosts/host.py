"""What a match asks of whatever runs an agent."""

from contextlib import AbstractAsyncContextManager
from typing import Protocol

from ..game.clocks import Clock
from ..game.messages import Answer, End, Load, Ready, Start, Statistics, View
from .snapshots import Branch


class Host(Protocol):
    """Runs one agent on its clock.

    The methods raise `AgentFault` if the agent forfeits, and `BadInput` if it can't play.
    """

    clock: Clock
    log: str
    may_have_drawn: bool  # False once it is known to have finished without a random number.

    def running(self) -> AbstractAsyncContextManager[None]:
        """The agent's lifetime. The other methods are called within it."""

    async def load(self, message: Load) -> int | None:
        """Load the agent's code. Returns the number of points that an adversary asks for."""

    async def start(self, message: Start) -> Ready:
        """Build the agent."""

    async def answer(self, views: list[View], answers: list[Answer]) -> None:
        """Append an answer for each view, so that those before a fault are kept.

        Only an adversary that has finished gives fewer.
        """

    async def end(self, message: End) -> Statistics:
        """Tell the agent that the match is over. Returns what it reports."""


class InspectableHost(Host, Protocol):
    """A host that also lets an attack look into its agent."""

    async def branch(self, state: int, view: View) -> Branch:
        """In place of `answer`: answer from one of the agent's states, of which 0 is the first.

        Raises `NoExactAnswer` if its states can't be copied and compared.
        """

    async def has_drawn(self) -> bool:
        """Whether the agent is known to have drawn from the generator that it was given."""
