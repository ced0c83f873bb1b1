import os
import re
from pathlib import Path

import psutil
import pytest
import trio

from wksgame import play
from wksgame.processes.cores import cgroup_quotas
from wksgame.processes.launch import Launch
from wksgame.processes.pipes import open_pipes

REPORTING_AGENT = """
import os, random, numpy
class Reports:
    def __init__(self, rules, rng, word=""):
        print(random.random(), numpy.random.rand(), os.environ.get("SETTING"), os.getcwd())
        print(os.environ["OMP_NUM_THREADS"], os.getppid(), hasattr(os, "leftover"))
        os.leftover = word
    def serve(self, point): return {0: point}
"""


@pytest.fixture
def report(tmp_path):
    """Plays a match and returns the words its agent printed. Word 5 is the supervisor's pid."""
    (path := tmp_path / "reports.py").write_text(REPORTING_AGENT)
    return lambda word="", **options: (
        play(trace=[1], wks={"agent": path, "word": word}, weights=[1], **options)
        .logs["wks"]
        .split()
    )


def test_a_fork_is_like_a_new_process(report, tmp_path, monkeypatch):
    first = report()
    monkeypatch.setenv("SETTING", "new")
    monkeypatch.setenv("OMP_NUM_THREADS", "8")
    monkeypatch.chdir(tmp_path)
    second = report()
    assert second[5] == first[5], "the same supervisor served both"
    assert not {*first[:2]} & {*second[:2]}
    assert second[2:] == ["new", str(tmp_path), "1", first[5], "False"]


def memory_of(pid):
    regions = re.findall(r"(?m)^(\w+)-(\w+) rw", Path(f"/proc/{pid}/maps").read_text())
    with open(f"/proc/{pid}/mem", "rb", buffering=0) as memory:
        spans = [(int(start, 16), int(end, 16)) for start, end in regions]
        return b"".join(os.pread(memory.fileno(), end - start, start) for start, end in spans)


def test_the_fork_server_and_supervisor_hold_nothing_of_a_match(report):
    word = os.urandom(8).hex()
    supervisor = psutil.Process(int(report(word, seed=word)[5]))
    for process in (supervisor, supervisor.parent()):
        memory = memory_of(process.pid)
        assert b"wksgame.hosts.child" in memory
        assert not any(
            secret in memory for secret in (word.encode(), b"reports.py", b"class Reports")
        )


def test_a_fork_server_or_supervisor_that_is_killed_is_replaced(report):
    supervisor = psutil.Process(int(report()[5]))
    for process in (supervisor.parent(), supervisor):
        process.kill()
    assert int(report()[5]) != supervisor.pid


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, [2]),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "300000 100000"}, [3]),
        (
            "3:cpu,cpuacct:/docker/1",
            {"cpu/cpu.cfs_quota_us": "400", "cpu/cpu.cfs_period_us": "100"},
            [4],
        ),
        ("3:cpu:/a", {"cpu/a/cpu.cfs_quota_us": "50", "cpu/a/cpu.cfs_period_us": "100"}, [0]),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, []),
    ],
)
def test_a_quota_is_read_from_either_version_of_cgroups(membership, files, cores, tmp_path):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": f"5:memory:/m\n{membership}", **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert list(cgroup_quotas(tmp_path)) == cores


@pytest.mark.usefixtures("either_start")
async def test_a_modules_arguments_show_as_a_commands_would():
    async with open_pipes(Launch(module="wksgame.hosts.child", argv=["--seed", "a b"])) as pipes:
        supervisor = psutil.Process(pipes.supervisor_pid)
        with trio.fail_after(60):
            while [child.cmdline()[-2:] for child in supervisor.children()] != [["--seed", "a b"]]:  # noqa: ASYNC110
                await trio.sleep(0.01)
