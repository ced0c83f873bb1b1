"""Playing a match under the debugger."""

import contextlib
import sys
from collections.abc import Iterator, Mapping
from types import FrameType, TracebackType

import attrs

from ..errors import BadInput
from ..game.clocks import TimeControl
from ..game.messages import Fault, Role
from ..hosts.host import Host
from ..hosts.task_host import TaskHost
from ..loading.classes import METHODS
from ..text import printable
from .config import MatchConfig

_NEVER = 1e11  # Seconds.


def for_debugging(config: MatchConfig) -> MatchConfig:
    """In lock-step, so that a seat is examined as its faulty answer left it."""
    if config.hosting.isolation == "sandbox":
        raise BadInput("debugging runs agents outside the sandbox; if you trust them, leave it out")
    hosting = attrs.evolve(
        config.hosting, isolation="auto", time=TimeControl(_NEVER, startup=_NEVER), is_debugged=True
    )
    return attrs.evolve(config, hosting=hosting, window=1)


class Debugger:
    def __init__(self, hosts: Mapping[Role, Host]) -> None:
        self._hosts = {role: host for role, host in hosts.items() if isinstance(host, TaskHost)}
        self._last_answers: dict[Role, TracebackType] = {}

    def profile(self, frame: FrameType, event: str, value: object) -> None:
        """Keeps the frame of each seat's last answer, which has returned before it is judged."""
        for role, host in self._hosts.items() if event == "return" else ():
            if frame.f_code.co_name in METHODS[role] and host.is_own(frame):
                self._last_answers[role] = TracebackType(None, frame, frame.f_lasti, frame.f_lineno)

    def examine(self, fault: Fault) -> None:
        import pdb

        sys.setprofile(None)
        if host := self._hosts.get(fault.seat):
            crash = host.exception.__traceback__ if host.exception else None
            if place := self._last_answers.get(fault.seat) if fault.kind == "illegal" else crash:
                print(
                    printable(f"{fault.seat} in round {fault.round}: {fault.kind}: {fault.message}")
                )
                pdb.post_mortem(place)


@contextlib.contextmanager
def debugging(config: MatchConfig, hosts: Mapping[Role, Host]) -> Iterator[Debugger]:
    debugger, before = Debugger(hosts), sys.getprofile()
    folders = [spec.folder for spec in config.agents.values() if spec.folder and not spec.argv]
    sys.setprofile(debugger.profile)
    try:
        with contextlib.chdir(folders[-1]) if folders else contextlib.nullcontext():
            yield debugger
    finally:
        sys.setprofile(before)
