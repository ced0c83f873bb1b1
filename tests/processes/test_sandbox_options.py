"""The sandbox as docs/information-hiding.md lists it, as an agent finds it.

These agents only look, so they are harmless in a sandbox that `tests.mutation` has broken.
"""

import json
import os

import pytest

from tests.support import LONG_SEED, require_sandbox
from tests.tournament.helpers import rows, write
from wksgame import play, run_tournament
from wksgame.processes.launch import Launch
from wksgame.processes.mounts import SandboxPaths
from wksgame.processes.sandbox import in_sandbox

MATCH = {"trace": [1], "weights": [1], "seed": LONG_SEED, "isolation": "sandbox"}
DESCRIBES = """
import json, os

class Describes:
    def __init__(self, rules, rng):
        disks = {path: os.statvfs(path) for path in ("/", "/dev", "/tmp", "/dev/shm", __file__)}
        print(json.dumps({
            "writable bytes": {
                path: disk.f_blocks * disk.f_frsize
                for path, disk in disks.items() if not disk.f_flag & os.ST_RDONLY
            },
            "ids": [os.getuid(), os.getgid()],
            "host": os.uname().nodename,
            "namespaces": {entry.name: os.readlink(entry) for entry in os.scandir("/proc/self/ns")},
            "folder": os.getcwd(),
            "environment": dict(os.environ),
        }))

    def serve(self, point):
        return {0: point}
"""
READS = """
import os
from pathlib import Path

def has_text(path):
    try:
        return int(bool(path.read_bytes()))
    except OSError:
        return 0

class Reads:
    def __init__(self, rules, rng): pass
    def serve(self, point): return {0: point}
    def statistics(self):
        top = Path(__file__).parent.parent
        found = {name: has_text(top / name) for name in NAMES}
        return found | {"write results": int(os.access(top / "shared/out", os.W_OK))}
"""


@pytest.fixture(autouse=True)
def _sandbox():
    require_sandbox()


def described(entry):
    return json.loads(play(wks=entry, **MATCH).logs["wks"])


@pytest.mark.usefixtures("either_start")
def test_the_agent_is_nobody_on_a_machine_of_its_own_with_64_mb_in_each_scratch_folder(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("PRIVATE", "x")
    write(tmp_path, {"a.py": DESCRIBES})
    found = described(tmp_path / "a.py")
    assert found["writable bytes"] == {"/tmp": 64 * 2**20, "/dev/shm": 64 * 2**20}
    assert (found["ids"], found["host"], found["folder"]) == ([65534, 65534], "sandbox", "/tmp")
    for name in ("user", "mnt", "pid", "net", "ipc", "uts"):
        assert found["namespaces"][name] != os.readlink(f"/proc/self/ns/{name}")
    environment = found["environment"]
    assert (environment["HOME"], environment["TMPDIR"]) == ("/tmp", "/tmp")
    assert "PRIVATE" not in environment


def test_it_may_have_128_processes_and_threads_or_four_for_each_core():
    launch = in_sandbox(Launch(argv=["/bin/true"]), SandboxPaths())
    assert launch.limits.tasks == max(128, 4 * os.cpu_count())


def test_an_agent_that_is_a_folder_starts_in_it(tmp_path):
    write(tmp_path, {"team/agent.py": DESCRIBES})
    found = described(tmp_path / "team")
    assert found["folder"] == str(tmp_path / "team")
    assert found["writable bytes"].keys() == {"/tmp", "/dev/shm"}


def test_the_nearest_shared_or_hidden_path_decides_what_can_be_read(tmp_path):
    can_read = {
        "entries/own.txt": True,
        "entries/sibling.txt": False,
        "shared/deep/notes.txt": True,
        "shared-not/notes.txt": False,
        "shared/trace.txt": False,
        "shared/out/old.txt": False,
        "shared/out/handout.txt": True,
        "link/deep/notes.txt": True,
        "link/trace.txt": False,
        "link/out/old.txt": False,
    }
    write(tmp_path, {name: "1\n" for name in can_read if not name.startswith("link/")})
    write(tmp_path, {"entries/a.py": f"NAMES = {list(can_read)}\n{READS}"})
    (tmp_path / "link").symlink_to("shared")
    (tmp_path / "s.toml").write_text(
        'weights = [1]\nrepeats = 1\nisolation = "sandbox"\n'
        'share = ["shared", "link", "shared/trace.txt", "shared/out/handout.txt"]\n'
        'adversaries = ["trace,file=shared/trace.txt"]\n'
        'wks = [{ entry = "entries/a.py", files = ["entries/own.txt"] }]\n'
    )
    run_tournament(tmp_path / "s.toml", tmp_path / "shared" / "out", jobs=1)
    [row] = rows(tmp_path / "shared" / "out")
    assert row["statistics"]["wks"] == can_read | {"write results": False}
