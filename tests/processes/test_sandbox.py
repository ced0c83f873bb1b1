import json
import os
import shutil
import socket
import subprocess
import sys

import pytest

from tests.support import AGENTS, LONG_SEED, call_cli, require, require_sandbox, run_cli
from wksgame import play, run_tournament

MATCH = {"weights": [1, 3], "seed": LONG_SEED, "rounds": 100}
ORDINARY = AGENTS / "ordinary.py"
PROBE = """
import os, socket
from pathlib import Path

def can(attempt):
    try:
        return int(bool(attempt()))
    except OSError:
        return 0

class Probe:
    def __init__(self, rules, rng, port=1):
        here = Path(__file__).parent
        self.found = {
            name: can(lambda: (here / name).read_bytes())
            for name in ("listed.txt", "unlisted.txt", "trace.txt", "s.toml", "out/results.sqlite")
        } | {
            "network": can(lambda: socket.create_connection(("127.0.0.1", port), 2)),
            # Up to three processes are the agent and the sandbox's own shell and placeholder.
            "other processes": int(sum(name.isdigit() for name in os.listdir("/proc")) > 3),
            "environment": int("PRIVATE" in os.environ),
            "edit itself": can(lambda: open(__file__, "a")),
            "left over": can(lambda: Path("note").read_text()),
            "scratch": can(lambda: Path("note").write_text("x")),
            "fill scratch": can(lambda: Path("big").write_bytes(bytes(70 << 20))),
        }

    def serve(self, point):
        return {0: point}

    def statistics(self):
        return self.found
"""


@pytest.fixture(autouse=True)
def _sandbox(request):
    if "refuses" not in request.node.name:
        require_sandbox()


def abilities(statistics):
    return {name for name, able in statistics["wks"].items() if able}


