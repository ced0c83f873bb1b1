"""Playing a match under the debugger."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Mapping
from types import FrameType, TracebackType

import attrs

from ..errors import BadInput
from ..game.clocks import TimeControl
from ..game.messages import Fault, Role
from ..hosts.host import Host
from ..hosts.task_host import TaskHost
from ..loading.programs import METHODS
from ..text import printable
from .config import MatchConfig

_NO_LIMIT = 1e11  # Seconds. A time control must be finite.


def for_debugging(config: MatchConfig) -> MatchConfig:
    """No time limits, and one round at a time, so that an agent stops at its faulty answer."""
    if config.hosting.isolation == "sandbox":
        raise BadInput("debugging can't use the sandbox; if you trust the agents, play without one")
    time = TimeControl(_NO_LIMIT, startup=_NO_LIMIT)
    hosting = attrs.evolve(config.hosting, isolation="auto", time=time, is_debugged=True)
    return attrs.evolve(config, hosting=hosting, window=1)


@contextlib.contextmanager
def debugging(config: MatchConfig, hosts: Mapping[Role, Host]) -> Iterator[Callable[[Fault], None]]:
    """Watch the agents. Yields a function that opens pdb where an agent committed a fault."""
    task_hosts = {role: host for role, host in hosts.items() if isinstance(host, TaskHost)}
    last_answers: dict[Role, TracebackType] = {}

    def keep_answer_frame(frame: FrameType, event: str, value: object) -> None:
        # By the time that an answer is found illegal, the method that gave it has returned.
        for role, host in task_hosts.items() if event == "return" else ():
            if frame.f_code.co_name in METHODS[role] and host.is_agent_frame(frame):
                last_answers[role] = TracebackType(None, frame, frame.f_lasti, frame.f_lineno)

    def post_mortem(fault: Fault) -> None:
        import pdb

        sys.setprofile(None)
        host = task_hosts.get(fault.seat)
        crash = host.exception.__traceback__ if host and host.exception else None
        if traceback := last_answers.get(fault.seat) if fault.kind == "illegal" else crash:
            print(printable(f"{fault.seat} in round {fault.round}: {fault.kind}: {fault.message}"))
            pdb.post_mortem(traceback)

    # An agent that would have had a process expects its own folder to be the working folder.
    folders = [spec.folder for spec in config.agents.values() if spec.folder and not spec.argv]
    previous_profiler = sys.getprofile()
    sys.setprofile(keep_answer_frame)
    try:
        with contextlib.chdir(folders[-1]) if folders else contextlib.nullcontext():
            yield post_mortem
    finally:
        sys.setprofile(previous_profiler)
