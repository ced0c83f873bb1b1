"""Choosing each seat's host."""

from collections.abc import Sequence

from ..errors import BadInput
from ..game.clocks import Clock
from ..game.messages import Role
from ..loading.sources import own_paths
from ..loading.spec import AgentSpec
from .config import HostConfig
from .host import ProbedHost
from .task_host import TaskHost


def runs_as_task(spec: AgentSpec, hosting: HostConfig) -> bool:
    if spec.kind == "command" and hosting.isolation == "task":
        raise BadInput(f"{spec.label} is a command, so it can't run with --isolation task")
    # A trace is data that the harness has read, not code to be kept apart.
    return (
        spec.name == "trace"
        or hosting.isolation == "task"
        or (hosting.isolation == "auto" and spec.trusted)
    )


def host_for(
    spec: AgentSpec, role: Role, hosting: HostConfig, parent_arguments: Sequence[str] = ()
) -> ProbedHost:
    clock = Clock(hosting.time)
    if runs_as_task(spec, hosting):
        return TaskHost(spec, role, clock)

    from ..processes.pipes import Launch
    from ..processes.sandbox import sandboxed
    from .process_host import PYTHON_CHILD, ProcessHost

    argv: Sequence[str] = spec.argv or PYTHON_CHILD
    if in_sandbox := hosting.isolation == "sandbox":
        files = [*own_paths(spec), *hosting.shared]
        argv = sandboxed(argv, files, hosting.hidden, imports_wksgame=spec.kind != "command")
    return ProcessHost(
        spec, role, clock, Launch(argv, hosting.memory_mb, in_sandbox, parent_arguments)
    )