def test_the_agent_gets_only_shared_files_and_scratch_space(trace_file, tmp_path, monkeypatch):
    (tmp_path / "probe.py").write_text(PROBE)
    for name in ("listed.txt", "unlisted.txt"):
        (tmp_path / name).write_text("x")
    monkeypatch.setenv("PRIVATE", "x")
    monkeypatch.chdir(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        agent = f"probe.py,port={listener.getsockname()[1]}"

        def found(**options):
            return abilities(play(trace=trace_file, wks=agent, **MATCH, **options).statistics)

        for _ in range(2):
            assert found(isolation="sandbox", share=["listed.txt"]) == {"listed.txt", "scratch"}
        assert found(isolation="process") >= {
            *("unlisted.txt", "trace.txt", "network", "other processes"),
            *("environment", "edit itself", "fill scratch"),
        }


PRIVILEGE_PROBE = """
import ctypes, os

def can_write(path):
    try:
        open(path, "w").close()
    except OSError:
        return 0
    return 1

class PrivilegeProbe:
    def __init__(self, rules, rng): pass
    def serve(self, point): return {0: point}
    def statistics(self):
        status = dict(line.split(":", 1) for line in open("/proc/self/status"))
        if not (child := os.fork()):  # A process with threads can't leave its namespace anyway.
            os._exit(ctypes.CDLL(None).unshare(0x10000000) == 0)
        return {
            "keep the session": int(os.getsid(0) == 0),
            "make a user namespace": int(os.waitpid(child, 0)[1] != 0),
            "hold capabilities": int(any(int(status[s], 16) for s in status if s[:3] == "Cap")),
            **{f"write {path}": can_write(path) for path in ("/new", "/dev/new", "/dev/shm/new")},
            "write /tmp": can_write("/tmp/new"),
            "change its Python": int(not os.statvfs("/proc/self/exe").f_flag & os.ST_RDONLY),
        }
"""


@pytest.mark.usefixtures("either_start")
def test_the_agent_has_no_privileges_and_only_its_scratch_to_write(tmp_path):
    (path := tmp_path / "privileges.py").write_text(PRIVILEGE_PROBE)
    result = play(trace=[1], wks=path, isolation="sandbox", **MATCH)
    assert abilities(result.statistics) == {"write /tmp", "write /dev/shm/new"}


def test_secrets_stay_hidden_within_a_shared_folder(trace_file, tmp_path):
    (tmp_path / "probe.py").write_text(PROBE)
    (tmp_path / "listed.txt").write_text("x")
    (tmp_path / "s.toml").write_text(
        'weights = [1]\nrepeats = 1\nisolation = "sandbox"\nshare = ["."]\nwks = ["probe.py"]\n'
        'adversaries = [{agent = "trace", file = "trace.txt"}]\n'
    )
    run_tournament(tmp_path / "s.toml", tmp_path / "out")
    row = json.loads(call_cli("export", tmp_path / "out").stdout)
    assert abilities(row["statistics"]) == {"listed.txt", "scratch"}


def test_untrusted_code_never_runs_outside(tmp_path):
    marker = tmp_path / "imported"
    (tmp_path / "a.py").write_text(f"open({str(marker)!r}, 'w')\n{PROBE}")
    assert (
        call_cli("check", tmp_path / "a.py", "--isolation", "sandbox", "--role", "spc").returncode
        == 2
    )
    scenario = {"weights": [1], "repeats": 1, "adversaries": ["cycle"], "isolation": "sandbox"}
    run_tournament(scenario | {"wks": [str(tmp_path / "a.py")]}, tmp_path / "out")
    assert not marker.exists()


@pytest.mark.parametrize(
    "peeker", ["WalksObjects", "WalksFrames", "ReadsTheFile", "ReadsItsParent", "NowAndThen"]
)
def test_a_peeker_gains_nothing(peeker, trace_file):
    def digest(name, isolation):
        agent = f"{AGENTS / 'peekers.py'}:{name},path={trace_file}"
        return play(trace=trace_file, wks=agent, isolation=isolation, **MATCH).digest

    assert digest(peeker, "sandbox") == digest("Honest", "task")


def test_two_seats_share_no_global():
    sharer, honest = (f"{AGENTS / 'peekers.py'}:{name}" for name in ("SharesAGlobal", "Honest"))
    fair = play(adversary=sharer, wks=honest, isolation="task", **MATCH).digest
    assert play(adversary=sharer, wks=sharer, isolation="task", **MATCH).digest != fair
    assert play(adversary=sharer, wks=sharer, isolation="sandbox", **MATCH).digest == fair


@pytest.mark.parametrize("language", ["shipped", "python", "javascript"])
def test_an_honest_agent_plays_the_same_as_outside(language, tmp_path):
    agent = "harmonic"
    if language == "python":
        agent = f"cmd:{sys.executable} {AGENTS / 'faulty.py'} quirky"
    elif language == "javascript":
        require(shutil.which("node"), "node")
        call_cli("new", "wks", tmp_path / "a.js")
        agent = f"cmd:node {tmp_path / 'a.js'}"
    options = MATCH | {"adversary": "zipf", "wks": agent, "rounds": 20}
    inside = play(isolation="sandbox", **options)
    assert inside.fault is None
    assert inside == play(**options)


def test_a_short_seed_draws_a_warning():
    with pytest.warns(UserWarning, match="short seed"):
        play(trace=[1], wks="lru", weights=[1], seed=7, isolation="sandbox")


def test_the_sandbox_refuses_to_run_without_bubblewrap(tmp_path):
    arguments = ["--adversary", "cycle", "--wks", "lru", "--weights", 1, "--isolation", "sandbox"]
    run = run_cli("play", *arguments, env=os.environ | {"PATH": str(tmp_path)})
    assert (run.returncode, run.stdout) == (2, "")
    assert "apt-get install bubblewrap" in run.stderr


SELF_DESCRIBER = """
import os, re, resource, sys
class Self:
    def __init__(self, rules, rng):
        status = open("/proc/self/status").read()
        status = re.findall("(?m)^(?:Uid|Gid|Groups|Cap|NoNew|Seccomp|Umask).*", status)
        mounts = [line.split()[4:6] for line in open("/proc/self/mountinfo")]
        mounts = [mount for mount in mounts if mount[0] != os.path.realpath(sys.executable)]
        spaces = os.listdir("/proc/1/ns")
        apart = [os.readlink(f"/proc/self/ns/{n}") != os.readlink(f"/proc/1/ns/{n}")
                 for n in spaces]
        files = [os.path.realpath(f"/proc/self/fd/{n}").split("/")[-1][:4] for n in range(20)]
        settings = sorted(item for item in os.environ.items() if "PWD" not in item[0])
        print(status, files, settings, any(apart), os.getcwd(), hash(str(mounts)), hash("a"))
        print(resource.getrlimit(resource.RLIMIT_NPROC), os.getsid(0) > 0, os.getppid())
    def serve(self, point): return {0: point}
"""


def test_a_fork_that_joins_the_sandbox_is_like_a_program_started_in_it(tmp_path, monkeypatch):
    (path := tmp_path / "self.py").write_text(SELF_DESCRIBER)
    joined = play(trace=[1], wks=path, isolation="sandbox", **MATCH).logs["wks"]
    monkeypatch.setattr("wksgame.processes.fork_client.HAS_PROC", False)
    started = play(trace=[1], wks=path, isolation="sandbox", **MATCH).logs["wks"]
    assert (joined[:-1], joined[-1], started[-1]) == (started[:-1], "0", "1")
    assert "CapBnd:\\t0000000000000000" in joined


def test_an_agent_that_cannot_join_the_sandbox_is_started_inside_it(tmp_path, monkeypatch):
    (path := tmp_path / "privileges.py").write_text(PRIVILEGE_PROBE)
    monkeypatch.setattr("wksgame.processes.fork_client.PLACEHOLDER", ["/no/such/cat"])
    result = play(trace=[1], wks=path, isolation="sandbox", **MATCH)
    assert abilities(result.statistics) == {"write /tmp", "write /dev/shm/new"}


@pytest.mark.parametrize(
    ("mode", "kind", "words"),
    [
        ("aborts", "crash", "SIGABRT"),
        ("exits", "crash", "status 1"),
        ("closes", "protocol", "closed"),
    ],
)
def test_a_fault_is_the_same_as_outside(mode, kind, words, monkeypatch):
    monkeypatch.setattr("wksgame.processes.pipes._STOP_SECONDS", 1)
    agent = f"cmd:{sys.executable} -ES {AGENTS / 'faulty.py'} {mode}"
    fault = play(adversary="cycle", wks=agent, isolation="sandbox", **MATCH).fault
    assert (fault.kind, fault.round, words in fault.message) == (kind, 3, True)


@pytest.mark.parametrize(
    ("agent", "kind", "words"),
    [("Aborts", "crash", "SIGABRT"), ("Swarms", "memory", "processes and threads")],
)
def test_a_python_agent_that_aborts_or_starts_too_many_threads_forfeits(agent, kind, words):
    fault = play(trace=[1], wks=f"{ORDINARY}:{agent}", isolation="sandbox", **MATCH).fault
    assert (fault.kind, words in fault.message) == (kind, True)


@pytest.mark.parametrize("isolation", ["process", "sandbox"])
@pytest.mark.parametrize("how", ["fork", "spawn", "forkserver"])
def test_multiprocessing_works(how, isolation):
    result = play(trace=[1, 2], wks=f"{ORDINARY}:Pooled,how={how}", isolation=isolation, **MATCH)
    assert (result.fault, result.cost) == (None, 2)


@pytest.mark.parametrize("line", ["#!{}/python", "#!/usr/bin/env python"])
def test_a_script_finds_the_environment_that_its_first_line_names(line, tmp_path, monkeypatch):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "v"], check=True)
    next((tmp_path / "v" / "lib").glob("*/site-packages")).joinpath("only_here.py").touch()
    monkeypatch.setenv("PATH", f"{tmp_path / 'v' / 'bin'}:{os.environ['PATH']}")
    source = (AGENTS / "faulty.py").read_text().replace("sys.argv[1:]", '["quirky"]')
    (script := tmp_path / "agent").write_text(
        f"{line.format(tmp_path / 'v' / 'bin')}\nimport only_here\n{source}"
    )
    script.chmod(0o755)
    assert play(trace=[1], wks=script, isolation="sandbox", **MATCH).fault is None


