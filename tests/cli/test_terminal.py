"""How commands behave in a narrow terminal, and under the debugger."""

import csv
import io
import re

import pytest

from tests.support import call_cli, run_cli
from tests.tournament.helpers import write
from wksgame import play, run_tournament
from wksgame.text import text_table
from wksgame.tournament.standings.export import export_matches, export_standings

BUGGY = """
class A:
    def __init__(self, rules, rng, bug): self.bug, self.round = bug, 0
    def serve(self, point):
        self.round += 1
        clue = 100 + self.round
        if self.round == 3:
            if self.bug == "illegal": return {}
            if self.bug == "crash": 1 / 0
            breakpoint()
        return {0: point}
"""
PLAY = ["play", "--adversary", "cycle", "--weights", "1", "--rounds", "9", "--wks"]


@pytest.mark.parametrize(("bug", "status"), [("illegal", 1), ("crash", 1), ("breakpoint", 0)])
def test_the_debugger_opens_in_the_agents_frame(bug, status, tmp_path):
    write(tmp_path, {"a.py": BUGGY})
    typed = "p clue\nimport time; time.sleep(0.2)\nc\n"
    run = run_cli(
        *PLAY, f"a.py,bug={bug}", "--debug", "--move-time", 0.1, cwd=tmp_path, input=typed
    )
    assert ("(Pdb) 103" in run.stdout, run.returncode) == (True, status)


@pytest.mark.parametrize("isolation", ["process", "task"])
def test_a_breakpoint_without_debug_suggests_the_flag(isolation, tmp_path):
    write(tmp_path, {"a.py": BUGGY})
    run = run_cli(*PLAY, "a.py,bug=b", "--isolation", isolation, "--seed", 5, cwd=tmp_path)
    assert "reached a breakpoint" in run.stdout
    assert run.stdout.endswith("--debug --seed 5\n")


def test_a_repeated_seat_and_reversed_weights_are_reported():
    twice = call_cli(*PLAY, "lru", "--wks", "fifo")
    assert (twice.returncode, "--wks takes one" in twice.stderr) == (2, True)
    with pytest.warns(UserWarning, match="one server of weight 100; .* write 1x100"):
        play(trace=[1], wks="lru", weights="100x1")


def test_a_table_fits_and_loses_only_what_it_can_spare(monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    rows = [["1", "one,two=2 + three/four/five and six", "spare", "12.50 [1.00, 99.00]"]]
    lines = text_table(rows, droppable=[2]).splitlines()
    assert (len(lines), max(map(len, lines)) <= 40) == (3, True)
    words = re.findall(r"[\w.]+", " ".join(lines))
    assert sorted([*words, "spare"]) == sorted(re.findall(r"[\w.]+", " ".join(rows[0])))


def test_standings_fit_and_export_with_names_as_text(tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    name = r"=\input{x} & 50% of_my $name #1 ^~ -- is long, and goes on"
    scenario = {"weights": [[1, 3], "1x1000"], "rounds": 20, "repeats": 2, "adversaries": ["zipf"]}
    scenario["wks"] = [{"entry": "marking", "name": name}, "lru"]
    text = str(run_tournament(scenario, tmp_path, jobs=1))
    assert max(map(len, text.splitlines())) <= 80
    assert set(name.split()) <= set(text.split())

    export_standings(tmp_path, "latex", latex := io.StringIO())
    escaped = r"=\textbackslash{}input\{x\} \& 50\% of\_my \$name \#1 \textasciicircum{}"
    lines = [line for line in latex.getvalue().splitlines() if line.endswith(r"\\")]
    assert sum(escaped in line for line in lines) == 2
    assert len({len(re.findall(r"(?<!\\)&", line)) for line in lines}) == 1
    export_matches(tmp_path, "csv", table := io.StringIO(), everything=False)
    last = list(csv.DictReader(io.StringIO(table.getvalue())))[-1]
    assert (last["weights"], last["moves"]) == ("1x1000", f"[{last['misses']}]")
