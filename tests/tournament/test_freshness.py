"""After any edit, a rerun gives the rows of a fresh run, and replays only the affected matches."""

import json
import random
import shlex
import shutil
import subprocess
import sys
import warnings

import pytest

from tests.support import DATA, ROOT, Plain, call_cli, require, require_sandbox, run_cli
from tests.tournament.helpers import rows, write
from wksgame import BadInput, run_tournament
from wksgame.loading.code_hashes import hash_of_object
from wksgame.tournament.staleness.fingerprint import harness_fingerprint

SMALL = {"seed": "1234567890abcdef" * 2, "weights": [1, 2], "rounds": 20, "repeats": 1}
SMALL["adversaries"] = ["cycle"]


def agent_reporting(expression, top=""):
    """The source of an agent whose moves depend on the numbers in `expression`. It reports them as
    its statistics."""
    return (
        "import importlib, os, random, subprocess\nfrom pathlib import Path\n"
        f"HERE = Path(__file__).parent\n{top}\nclass A:\n"
        " def __init__(self, rules, rng):\n"
        f"  self.found = [int(n) for n in {expression}]\n"
        "  self.choices = random.Random(str(self.found))\n"
        " def serve(self, point): return {self.choices.randrange(2): point}\n"
        " def statistics(self): return {'found': self.found}\n"
    )


PROGRAM = """
const number = (path) => +require("fs").readFileSync(path);
const found = [require("./lib/" + "la" + "te.js"), number(__dirname + "/js.txt")];
require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
  const { type, point, params } = JSON.parse(line);
  if (params && params.depth) found.push(params.depth, number(process.argv[2].slice(4)));
  const replies = { start: { type: "ready" }, end: { type: "statistics", values: { found } } };
  console.log(JSON.stringify(replies[type] || { moves: [[found[point % 2] % 2, point]] }));
});
"""
PROJECT = {
    "deep.py": agent_reporting(
        "[V, importlib.import_module('la' + 'te').V]", "from pack.one import V"
    ),
    "pack/__init__.py": "",
    "pack/one.py": "from .two import V",
    "pack/two.py": "V = 1",
    "late.py": "V = 1",
    "reads.py": agent_reporting(
        "[(HERE / 'shared' / f'{n}.txt').read_text() for n in 'ab'] + [len([*HERE.glob('bag/*')]), "
        "(HERE / 'flag').exists(), os.environ.get('SETTING', 0)]"
    ),
    "shared/a.txt": "1",
    "shared/b.txt": "2",
    "bag/0": "",
    "tries.py": agent_reporting(
        "[V]", "try:\n from optional import V\nexcept ImportError:\n V = 0"
    ),
    "spawns.py": agent_reporting("[subprocess.check_output(['cat', HERE / 'spawned.txt'])]"),
    "spawned.txt": "1",
    "logs/agent.py": agent_reporting("[open('log', 'a').write('x'), open('table').read()]"),
    "logs/table": "1",
    "node/main.js": PROGRAM,
    "node/lib/late.js": "module.exports = require('../deeper')",
    "node/deeper.js": "module.exports = 1",
    "node/js.txt": "1",
}
NODE = "cmd:node node/main.js"
# Each edit: the files or variable that it sets, and the contestants whose results it may change.
EDITS = [
    ({"pack/two.py": "V = 2"}, {"deep.py"}),
    ({"late.py": "V = 2"}, {"deep.py"}),
    # A program's reads can't be watched, and it might read anything that is shared.
    ({"shared/a.txt": "2", "shared/b.txt": "1"}, {"reads.py", NODE}),
    ({"bag/1": ""}, {"reads.py"}),
    ({"flag": ""}, {"reads.py"}),
    ({"SETTING": "5"}, {"reads.py"}),
    ({"optional.py": "V = 1"}, {"tries.py"}),
    ({"spawned.txt": "2"}, {"spawns.py"}),
    ({"logs/table": "2"}, {"logs"}),
    ({"node/deeper.js": "module.exports = 2"}, {NODE}),
    ({"node/js.txt": "2"}, {NODE}),
    ({"notes.txt": "", "newcomer.py": ""}, set()),
]


def replayed_by(scenario, out):
    """The contestants whose matches a run plays, and what it warns of."""
    before = [row["time"] for row in rows(out, True)] if (out / "results.sqlite").exists() else []
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        run_tournament(scenario, out, jobs=1)
    played = {row["agents"]["wks"] for row in rows(out, timed=True) if row["time"] not in before}
    return played, " ".join(str(each.message) for each in said)


