"""What tests in several folders share."""

import contextlib
import io
import json
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import psutil
import pytest

from tests.plain import Plain
from wksgame import BadInput
from wksgame.cli import main
from wksgame.loading.catalogue import catalogue
from wksgame.processes.sandbox import bubblewrap

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
AGENTS = DATA / "agents"
PUBLIC_TRACES = ROOT.parent / "shared" / "traces"
LONG_SEED = "9f2c41d07b6e85a3c1d94e07f5b28a63"  # Long enough to draw no warning in a sandbox.
WKSGAME = [sys.executable, "-m", "wksgame"]

needs_public_traces = pytest.mark.skipif(
    not PUBLIC_TRACES.is_dir(), reason="the public traces are not in ../shared/traces"
)


def vectors(name):
    """The cases of one file of answers that were computed by brute force."""
    lines = (DATA / "vectors" / f"{name}.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines]


def run_cli(*arguments, **options):
    """Run the real command in a real process. Prefer `call_cli` unless the process matters."""
    command = [*WKSGAME, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=200, **options)


def call_cli(*arguments, cwd="."):
    """Like `run_cli`, but in this process, which saves starting Python and its fork servers."""
    command, output, errors = ["wksgame", *map(str, arguments)], io.StringIO(), io.StringIO()
    with (
        pytest.MonkeyPatch.context() as patch,
        contextlib.chdir(cwd),
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(errors),
        warnings.catch_warnings(),
    ):
        patch.setattr(sys, "argv", command)
        with pytest.raises(SystemExit) as ended:
            main()
    return subprocess.CompletedProcess(
        command, ended.value.code, output.getvalue(), errors.getvalue()
    )


def processes_mentioning(text):
    """The living processes, other than this one, with `text` in their command line."""
    return [
        process
        for process in psutil.process_iter(["cmdline", "status"])
        if str(text) in " ".join(process.info["cmdline"] or ())
        and process.info["status"] != psutil.STATUS_ZOMBIE
    ]


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def require(is_present, what):
    """Skip where something optional is missing, except in CI, which installs it."""
    if not is_present:
        if os.environ.get("WKSGAME_REQUIRE_ALL"):
            pytest.fail(f"CI must have {what}")
        pytest.skip(f"needs {what}")


def require_sandbox():
    try:
        bubblewrap()
    except BadInput as error:
        require(False, f"the sandbox: {error}")


def scripted(*requests):
    """An adversary class that makes exactly these requests."""

    class Script(Plain):
        def requests(self):
            return requests

    return Script


def seating(role, agent):
    """The seats that a shipped agent needs. `recency` sees no future, so the agent stays online."""
    needs_predictor = any(
        (entry["role"], entry["name"]) == (role, agent) and "needs a predictor" in entry["traits"]
        for entry in catalogue()
    )
    return {role: agent, "predictor": "recency"} if needs_predictor else {role: agent}
