import contextlib
import importlib.util
import socket
import subprocess
import sys

import pytest

from tests.support import require, wait_until
from tests.tournament.helpers import SCENARIO, rows, write_scenario
from wksgame import run_tournament


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextlib.contextmanager
def dask(*arguments):
    command = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1"]
    command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd="/") as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.usefixtures("trace_file")
def test_a_cluster_that_loses_a_worker_gives_the_same_rows(tmp_path):
    require(importlib.util.find_spec("distributed"), "dask.distributed")
    scenario = write_scenario(tmp_path, SCENARIO.replace("repeats = 3", "repeats = 10"))
    scenario.write_text(scenario.read_text() + "attack = { effort = 0.3 }\n")
    # Each run of the agent notes which file it was loaded from, and so where it ran.
    with (tmp_path / "mine.py").open("a") as agent:
        agent.write(f"print(__file__, file=open({str(tmp_path / 'places')!r}, 'a'), flush=True)\n")
    address, ready = f"tcp://127.0.0.1:{(port := free_port())}", tmp_path / "scheduler.json"
    worker = ("worker", address, "--nthreads", 1, "--no-nanny", "--local-directory")
    with (
        dask("scheduler", "--port", port, "--scheduler-file", ready),
        dask(*worker, tmp_path / "first") as doomed,
        dask(*worker, tmp_path / "second"),
    ):
        import distributed

        wait_until(ready.exists)
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=60)

        def kill_one(stage, done, total):
            if done >= 20 and "/first/" in (tmp_path / "places").read_text():
                doomed.kill()

        remote = run_tournament(scenario, tmp_path / "remote", cluster=address, progress=kill_one)
        assert doomed.poll() is not None
    assert "/second/" in (tmp_path / "places").read_text()
    local = run_tournament(scenario, tmp_path / "local")
    assert remote.tables[-1].attacks["mine.py"].unbounded
    assert (
        remote.tables[-1].attacks["mine.py"].command == local.tables[-1].attacks["mine.py"].command
    )
    assert rows(tmp_path / "remote") == rows(tmp_path / "local")
