"""A host runs one agent: as a task in the harness, in a child process, or in a sandbox."""

from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager
from typing import Protocol

from ..errors import BadInput
from ..game.clocks import Clock
from ..game.messages import Answer, End, Load, Ready, Role, Start, Statistics
from ..game.views import Window
from ..loading.catalogue import plays_trace
from ..loading.sources import check_main_file_is_inside
from ..loading.spec import AgentSpec
from .branching import Branches
from .config import HostConfig
from .task_host import TaskHost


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

    async def branches(self, state: int, window: Window) -> Branches:
        """Every answer to one round that the agent can give in a numbered state; 0 is the start.

        Use this instead of `answer`. Raises `NoExactAnswer` if the answers can't be listed.
        """

    async def has_drawn(self) -> bool:
        """Whether the agent is known to have drawn a random number."""


def runs_as_task(spec: AgentSpec, hosting: HostConfig) -> bool:
    if spec.kind == "command" and hosting.isolation == "task":
        raise BadInput(f"{spec.label} is a command, so it can't run with the isolation task")
    # The trace player only replays data that the harness has read, so it needs no isolation.
    return (
        plays_trace(spec)
        or hosting.isolation == "task"
        or (hosting.is_debugged and spec.kind != "command")
        or (hosting.isolation == "auto" and spec.trusted)
    )


def host_for(
    spec: AgentSpec,
    role: Role,
    hosting: HostConfig,
    parent_arguments: Sequence[str] = (),
    *,
    in_bulk: bool = False,
) -> InspectableHost:
    """`parent_arguments` are shown on the command line of the agent's parent, for the audit.

    `in_bulk` is for an attack: a Python agent's process is sent many rounds in one message.
    """
    clock = Clock(hosting.time)
    if runs_as_task(spec, hosting):
        return TaskHost(spec, role, clock, is_debugged=hosting.is_debugged)

    from ..processes.launch import Launch
    from ..processes.supervisor import Limits
    from .process_host import ProcessHost

    launch = Launch(
        argv=spec.argv,
        module="" if spec.argv else "wksgame.hosts.child",
        folder=spec.folder,
        limits=Limits(hosting.memory_mb << 20),
        parent_arguments=parent_arguments,
    )
    if hosting.isolation == "sandbox":
        from ..processes.runtimes import system_paths
        from ..processes.sandbox import in_sandbox
        from .access import sandbox_paths_of

        check_main_file_is_inside(spec, [*hosting.shared, *system_paths()])
        launch = in_sandbox(launch, sandbox_paths_of(spec, hosting))
    return ProcessHost(spec, role, clock, launch, hosting, in_bulk=in_bulk)
