import contextlib
import importlib.util
import os
import re
import socket
import subprocess
import sys
import warnings

import pytest

from tests.support import require
from tests.tournament.helpers import SCENARIO, rows, write, write_scenario
from wksgame import run_tournament


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextlib.contextmanager
def dask(*arguments, **options):
    command = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1"]
    command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd="/", **options) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.usefixtures("trace_file")
def test_a_cluster_whose_workers_come_and_go_gives_the_same_rows(tmp_path):
    """The first worker dies in mid-run. Then an outdated worker joins, and at last a good one."""
    require(importlib.util.find_spec("distributed"), "dask.distributed")
    text = SCENARIO.replace("repeats = 3", "repeats = 2") + "attack = { effort = 0.1 }\n"
    scenario = write_scenario(tmp_path, text)
    # Each run of the agent notes which file it was loaded from, and so where it ran.
    with (tmp_path / "mine.py").open("a") as agent:
        agent.write(f"print(__file__, file=open({str(tmp_path / 'places')!r}, 'a'), flush=True)\n")
    write(tmp_path, {"old/wksgame-0.0.1.dist-info/METADATA": "Name: wksgame\nVersion: 0.0.1\n"})
    address = f"tcp://127.0.0.1:{(port := free_port())}"

    with contextlib.ExitStack() as cluster, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        workers = {}

        def start(name, **options):
            place = ("--name", name, "--local-directory", tmp_path / name)
            worker = dask("worker", address, "--nthreads", 1, "--no-nanny", *place, **options)
            workers[name] = cluster.enter_context(worker)

        def swap_workers(stage, done, total):
            if done >= 10 and "/first/" in (tmp_path / "places").read_text():
                workers["first"].kill()
            if stage == "waiting for a worker" and workers["first"].poll() and len(workers) == 1:
                start("stale", env=os.environ | {"PYTHONPATH": str(tmp_path / "old")})
            if len(workers) == 2 and any("is not used" in str(each.message) for each in caught):
                start("second")

        cluster.enter_context(dask("scheduler", "--port", port))
        start("first")
        remote = run_tournament(
            scenario, tmp_path / "remote", cluster=address, progress=swap_workers
        )
    messages = " ".join(str(each.message) for each in caught)
    assert "no usable worker left; waiting" in messages
    assert re.search(r"the worker stale at \S+ has wksgame 0.0.1, not", messages)
    assert "/second/" in (tmp_path / "places").read_text()
    local = run_tournament(scenario, tmp_path / "local")
    assert remote.tables[-1].attacks["mine.py"].unbounded
    assert (
        remote.tables[-1].attacks["mine.py"].command == local.tables[-1].attacks["mine.py"].command
    )
    assert rows(tmp_path / "remote") == rows(tmp_path / "local")

    write(tmp_path, {"sibling.py": "SERVER = 1"})  # The agent read the workers' copies of this.
    with pytest.warns(UserWarning, match="changed since the last run: sibling.py;"):
        run_tournament(scenario, tmp_path / "remote")


def test_another_version_of_dask_is_named():
    require(importlib.util.find_spec("distributed"), "dask.distributed")
    from wksgame.tournament.runners.cluster import _version_mismatch, get_versions

    theirs = get_versions()
    assert _version_mismatch(theirs) is None
    theirs["packages"]["distributed"] = "2020.1.0"
    assert _version_mismatch(theirs).startswith("has distributed 2020.1.0, not 20")
