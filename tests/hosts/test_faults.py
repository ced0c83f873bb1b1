import os
import shlex
import signal
import subprocess
import sys
import time

import pytest
import trio

from tests.support import AGENTS, WKSGAME, processes_mentioning, wait_until
from wksgame import play, play_async

MATCH = {"adversary": "cycle", "weights": [1], "rounds": 6}


def faulty(mode, marker):
    """The faulty agent. `marker` is put in its processes' arguments, so tests can find them."""
    return "cmd:" + shlex.join(
        [sys.executable, "-ES", str(AGENTS / "faulty.py"), mode, str(marker)]
    )


@pytest.mark.parametrize(
    ("mode", "kind", "round", "words"),
    [
        ("exits-at-once", "crash", 1, "status 3"),
        ("exits", "crash", 3, "my last words"),
        ("segfault", "crash", 3, "SIGSEGV"),
        ("closes", "protocol", 3, "closed its standard output"),
        ("never-ready", "timeout", 1, "not ready"),
        ("sleeps", "timeout", 3, "move time of 1 s"),
        ("spins", "timeout", 3, "move time"),
        ("ignores-sigterm", "timeout", 3, "move time"),
        ("no-flush", "timeout", 3, "flush"),
        ("children-exit", "crash", 3, "status 1"),
        ("children-hang", "timeout", 3, "move time"),
        ("eats", "memory", 3, "100 MB"),
        ("garbage", "protocol", 3, "log to standard error"),
        ("bad-utf8", "protocol", 3, "UTF-8"),
        ("endless", "protocol", 3, "a line of over"),
        ("nested", "protocol", 3, "nested too deeply"),
        ("nan", "protocol", 3, "NaN"),
        ("huge-integer", "protocol", 3, "digits"),
        ("wrong-key", "protocol", 3, '"moves"'),
        ("unasked", "protocol", 4, "more than it was asked"),
        ("unasked-late", "protocol", 4, "more than it was asked"),
        ("float", "illegal", 3, "float"),
        ("twice", "illegal", 3, "moves twice"),
    ],
)
def test_a_fault_costs_its_seat_the_match_and_leaves_nothing(mode, kind, round, words, tmp_path):
    limits = {"move_time": 1, "startup_time": 1 if round == 1 else 20} if kind == "timeout" else {}
    fault = play(wks=faulty(mode, tmp_path), memory=100, **MATCH, **limits).fault
    assert (fault.seat, fault.kind, fault.round) == ("wks", kind, round)
    assert words in fault.message
    assert "\x1b" not in fault.message
    assert not processes_mentioning(tmp_path)


@pytest.mark.usefixtures("either_start")
@pytest.mark.parametrize("mode", ["quirky", "children"])
def test_odd_formatting_and_subprocesses_are_not_faults(mode, tmp_path):
    result = play(wks=faulty(mode, tmp_path), **MATCH)
    assert result.fault is None
    assert result.digest == play(wks="lru", **MATCH).digest
    assert len(result.logs.get("wks", "")) <= 8192
    assert not processes_mentioning(tmp_path)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_nothing_outlives_the_harness(ending, tmp_path):
    agent = faulty("children-hang", tmp_path)
    arguments = ["--adversary", "cycle", "--wks", agent, "--weights", "1", "--move-time", "90"]
    with subprocess.Popen(
        [*WKSGAME, "play", *arguments], stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as harness:
        wait_until(lambda: len(processes_mentioning(f"sleep(100) {tmp_path}")) == 2)
        harness.send_signal(ending)
        assert harness.communicate(timeout=30)[0].strip() == b""
    assert harness.returncode == (130 if ending == signal.SIGINT else -ending)
    wait_until(lambda: not processes_mentioning(tmp_path), 10)


async def test_a_process_is_not_charged_while_the_harness_is_busy(tmp_path):
    async def hog():
        for _ in range(4):
            await trio.sleep(0.001)
            time.sleep(0.6)  # noqa: ASYNC251 - stands for another match's synchronous agent

    async with trio.open_nursery() as nursery:

        def start_hog(stage, done, total):
            if done == 1:
                nursery.start_soon(hog)

        result = await play_async(
            wks=faulty("quirky", tmp_path),
            bank=0.5,
            window=1,
            progress=start_hog,
            **MATCH | {"rounds": 3},
        )
        nursery.cancel_scope.cancel()
    assert result.fault is None


def test_a_process_has_nothing_of_the_match_but_its_view(tmp_path):
    (tmp_path / "nosy.py").write_text(
        "import os, sys\n"
        "class Nosy:\n"
        "    def __init__(self, rules, rng):\n"
        "        text = repr((sys.orig_argv, dict(os.environ)))\n"
        "        open(__file__ + '.seen', 'w').write(text)\n"
        "    def serve(self, point): return {0: point}\n"
    )
    seed = os.urandom(8).hex()
    play(adversary="working-set", wks=tmp_path / "nosy.py", weights=[1], rounds=1237, seed=seed)
    seen = (tmp_path / "nosy.py.seen").read_text()
    assert "wksgame.hosts.child" in seen
    assert seed not in seen
    assert "working-set" not in seen


async def test_a_hang_ends_even_if_the_harness_is_never_idle(tmp_path):
    async def spin():
        while True:
            await trio.lowlevel.checkpoint()

    async with trio.open_nursery() as nursery:
        nursery.start_soon(spin)
        result = await play_async(wks=faulty("sleeps", tmp_path), move_time=0.5, **MATCH)
        nursery.cancel_scope.cancel()
    assert (result.fault.kind, result.fault.round) == ("timeout", 3)


def test_a_crash_shows_the_agents_own_chain_of_exceptions_and_not_the_callers():
    class Chains:
        def __init__(self, rules, rng):
            pass

        def serve(self, point):
            try:
                return {}["own cause"]
            except KeyError:
                return 1 / 0

    try:
        raise ValueError("unrelated")
    except ValueError:
        message = play(adversary="cycle", wks=Chains, weights=[1, 2], rounds=5).fault.message
    assert "KeyError: 'own cause'" in message
    assert "unrelated" not in message
