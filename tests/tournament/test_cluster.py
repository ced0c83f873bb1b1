import contextlib
import importlib.util
import os
import re
import signal
import socket
import subprocess
import sys
import warnings

import pytest

from tests.support import LONG_SEED, require
from tests.tournament.helpers import AGENT_SOURCE, SCENARIO, rows, write, write_scenario
from wksgame import run_tournament
from wksgame.tournament.runners.transfer import bundle_for
from wksgame.tournament.scenario.reading import load_scenario


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextlib.contextmanager
def dask(*arguments, **options):
    command = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1"]
    command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    options |= {"stderr": subprocess.DEVNULL, "cwd": "/", "start_new_session": True}
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)  # A worker may run under Dask's nanny.


USERS_MODULES = {
    "scripts/my_agents.py": """
from my_library.choosing import choose

class Hashing:
    def __init__(self, rules, rng, rule=choose): self.rule = rule
    def serve(self, point): return {self.rule(point): point}
""",
    "libraries/my_library/__init__.py": "",
    "libraries/my_library/choosing.py": """
import functools

@functools.cache
def choose(point): return hash(f"point {point}") % 2

def choose_otherwise(point): return 1 - choose(point)
""",
}


def scenario_of_classes(folder, monkeypatch):
    """Its agents come from the user's own modules, and their moves depend on the hash seed."""
    write(folder, USERS_MODULES)
    for name in ("scripts", "libraries"):
        monkeypatch.syspath_prepend(folder / name)
    from my_agents import Hashing
    from my_library.choosing import choose_otherwise

    return {
        "seed": LONG_SEED,
        "weights": [1, 2],
        "rounds": 60,
        "repeats": 1,
        "adversaries": ["random,points=20"],
        "wks": [{"entry": {"agent": Hashing, "rule": choose_otherwise}, "name": "mine"}],
        "spc": [{"entry": "follow,agent=my_agents:Hashing", "name": "wrapped"}],
        "attack": {"effort": 0.1},
    }


@pytest.mark.usefixtures("trace_file")
def test_a_cluster_whose_workers_come_and_go_gives_the_same_rows(tmp_path, monkeypatch):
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

        def start(name, *flags, **options):
            place = ("--name", name, "--local-directory", tmp_path / name)
            worker = dask("worker", address, "--nthreads", 1, *flags, *place, **options)
            workers[name] = cluster.enter_context(worker)

        def swap_workers(stage, done, total):
            if done >= 10 and "/first/" in (tmp_path / "places").read_text():
                workers["first"].kill()
            if stage == "waiting for a worker" and workers["first"].poll() and len(workers) == 1:
                start("stale", "--no-nanny", env=os.environ | {"PYTHONPATH": str(tmp_path / "old")})
            if len(workers) == 2 and any("is not used" in str(each.message) for each in caught):
                start("second")  # As the manual starts it, so with Dask's own hash seed.

        cluster.enter_context(dask("scheduler", "--port", port))
        start("first", "--no-nanny")
        remote = run_tournament(
            scenario, tmp_path / "remote", cluster=address, progress=swap_workers
        )
        workers["stale"].kill()
        from_python = scenario_of_classes(tmp_path / "project", monkeypatch)
        classes = run_tournament(from_python, tmp_path / "classes", cluster=address)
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

    local = run_tournament(from_python, tmp_path / "local classes")
    assert [row["status"] for row in rows(tmp_path / "classes")] == ["finished"] * 2
    assert rows(tmp_path / "classes") == rows(tmp_path / "local classes")
    for there, here in zip(classes.tables, local.tables, strict=True):
        assert [a.command for a in there.attacks.values()] == [
            a.command for a in here.attacks.values()
        ]

    write(tmp_path, {"sibling.py": "SERVER = 1"})  # The agent read the workers' copies of this.
    with pytest.warns(UserWarning, match="changed since the last run: sibling.py;"):
        run_tournament(scenario, tmp_path / "remote")


def test_an_agent_named_by_its_module_brings_the_modules_that_it_imports(tmp_path, monkeypatch):
    scenario = scenario_of_classes(tmp_path, monkeypatch) | {"wks": ["lru"]}
    bundle = bundle_for(load_scenario(scenario), "0")
    assert "choosing.py" in {path.name for path in bundle.files}
    assert {folder.name for folder in bundle.import_folders} == {"scripts", "libraries"}


def test_another_version_of_dask_is_named():
    require(importlib.util.find_spec("distributed"), "dask.distributed")
    from wksgame.tournament.runners.cluster import _version_mismatch, get_versions

    theirs = get_versions()
    assert _version_mismatch(theirs) is None
    theirs["packages"]["distributed"] = "2020.1.0"
    assert _version_mismatch(theirs).startswith("has distributed 2020.1.0, not 20")


def test_a_sandboxed_entrys_links_bring_no_other_files_to_the_workers(tmp_path):
    files = {"entries/mine/agent.py": AGENT_SOURCE, "entries/mine/table": "1", "secret/key": "2"}
    write(tmp_path, files | {"entries/rival.py": AGENT_SOURCE})
    links = {"copy": "table", "stolen.py": "../rival.py", "all": "../../secret"}
    for name, target in links.items():
        (tmp_path / "entries" / "mine" / name).symlink_to(target)
    scenario = {"weights": [1], "adversaries": ["cycle"], "wks": [f"{tmp_path}/entries/*"]}
    bundle = bundle_for(load_scenario(scenario | {"isolation": "sandbox"}), "0")
    assert {str(path.relative_to(tmp_path / "entries")) for path in bundle.files} == {
        *("mine/agent.py", "mine/table", "mine/copy", "rival.py")
    }
