import itertools
import json
import os
import re
import subprocess
import sys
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


PROBE = """
import json, locale, os, re, resource, signal, sys, tempfile, threading, time, warnings
from pathlib import Path
import psutil

class Probe:
    def __init__(self, rules, rng):
        streams = [sys.stdin, sys.stdout, sys.stderr, sys.__stdin__, sys.__stdout__, sys.__stderr__]
        status = Path("/proc/self/status").read_text()
        report = {
            "streams": [
                (s, type(s.buffer), s.errors, s.line_buffering, s.write_through, s.seekable())
                for s in streams
            ],
            "status": re.findall("(?m)^(?:Umask|Sig[BIC]).*", status),
            "limit": resource.getrlimit(resource.RLIMIT_NOFILE),
            "scheduling": (os.nice(0), os.sched_getaffinity(0), os.sched_getscheduler(0)),
            "folders": (os.getcwd(), tempfile.gettempdir()),
            "environment": (sorted(os.environ.items()), sorted(psutil.Process().environ().items())),
            "locale": (time.tzname, locale.setlocale(locale.LC_CTYPE), sys.getfilesystemencoding()),
            "python": (sys.flags, sys.path, warnings.filters, hash("a")),
            "arguments": (sys.argv, sys.orig_argv, psutil.Process().cmdline()),
            "main": sys.modules["__main__"].__file__,
            "thread": threading.main_thread().native_id == os.getpid(),
        }
        print(json.dumps({name: repr(value) for name, value in report.items()}))
    def serve(self, point): return {0: point}
"""
# Some of these changes can't be undone, so they are made in a process of their own.
CHANGES_SETTINGS = """
import json, os, resource, signal, sys
from wksgame import play
from wksgame.processes import fork_client

def report(is_forked):
    fork_client.HAS_PROC = is_forked
    result = play(trace=[1], wks=sys.argv[1], weights=[1], opt=False)
    return json.loads(result.logs["wks"])

os.mkdir("other")
reports = [report(True)]
for change in sys.argv[2:]:
    exec(change)
    reports.append(report(change != "'cold start'"))
print(json.dumps(reports))
"""
# Each change comes with the part of the report that must show it. A cold start must show none.
CHANGES = [
    # These two are settings of a thread, so they come before trio makes one for cold starts.
    ("os.nice(1)", "scheduling"),
    ("signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR2])", "status"),
    ("os.environ.update(TMPDIR=os.path.abspath('other'), SETTING='new')", "folders"),
    ("'cold start'", None),
    ("os.umask(os.umask(0) ^ 0o044)", "status"),
    ("resource.setrlimit(resource.RLIMIT_NOFILE, (200, 200))", "limit"),
    ("signal.signal(signal.SIGUSR1, signal.SIG_IGN)", "status"),
    ("os.environ.update(TZ='XYZ-3', PYTHONUNBUFFERED='1', PYTHONPATH='relative')", "streams"),
    ("os.chdir('other')", "python"),
    ("'cold start'", None),
]


def test_a_fork_equals_a_cold_start_after_the_harness_changes_its_settings(tmp_path):
    (probe := tmp_path / "probe.py").write_text(PROBE)
    run = subprocess.run(
        [sys.executable, "-c", CHANGES_SETTINGS, probe, *(code for code, _ in CHANGES)],
        cwd=tmp_path,
        env={"PATH": os.defpath},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    reports = itertools.pairwise(json.loads(run.stdout))
    for (code, part), (before, after) in zip(CHANGES, reports, strict=True):
        if part is None:
            assert before == after
        elif part != "scheduling" or os.nice(0) < 19:
            assert before[part] != after[part], code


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
