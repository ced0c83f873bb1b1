"""What time and memory an agent is charged, tested by suspending and crowding real processes."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from tests.support import AGENTS, WKSGAME, Plain, wait_until
from wksgame import play

ORDINARY = AGENTS / "ordinary.py"


@contextlib.contextmanager
def playing(agent, isolation, tmp_path, **options):
    """Yields the harness's process in the agent's first move, and then checks the time charged."""
    seats = ["--adversary", "cycle", "--wks", f"{ORDINARY}:{agent},begun={tmp_path / 'begun'}"]
    rules = ["--weights", "1", "--rounds", "3", "--move-time", "0.4", "--isolation", isolation]
    command = [*WKSGAME, "play", *seats, *rules, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, **options) as harness:
        wait_until((tmp_path / "begun").exists)
        yield psutil.Process(harness.pid)
        result = json.loads(harness.communicate()[0])
    assert result["fault"] is None
    assert 0.3 <= result["time"]["wks"]["thinking"] < 0.9


@pytest.mark.parametrize(
    ("agent", "isolation", "whole_job"),
    [
        ("Works", "process", False),
        ("Works", "process", True),
        ("Works", "task", True),
        ("WorksAsync", "task", True),
    ],
)
def test_a_pause_is_not_charged(agent, isolation, whole_job, tmp_path):
    with playing(agent, isolation, tmp_path) as harness:
        harness.suspend()
        paused = [harness, *(harness.children(recursive=True) if whole_job else ())]
        for process in paused:
            process.suspend()
        time.sleep(1)
        for process in paused:
            process.resume()


@pytest.mark.parametrize("isolation", ["process", "task"])
def test_waiting_for_a_core_is_not_charged(isolation, tmp_path):
    core = [min(os.sched_getaffinity(0))]
    hogs = [
        subprocess.Popen(
            [sys.executable, "-S", "-c", "input()\nwhile 1: pass"],
            stdin=subprocess.PIPE,
            start_new_session=True,  # The scheduler may share a core out by sessions.
        )
        for _ in range(4)
    ]
    try:
        with playing("Works", isolation, tmp_path, start_new_session=True) as harness:
            for process in (harness, *harness.children(recursive=True)):
                process.cpu_affinity(core)
            for hog in hogs:
                os.sched_setaffinity(hog.pid, core)
                hog.stdin.write(b"\n")
                hog.stdin.close()
    finally:
        for hog in hogs:
            hog.kill()
            hog.wait()


def test_short_naps_add_up_and_an_agent_that_stops_itself_loses(tmp_path):
    fault = play(adversary="cycle", wks=f"{ORDINARY}:Naps", weights=[1], bank=0.2, rounds=400).fault
    assert fault.kind == "timeout"  # Its CPU time alone would be within the bank.
    stops = f"cmd:sh -c 'kill -{signal.SIGSTOP:d} $$'"
    assert play(trace=[1], wks=stops, weights=[1], startup_time=0.2).fault.kind == "timeout"


@pytest.mark.parametrize("how", ["thread", "child", "orphan"])
def test_thinking_off_turn_is_charged(how, tmp_path):
    done = tmp_path / "done"

    class Waits(Plain):
        def request(self, seen):
            if seen.servers[0] is not None:
                wait_until(done.exists)
            return 0

    match = {"adversary": Waits, "weights": [1], "rounds": 2, "startup_time": 60, "bank": 60}
    agent = f"{ORDINARY}:Ponders,how={how},done={done}"
    assert play(wks=agent, **match).time["wks"].thinking > 0.25


@pytest.mark.usefixtures("either_start")
@pytest.mark.parametrize(
    ("agent", "kind"),
    [("SharesATable", None), ("SharesATable,writes=true", "memory"), ("HidesMemory", "memory")],
)
def test_memory_is_what_the_process_tree_really_holds(agent, kind):
    result = play(trace=[1], wks=f"{ORDINARY}:{agent}", weights=[1], memory=200)
    assert (result.fault and result.fault.kind) == kind
    assert not any(psutil.pid_exists(int(pid)) for pid in result.logs.get("wks", "").split())
