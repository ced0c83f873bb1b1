"""A change that no hash shows is found by playing one stored match of each user's agent again."""

import json
import shutil
import sqlite3
import warnings
from contextlib import closing

import pytest

from tests.support import DATA, LONG_SEED, call_cli, require
from tests.tournament.helpers import rows, write
from wksgame import run_tournament
from wksgame.tournament.store.manifests import Input, Manifest, Unhashed, upgraded_manifest

SMALL = {"seed": LONG_SEED, "weights": [1, 2], "rounds": 40, "repeats": 1, "opt": False}
SMALL |= {"rank_by": "cost", "adversaries": ["cycle"]}

# Each agent takes a number from the environment variable that has its own name, and logs its start.
TOP = """
import os, random
from pathlib import Path

def started():
    with open(Path(__file__).with_name("log"), "a") as log:
        print(Path(__file__).stem, file=log)
    return int(os.environ.get(Path(__file__).stem, 0))
"""
PLAYER = """
class A:
    def __init__(self, rules, rng): self.server = started()
    def serve(self, point): return {self.server: point}
"""
ADVERSARY = """
class A:
    def __init__(self, rules, rng): self.step = 1 + started()
    def requests(self): return (self.step * n % 3 for n in range(99))
"""
UNSEEDED = """
class A:
    def __init__(self, rules, rng): started()
    def serve(self, point): return {random.SystemRandom().randrange(2): point}
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a scenario, and returns the agents that started a match in it, and its warnings."""
    monkeypatch.chdir(tmp_path)
    agents = {"one": PLAYER, "two": PLAYER, "enemy": ADVERSARY, "unseeded": UNSEEDED}
    write(tmp_path, {f"{name}.py": TOP + source for name, source in agents.items()})

    def run(**scenario):
        (tmp_path / "log").write_text("")
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            run_tournament(SMALL | scenario, "out", jobs=1)
        started = sorted((tmp_path / "log").read_text().split())
        return started, " ".join(str(each.message) for each in said)

    return run


def servers_moved():
    return [row["moves"].index(max(row["moves"])) for row in rows("out")]


def test_a_resume_costs_one_match_and_a_change_replays_just_that_agent(run, monkeypatch):
    scenario = {"wks": ["one.py", "two.py"], "repeats": 2, "adversaries": ["cycle", "random"]}
    run(**scenario)
    first = rows("out", timed=True)
    assert run(**scenario) == (["one", "two"], "")

    monkeypatch.setenv("one", "1")
    started, said = run(**scenario)
    assert started == ["one"] * (2 + 4) + ["two"]
    assert said.startswith("changed since the last run: one.py, as a stored match now plays")
    assert "played again" in said
    assert servers_moved() == [1, 0] * 4

    monkeypatch.delenv("one")
    started, said = run(**scenario)
    assert started == ["one", "one", "two"]
    assert said.endswith("earlier results that match the agent as it is now count again")
    assert rows("out", timed=True) == first


def test_results_that_sat_out_a_run_are_checked_when_they_return(run, monkeypatch):
    run(wks=["one.py"], adversaries=["random"])
    monkeypatch.setenv("one", "1")
    run(wks=["one.py"], adversaries=["cycle"])
    run(wks=["one.py"], adversaries=["cycle", "random"])
    assert servers_moved() == [1, 1]


def test_a_changed_contestant_is_not_blamed_on_the_users_adversary(run, monkeypatch):
    scenario = {"wks": ["one.py", "two.py"], "adversaries": ["enemy.py"]}
    run(**scenario)
    kept = rows("out", timed=True)[1]
    monkeypatch.setenv("one", "1")
    assert "run: one.py, as" in run(**scenario)[1]
    assert rows("out", timed=True)[1] == kept
    monkeypatch.setenv("enemy", "1")
    assert "run: one of enemy.py and one.py, one of enemy.py and two.py, as" in run(**scenario)[1]
    assert rows("out")[1]["digest"] != kept["digest"]


def test_an_agent_that_does_not_repeat_itself_keeps_its_results(run):
    run(wks=["unseeded.py"], repeats=3)
    first = rows("out", timed=True)
    started, said = run(wks=["unseeded.py"], repeats=3)
    assert (started, rows("out", timed=True)) == (["unseeded"] * 2, first)
    assert said.startswith("the stored results of unseeded.py could not be checked, and are kept")


def test_a_forfeit_goes_once_its_cause_has_gone(run, monkeypatch):
    monkeypatch.setenv("one", "7")
    run(wks=["one.py"])
    assert run(wks=["one.py"]) == (["one"], "")
    assert rows("out")[0]["fault"]["kind"] == "illegal"
    monkeypatch.setenv("one", "1")
    run(wks=["one.py"])
    assert rows("out")[0]["fault"] is None


def test_a_forfeit_is_checked_even_if_the_agent_has_finished_matches(run, monkeypatch, tmp_path):
    fragile = PLAYER.replace("started()", "started() * (rules.k == 2)")
    write(tmp_path, {"one.py": TOP + fragile})
    scenario = {"wks": ["one.py"], "weights": [[1, 2], [1, 2, 3]]}
    monkeypatch.setenv("one", "7")
    run(**scenario)
    assert [bool(row["fault"]) for row in rows("out")] == [True, False]
    assert run(**scenario) == (["one", "one"], "")
    monkeypatch.setenv("one", "1")
    assert "run: one.py, as" in run(**scenario)[1]
    assert [row["fault"] for row in rows("out")] == [None, None]


