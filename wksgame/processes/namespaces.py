"""Taking a forked process into a sandbox, which bubblewrap can do only for a program that it runs.

So bubblewrap makes the sandbox around `cat`, and the process joins all of its namespaces and gives
up what bubblewrap's own child gives up. A test compares the two, line by line of /proc/self.
"""

import ctypes
import os
import resource
import struct

from . import supervisor
from .process_tree import descendants_of

HOLDER = ("/bin/cat",)

# The mount, cgroup, UTS, IPC, user, process and network namespaces.
_NAMESPACES = 0x20000 | 0x2000000 | 0x4000000 | 0x8000000 | 0x10000000 | 0x20000000 | 0x40000000
_PR_SET_DUMPABLE, _PR_CAPBSET_DROP, _PR_SET_NO_NEW_PRIVS = 4, 24, 38
_CAPABILITIES_VERSION_3 = 0x20080522


def kernel_task_limit(limits: supervisor.Limits) -> int | None:
    """What stops a fork bomb between two looks of the warden's, though the kernel exempts root.

    Before Linux 5.14 it would count all of the user's processes, and not just the sandbox's.
    """
    major, minor, *_ = os.uname().release.replace("-", ".").split(".")
    is_counted_apart = (int(major), int(minor.rstrip("+"))) >= (5, 14)
    ceiling = resource.getrlimit(resource.RLIMIT_NPROC)[1]
    wanted = 2 * limits.tasks
    return wanted if is_counted_apart and wanted and not 0 <= ceiling < wanted else None


def _check(outcome: int) -> None:
    if outcome:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _start(holder: list[str]) -> tuple[int, int]:
    """A descriptor of the sandbox's first process, and the pipe that keeps the sandbox open."""
    (its_input, to_holder), (from_holder, its_output) = os.pipe(), os.pipe()
    streams = [(os.POSIX_SPAWN_DUP2, its_input, 0), (os.POSIX_SPAWN_DUP2, its_output, 1)]
    bubblewrap = os.posix_spawn(holder[0], holder, {}, file_actions=streams)
    os.close(its_input)
    os.close(its_output)
    os.write(to_holder, b"\n")
    if not os.read(from_holder, 1):  # The echo shows that every wall is up.
        raise OSError("the sandbox did not start")
    os.close(from_holder)
    return os.pidfd_open(descendants_of(bubblewrap)[0].pid), to_holder


def join_sandbox(holder: list[str], limits: supervisor.Limits) -> None:
    """Returns only in a process inside the sandbox. Any failure raises, so no agent runs."""
    libc = ctypes.CDLL(None, use_errno=True)
    first_process, to_holder = _start(holder)
    _check(libc.setns(first_process, _NAMESPACES))
    os.close(first_process)
    if child := os.fork():  # Only children get the new namespace for processes.
        os.close(0)
        os.close(1)
        os._exit(supervisor.shell_status(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])))

    os.close(to_holder)
    os.setsid()
    if most := kernel_task_limit(limits):
        resource.setrlimit(resource.RLIMIT_NPROC, (most, most))
    with open("/proc/sys/kernel/cap_last_cap") as last:
        for capability in range(int(last.read()) + 1):
            _check(libc.prctl(_PR_CAPBSET_DROP, capability, 0, 0, 0))
    header = ctypes.create_string_buffer(struct.pack("Ii", _CAPABILITIES_VERSION_3, 0))
    _check(libc.capset(header, ctypes.create_string_buffer(24)))
    _check(libc.prctl(_PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0))
    _check(libc.prctl(_PR_SET_DUMPABLE, 1, 0, 0, 0))  # Or the warden couldn't weigh it.