def test_java_finds_its_settings(tmp_path):
    require(shutil.which("javac"), "a JDK")
    subprocess.run(["javac", "-d", tmp_path, AGENTS / "Hashes.java"], check=True)
    agent = {"entry": f"cmd:java -cp {tmp_path} Hashes", "files": [tmp_path]}
    assert play(trace=[1, 2], wks=agent, isolation="sandbox", **MATCH).cost == 2


TIMED = """
import time
class Timed:
    def __init__(self, rules, rng): self.born, self.times = time.time(), []
    def note(self, answer):
        self.times.append(time.time())
        return answer
    def requests(self): return (self.note(n % 3) for n in range(1000))
    def extend(self, point): return self.note(2)
    def follow(self, point, level): return self.note({0: point})
    def statistics(self): return {"born": self.born, "times": self.times}
"""


@pytest.mark.parametrize(("window", "in_lock_step"), [(None, True), (10, False)])
def test_no_seat_acts_on_a_round_that_another_has_yet_to_hear(window, in_lock_step, tmp_path):
    (path := tmp_path / "timed.py").write_text(TIMED)
    seats = dict.fromkeys(["adversary", "spc", "rsp"], path)
    adversary, spc, rsp = play(
        **seats, isolation="sandbox", window=window, **MATCH
    ).statistics.values()
    assert len(adversary["times"]) == 100
    assert adversary["times"][-1] < min(spc["born"], rsp["born"])
    turns = zip(rsp["times"], spc["times"][1:], strict=False)
    assert all(followed < next_level for followed, next_level in turns) == in_lock_step


@pytest.mark.parametrize("tail", ["1 / 0", "yield 99", "yield -1", "yield 1.5", "return"])
def test_an_adversary_whose_requests_are_collected_first_ends_as_usual(tail, tmp_path):
    (path := tmp_path / "a.py").write_text(
        "from wksgame import Request\nclass A:\n def __init__(self, rules, rng): pass\n"
        f" def requests(self):\n  yield from [Request(2, 2), Request(0, 1)]\n  {tail}\n"
    )
    inside, outside = (
        play(adversary=path, rsp="recent", isolation=isolation, **MATCH)
        for isolation in ("sandbox", "task")
    )
    assert (inside, inside.rounds) == (outside, 2)