def test_a_new_import_is_a_change_unless_the_agent_generated_it(run, monkeypatch, tmp_path):
    imports = """
import library
name = f"generated_{os.getpid()}"
Path(f"{name}.py").touch()
__import__(name)
"""
    write(tmp_path, {"one.py": TOP + imports + PLAYER, "old/library.py": "", "new/library.py": ""})
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "old"))
    run(wks=["one.py"])
    assert run(wks=["one.py"]) == (["one"], "")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "new"))
    started, said = run(wks=["one.py"])
    assert started == ["one", "one"]
    assert "run: one.py, as a stored match now imports new/library.py;" in said


def node_agent(top):
    return f"""{top}
require("readline").createInterface({{ input: process.stdin }}).on("line", (line) => {{
  const {{ type, point }} = JSON.parse(line);
  if (type == "start") console.log('{{"type": "ready"}}');
  if (type == "request") console.log(JSON.stringify({{ moves: [[0, point]] }}));
}});
"""


def test_a_programs_helper_is_hashed_and_the_code_that_it_generates_is_not(run, tmp_path):
    require(shutil.which("node"), "node")
    top = 'require("./helper.js"); require("fs").writeFileSync("made.js", `// ${Math.random()}`);'
    # The log first appears in play, so only a resume can add it to the manifest.
    top += 'process.stdin.on("data", (d) => /request/.test(d) && fs.appendFileSync("log.json", d));'
    write(tmp_path, {"main.js": node_agent(f'const fs = require("fs"); {top}'), "helper.js": ""})
    scenario = {"wks": ["main.js"], "adversaries": ["cycle", "random"]}
    assert run(**scenario)[1] == ""
    first = rows("out", timed=True)
    for _ in range(2):
        assert (run(**scenario)[1], rows("out", timed=True)) == ("", first)
    write(tmp_path, {"helper.js": "// Edited."})
    assert "last run: helper.js;" in run(**scenario)[1]


def test_code_that_changed_only_once_in_play_may_have_been_edited(run, tmp_path):
    require(shutil.which("node"), "node")
    top = 'require("fs").writeFileSync("made.js", `// ${Math.random()}`);'
    write(tmp_path, {"main.js": node_agent(top)})
    assert run(wks=["main.js"])[1].startswith("changed during the tournament: made.js; unless")
    assert "last run: made.js;" in run(wks=["main.js"])[1]


def test_the_scenarios_own_folder_is_named_in_words():
    assert str(Input("listing", ".")) == "the list of files in the scenario's folder"


@pytest.mark.parametrize("rounds", [40, 41], ids=["with its match", "with no match to check"])
def test_an_attack_is_not_kept_either(run, monkeypatch, rounds):
    def server_in_attack():
        attack = json.loads(call_cli("export", "out", "--attacks").stdout)
        return "illegal" if attack["fault"] else "legal"

    monkeypatch.setenv("one", "7")
    run(wks=["one.py"], attack={"effort": 0.1}, isolation="task")
    assert server_in_attack() == "illegal"
    monkeypatch.setenv("one", "1")
    run(wks=["one.py"], attack={"effort": 0.1}, isolation="task", rounds=rounds)
    assert server_in_attack() == "legal"


def test_a_budget_that_ends_the_check_leaves_the_store_as_it_was(run, monkeypatch, tmp_path):
    hanging = PLAYER.replace("started()", "started() and signal.pause()")
    write(tmp_path, {"slow.py": f"import signal\n{TOP}{hanging}"})
    run(wks=["slow.py"])
    monkeypatch.setenv("slow", "1")
    assert (
        "before the stored results could be checked"
        in run(wks=["slow.py", "lru"], time={"budget": 1})[1]
    )
    assert len(rows("out")) == 1


def test_another_hash_seed_makes_a_users_agent_stale(run, monkeypatch):
    monkeypatch.delenv("PYTHONHASHSEED", raising=False)
    run(wks=["one.py", "lru"])
    kept = rows("out", timed=True)[1]
    monkeypatch.setenv("PYTHONHASHSEED", "5")
    assert "last run: PYTHONHASHSEED;" in run(wks=["one.py", "lru"])[1]
    assert rows("out", timed=True)[1] == kept


def test_an_old_manifest_keeps_the_inputs_that_are_still_hashed():
    old = {"given the seed": "a", "given whether there is an optimum": "yes", "given unseen ": "b"}
    old |= {"file my \udc81.py": "c", "file log": "written by the agents", "listing .": "d"}
    old |= {"package torch": "e", "setting HOME": "f", "cwd ": "/", "exists x": "g", "tree t": "h"}
    assert Manifest.from_json(upgraded_manifest(json.dumps(old))) == Manifest(
        declared={"the seed": "a"},
        has_optimum=True,
        hashes={
            Input("file", "my \udc81.py"): "c",
            Input("file", "log"): Unhashed.WRITTEN_BY_AGENTS,
            Input("listing", "."): "d",
            Input("package", "torch"): "e",
        },
    )


@pytest.mark.parametrize("sample", ["results-4-resumable", "results-5", "results-6"])
def test_a_stored_sample_resumes_without_playing_again(sample, run, tmp_path):
    (tmp_path / "out").mkdir()
    with closing(sqlite3.connect(tmp_path / "out" / "results.sqlite")) as db:
        db.executescript((DATA / "formats" / f"{sample}.sql").read_text("utf-8"))
    shutil.copy(DATA / "agents" / "stored.py", tmp_path)
    before = [row["time"] for row in rows("out", timed=True)]
    assert run(wks=["stored.py"])[1] == ""
    assert [row["time"] for row in rows("out", timed=True)] == before
    with (tmp_path / "stored.py").open("a") as source:
        source.write("# Edited.\n")
    assert "last run: stored.py;" in run(wks=["stored.py"])[1]
