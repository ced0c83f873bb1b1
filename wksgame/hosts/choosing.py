"""Choosing where an agent runs: as a task in the harness, in a child process, or in a sandbox."""

from collections.abc import Sequence

from ..errors import BadInput
from ..game.clocks import Clock
from ..game.messages import Role
from ..loading.catalogue import plays_trace
from ..loading.links import check_main_file_is_inside
from ..loading.spec import AgentSpec
from .config import HostConfig
from .host import InspectableHost
from .task_host import TaskHost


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
