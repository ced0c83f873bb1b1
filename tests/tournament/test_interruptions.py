"""What a tournament keeps when its job is shut down, or its folder is moved."""

import json
import re
import shlex

import pytest

from tests.support import LONG_SEED, call_cli
from tests.tournament.helpers import rows, write
from wksgame import run_tournament

SMALL = {"seed": LONG_SEED, "weights": [1, 2], "rounds": 9, "repeats": 1, "adversaries": ["cycle"]}

SIGNALLED = """
import os, signal, subprocess
from pathlib import Path

class A:
    def __init__(self, rules, rng): pass
    def serve(self, point):
        signals = Path(__file__).with_name("signals")
        if left := int(signals.read_text()):
            signals.write_text(str(left - 1))
            {ending}
        return {{0: point}}
"""
ENDINGS = {
    "the agent": "os.kill(os.getpid(), signal.SIGTERM)",
    "its helper": "subprocess.run('kill $$', shell=True, check=True)",
}


@pytest.mark.parametrize(
    ("ending", "signals", "status"),
    [("the agent", 1, "finished"), ("its helper", 1, "finished"), ("the agent", 2, "forfeit")],
)
def test_a_crash_counts_only_if_it_happens_again(ending, signals, status, tmp_path):
    source = SIGNALLED.format(ending=ENDINGS[ending])
    write(tmp_path, {"mine.py": source, "signals": str(signals)})
    run_tournament(SMALL | {"wks": [str(tmp_path / "mine.py")]}, tmp_path / "out", jobs=1)
    assert [row["status"] for row in rows(tmp_path / "out")] == [status]
    assert (tmp_path / "signals").read_text() == "0"


PROJECT = {
    "s.toml": f"""
        seed = "{LONG_SEED}"
        weights = [1, 2]
        repeats = 2
        adversaries = ["trace,file=trace.txt"]
        wks = ["mine.py"]
        attack = {{ effort = 0.2 }}
    """,
    "trace.txt": "a\nb\nc\na\n",
    "mine.py": "class A:\n def __init__(self, rules, rng): pass\n"
    " def serve(self, point): return {0: point}\n",
}


def test_after_a_move_and_a_resume_every_command_names_the_new_folder(tmp_path):
    old, new = tmp_path / "old", tmp_path / "new 'place'"
    write(old, PROJECT)
    run_tournament(old / "s.toml", old / "out", jobs=1)
    times = [row["time"] for row in rows(old / "out", timed=True)]
    old.rename(new)
    match = re.search(r"--match (\w+-\d+)", (new / "out" / "report.html").read_text())[1]
    replay = ("replay", new / "out", "--match", match, "--html", tmp_path / "page.html")
    assert "if the project has moved" in call_cli(*replay).stderr

    run_tournament(new / "s.toml", new / "out", jobs=1)
    assert [row["time"] for row in rows(new / "out", timed=True)] == times
    assert call_cli(*replay).returncode == 0
    attacks = call_cli("export", new / "out", "--attacks").stdout
    assert str(old) not in call_cli("export", new / "out").stdout + attacks
    assert str(new / "mine.py") in shlex.split(json.loads(attacks)["command"])
