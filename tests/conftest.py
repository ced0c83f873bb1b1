import compileall
import gc
import os
import random
import signal
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    if not hasattr(session.config, "workerinput"):
        # A shell's background job ignores Ctrl-C, and the processes that we interrupt would too.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        # The workers already fill the cores, so numpy's own threads would only slow them down.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # The tests start a thousand processes, many of which may not write bytecode themselves.
        for package in ("wksgame", "agents"):
            compileall.compile_dir(Path(__file__).parents[1] / package, quiet=2)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Cache the rewritten tests, and spare the garbage collector from walking what they import."""
    gc.set_threshold(50_000)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "dont_write_bytecode", False)
        collected = yield
    gc.freeze()
    return collected


@pytest.fixture
def trace_file(tmp_path):
    """Two hundred random requests to six keys, one a line."""
    rng = random.Random(4)
    (tmp_path / "trace.txt").write_text("".join(f"{rng.randrange(70, 76)}\n" for _ in range(200)))
    return tmp_path / "trace.txt"


@pytest.fixture(params=["forked", "started"])
def either_start(request, monkeypatch):
    """Children are forked from a fork server, or started the slow way, as they are off Linux."""
    if request.param == "started":
        monkeypatch.setattr("wksgame.processes.fork_client.HAS_PROC", False)