def test_after_any_edits_a_rerun_equals_a_fresh_folder(tmp_path, monkeypatch):
    require(shutil.which("node"), "node")
    monkeypatch.chdir(tmp_path)
    write(tmp_path, PROJECT)
    wks = ["lru", "deep.py", "reads.py", "tries.py", "spawns.py", "logs", NODE]
    scenario = SMALL | {"wks": wks, "share": ["shared"]}
    # The output folder also holds all the agents' files.
    assert replayed_by(scenario, tmp_path) == (set(wks), "")
    assert [row["fault"] for row in rows(tmp_path)] == [None] * 7
    waiting = random.Random(1).sample(EDITS, len(EDITS))
    while waiting:
        affected = set()  # Edits that affect different contestants can be tested in one step.
        for files, contestants in list(waiting):
            if not affected & contestants:
                waiting.remove((files, contestants))
                affected |= contestants
                if "SETTING" in files:
                    monkeypatch.setenv("SETTING", files["SETTING"])
                else:
                    write(tmp_path, files)
        played, said = replayed_by(scenario, tmp_path)
        assert (played, "changed since the last run" in said) == (affected, True)
    run_tournament(scenario, tmp_path / "fresh", jobs=1)
    assert rows(tmp_path) == rows(tmp_path / "fresh")
    assert replayed_by(scenario, tmp_path) == (set(), "")


@pytest.mark.parametrize("isolation", ["task", "sandbox"])
def test_only_the_entrant_whose_helper_changed_is_replayed(isolation, tmp_path, monkeypatch):
    if isolation == "sandbox":
        require_sandbox()
    monkeypatch.chdir(tmp_path)
    write(tmp_path, {f"{n}.py": agent_reporting("[V]", f"from help_{n} import V") for n in "ab"})
    write(tmp_path, {"help_a.py": "V = 1", "help_b.py": "V = 1"})
    subprocess.run([sys.executable, "-m", "compileall", "-q", "."], check=True)
    scenario = SMALL | {"wks": ["a.py", "b.py"], "share": ["."], "isolation": isolation}
    out = tmp_path / "out"
    run_tournament(scenario, out, jobs=1)
    first = rows(out, timed=True)
    write(tmp_path, {"help_a.py": "V = 2"})  # Of the same size, and perhaps in the same second.
    assert replayed_by(scenario, out)[0] == {"a.py"}
    assert [row["statistics"]["wks"]["found"] for row in rows(out)] == [[2], [1]]

    exported = [json.loads(line) for line in call_cli("export", out, "--all").stdout.splitlines()]
    assert [(row["agents"]["wks"], row["current"]) for row in exported] == [
        *(("a.py", True), ("b.py", True), ("a.py", False))
    ]
    write(tmp_path, {"help_a.py": "V = 1"})
    assert (replayed_by(scenario, out)[1], rows(out, timed=True)) == ("", first)
    if isolation == "sandbox":
        assert replayed_by(scenario | {"share": ["help_a.py"]}, out)[0] == {"b.py"}


def test_data_that_changes_during_play_gives_no_standings(tmp_path):
    write(tmp_path, {"a.py": agent_reporting("[(HERE / 'data').read_text()]"), "data": "1"})
    scenario, out = SMALL | {"wks": [str(tmp_path / "a.py")], "repeats": 3}, tmp_path / "out"
    with pytest.raises(BadInput, match="data changed during"):
        run_tournament(
            scenario,
            out,
            jobs=1,
            progress=lambda _, done, __: done and write(tmp_path, {"data": "2"}),
        )
    replayed_by(scenario, out)
    assert [row["statistics"]["wks"]["found"] for row in rows(out)] == [[2]] * 3


NOTEBOOK = """
TABLE = {"a": {1, 2, "x"}}
def helper(): return 0
def make(kept):
    class Base:
        size = 3
    class Bot(Base):
        def __init__(self, rules, rng, depth=4, *, width=5): self.n = helper() + kept
        def serve(self, point): return {len(TABLE) - 6: point}
    return Bot
Bot = make(7)
"""


@pytest.mark.parametrize("digit", "0134567")
def test_the_hash_of_a_class_covers_all_that_it_uses_but_not_its_notebook_cell(digit):
    def class_hash(source, cell):
        exec(compile(source, cell, "exec"), space := {"__name__": "__main__"})
        return hash_of_object(space["Bot"])

    assert class_hash(NOTEBOOK, "first") == class_hash(f"\n# Moved down.\n{NOTEBOOK}", "second")
    assert class_hash(NOTEBOOK, "first") != class_hash(NOTEBOOK.replace(digit, "9"), "first")


