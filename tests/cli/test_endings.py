"""Closed streams or a lack of memory end a command with no traceback, and never with status 1."""

import os
import resource
import subprocess

import pytest

from tests.support import WKSGAME, run_cli
from wksgame.cli.terminal import time_left

PLAY = ["play", "--adversary", "cycle", "--wks", "lru", "--weights", "1"]


@pytest.mark.parametrize("closed", [[1], [0, 1, 2]], ids=str)
def test_closed_streams(closed):
    def close():
        for number in closed:
            os.close(number)

    run = run_cli(*PLAY, "--isolation", "process", preexec_fn=close)
    assert (run.returncode, run.stderr) == (0, "")


@pytest.mark.parametrize("arguments", [PLAY, ["--help"]], ids=["play", "help"])
def test_a_closed_pipe(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run([*WKSGAME, *arguments], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (run.returncode, run.stderr) == (141, b"")


def test_running_out_of_memory():
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (200 << 20, 200 << 20))

    run = run_cli(*PLAY[:2], "zipf,points=10000000", *PLAY[3:], preexec_fn=limit)
    assert (run.returncode, run.stderr) == (2, "wksgame: error: out of memory\n")


def test_time_left_respects_the_budget():
    assert (
        time_left(7200, 59.5)
        == time_left(None, 60)
        == time_left(60, float("inf"))
        == "0:01:00 left"
    )
    assert (time_left(5, -1), time_left(None, float("inf"))) == ("0:00:00 left", "")
