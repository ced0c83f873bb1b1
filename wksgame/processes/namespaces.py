"""Moving a forked process into a sandbox. Bubblewrap can sandbox only a program that it starts.

So bubblewrap starts a placeholder program, `cat`. The forked process joins all of the placeholder's
namespaces, and drops the privileges that bubblewrap drops. A test checks in /proc/self that such a
process matches one that bubblewrap started.
"""

import ctypes
import os
import resource
import struct

from . import supervisor
from .process_tree import descendants_of

PLACEHOLDER = ("/bin/cat",)

# The mount, cgroup, UTS, IPC, user, process and network namespaces.
_NAMESPACES = 0x20000 | 0x2000000 | 0x4000000 | 0x8000000 | 0x10000000 | 0x20000000 | 0x40000000
_PR_SET_DUMPABLE, _PR_CAPBSET_DROP, _PR_SET_NO_NEW_PRIVS = 4, 24, 38
_CAPABILITIES_VERSION_3 = 0x20080522


def kernel_task_limit(limits: supervisor.Limits) -> int | None:
    """The RLIMIT_NPROC that stops a fork bomb between the supervisor's checks, if one can be set.

    The kernel exempts root. Before Linux 5.14 it counts the user's processes outside the sandbox.
    """
    major, minor, *_ = os.uname().release.replace("-", ".").split(".")
    is_per_sandbox = (int(major), int(minor.rstrip("+"))) >= (5, 14)
    hard_limit = resource.getrlimit(resource.RLIMIT_NPROC)[1]
    wanted = 2 * limits.tasks  # Twice the supervisor's limit, which should be reached first.
    return wanted if is_per_sandbox and wanted and not 0 <= hard_limit < wanted else None


def _check_errno(outcome: int) -> None:
    if outcome:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _start_sandbox(command: list[str]) -> tuple[int, int]:
    """Returns a pidfd of the sandbox's first process, and the pipe that keeps `cat` running."""
    (cat_stdin, to_cat), (from_cat, cat_stdout) = os.pipe(), os.pipe()
    streams = [(os.POSIX_SPAWN_DUP2, cat_stdin, 0), (os.POSIX_SPAWN_DUP2, cat_stdout, 1)]
    bubblewrap = os.posix_spawn(command[0], command, {}, file_actions=streams)
    os.close(cat_stdin)
    os.close(cat_stdout)
    os.write(to_cat, b"\n")
    if not os.read(from_cat, 1):  # Once `cat` echoes the line, the sandbox is fully set up.
        raise OSError("the sandbox did not start")
    os.close(from_cat)
    return os.pidfd_open(descendants_of(bubblewrap)[0].pid), to_cat


def join_sandbox(command: list[str], limits: supervisor.Limits) -> None:
    """Create a sandbox with `command`, and fork into it. Only the fork inside returns.

    Any failure raises, so that no agent runs in an incomplete sandbox.
    """
    libc = ctypes.CDLL(None, use_errno=True)
    first_process, to_cat = _start_sandbox(command)
    _check_errno(libc.setns(first_process, _NAMESPACES))
    os.close(first_process)
    if child := os.fork():  # Joining a PID namespace affects only later children.
        os.close(0)
        os.close(1)
        os._exit(supervisor.shell_status(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])))

    os.close(to_cat)
    os.setsid()
    if task_limit := kernel_task_limit(limits):
        resource.setrlimit(resource.RLIMIT_NPROC, (task_limit, task_limit))
    with open("/proc/sys/kernel/cap_last_cap") as last:
        for capability in range(int(last.read()) + 1):
            _check_errno(libc.prctl(_PR_CAPBSET_DROP, capability, 0, 0, 0))
    header = ctypes.create_string_buffer(struct.pack("Ii", _CAPABILITIES_VERSION_3, 0))
    _check_errno(libc.capset(header, ctypes.create_string_buffer(24)))  # Zeros: no capabilities.
    _check_errno(libc.prctl(_PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0))
    _check_errno(libc.prctl(_PR_SET_DUMPABLE, 1, 0, 0, 0))  # Lets the supervisor measure memory.