def test_an_upgrade_replays_just_what_it_changes(tmp_path):
    for source, name in (("wksgame", "wksgame"), ("agents", "wksgame_agents")):
        shutil.copytree(ROOT / source, tmp_path / name)
    (tmp_path / "s.toml").write_text(
        'weights = [1, 2]\nrepeats = 1\nadversaries = ["cycle"]\nwks = ["lru", "fifo"]\n'
    )

    def changes_reported_after(*edits):
        for file, old, new in edits:
            text = (tmp_path / file).read_text()
            assert old in text
            (tmp_path / file).write_text(text.replace(old, new, 1))
        environment = {"PYTHONPATH": str(tmp_path)}
        run = run_cli(
            "tournament", "s.toml", "--out", "out", "--jobs", 1, cwd=tmp_path, env=environment
        )
        assert run.returncode == 0, run.stderr
        return run.stderr.partition(": changed since the last run: ")[2].partition(";")[0]

    changes_reported_after()
    harmless = [
        ("wksgame_agents/wks/lru.py", '"""', '"""Words. '),
        ("wksgame/game/score.py", "12", "11"),
    ]
    assert (
        changes_reported_after(
            *harmless, ("wksgame_agents/wks/fifo.py", "\nclass ", "\nX = 1\nclass ")
        )
        == "fifo"
    )
    assert (
        changes_reported_after(("wksgame/model/bound.py", "quotient(cost, optimum.lower)", "9.0"))
        == "wksgame's scoring"
    )


def test_the_harness_fingerprint_changes_only_on_purpose():
    """If this fails, every stored tournament will be played again. Is that meant?"""
    assert harness_fingerprint() == "21df5c3a27ff06b79b5ebf38e8c24731"


def test_a_released_store_says_first_that_it_must_be_replayed(tmp_path):
    shutil.copy(DATA / "released" / "results.sqlite", tmp_path)
    before = rows(tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(UserWarning, match=f"{len(before)} results are from an earlier wksgame"):
            run_tournament(DATA / "released" / "scenario.toml", tmp_path)
    assert rows(tmp_path) == before


def test_a_rows_command_plays_its_match_or_says_that_it_cannot(tmp_path):
    require(shutil.which("node"), "node")
    write(tmp_path, PROJECT | {"node/index.js": PROGRAM, "pack/mine.py": agent_reporting("[3]")})
    (tmp_path / "s.toml").write_text(
        'weights = [1, 2]\nrepeats = 1\nrounds = 3\nadversaries = ["cycle"]\n'
        'wks = [{ agent = "cmd:node node --t=spawned.txt", depth = 7 }, "pack.mine:A"]\n'
    )
    run_tournament(tmp_path / "s.toml", tmp_path / "out")
    for row, found in zip(rows(tmp_path / "out"), ([1, 1, 7, 1], [3]), strict=True):
        again = json.loads(run_cli(*shlex.split(row["command"])[1:], "--json", cwd="/").stdout)
        assert again["statistics"] == row["statistics"] == {"wks": {"found": found}}

    class Local(Plain):
        def serve(self, point):
            return {0: point}

    run_tournament(SMALL | {"wks": [Local]}, tmp_path / "local")
    assert rows(tmp_path / "local")[0]["command"].startswith("# No command can play this: Local is")


def test_a_file_that_a_sandboxed_entry_cannot_see_is_not_its_input(tmp_path):
    """Otherwise an entry could stop a contest, by naming a file that keeps changing."""
    require_sandbox()
    attempts = f"for name in ('link.py', '{tmp_path}/busy.py'):\n try: open(name)\n except: pass"
    write(tmp_path, {"team/agent.py": agent_reporting("[1]", attempts), "busy.py": ""})
    (tmp_path / "team" / "link.py").symlink_to(tmp_path / "busy.py")
    scenario = SMALL | {"wks": [str(tmp_path / "team")], "isolation": "sandbox", "repeats": 2}

    def keep_changing(stage, done, total):
        write(tmp_path, {"busy.py": str(done)})

    run_tournament(scenario, tmp_path / "out", jobs=1, progress=keep_changing)
    assert replayed_by(scenario, tmp_path / "out") == (set(), "")
