"""Running a contest from a folder of untrusted entries, such as a teacher would collect."""

import html
import json
import re
import shlex
import shutil
import sys

import pytest

from tests.support import AGENTS, Plain, call_cli, require, require_sandbox, run_cli
from tests.tournament.helpers import rows, write
from wksgame import BadInput, play, run_tournament
from wksgame.loading.command_lines import split_posix
from wksgame.loading.entries import parse_entries

SMALL = {"weights": [1, 2], "rounds": 20, "repeats": 2, "adversaries": ["zipf"]}


def agent_source(body="return {0: point}", top="", method="serve"):
    return (
        f"{top}\nclass A:\n def __init__(self, rules, rng, **params): self.params = params\n"
        f" def {method}(self, point):\n  {body}\n"
    )


@pytest.fixture
def contest(tmp_path_factory):
    require_sandbox()
    require(shutil.which("node"), "node")
    folder = tmp_path_factory.mktemp("secret place")
    script = (AGENTS / "faulty.py").read_text().replace("sys.argv[1:]", '["quirky"]')
    entries = {
        "ann.py": agent_source(),
        "bo/bot.py": agent_source("return {SERVER: point}", top="from helper import SERVER"),
        "bo/helper.py": "SERVER = int(open('data.txt').read())",
        "bo/data.txt": "1",
        "di": f"#!{sys.executable}\n{script}",
        "crashes.py": agent_source("print('LOGGED'); raise ValueError('WORDS <b>' + __file__)"),
        "spy.py": agent_source("open(__file__.replace('spy', 'ann'))"),
        "empty.py": "",
        "misspelt.py": agent_source(method="sevre"),
        "broken.py": "def (",
        "silent.js": "",
        "notes.txt": "",
    }
    write(folder / "entries", entries)
    call_cli("new", "wks", folder / "entries" / "cy.js")
    write(folder, {"vault/mine.py": agent_source(), "vault/keys.txt": "a\nb\nc\n"})
    (folder / "c.toml").write_text(
        f'weights = [1, 2]\nrounds = 10\nrepeats = 2\nisolation = "sandbox"\n'
        'adversaries = ["repeat,loop=2 1 0 1", "trace,file=vault/keys.txt"]\n'
        f'wks = ["entries/*", "lru", "{folder}/vault/mine.py,depth=2,key=HIDDEN"]\n'
    )
    run = call_cli("tournament", folder / "c.toml", "--out", folder / "out", "--json")
    assert run.returncode == 0, run.stderr
    return folder, json.loads(run.stdout)


def test_a_contest_from_start_to_feedback(contest):
    folder, standings = contest
    forfeits = {c["name"][:7]: c["forfeits"] for c in standings["tables"][0]["contestants"]}
    assert forfeits.items() >= {"ann": 0, "bo": 0, "cy": 0, "di": 0, "crashes": 4, "spy": 4}.items()
    reasons = {entry["name"]: entry["reason"] for entry in standings["not_entered"]}
    assert reasons.keys() == {"empty", "misspelt", "broken", "silent", "notes"}
    assert "A has sevre(), where wks takes serve()" in reasons["misspelt"]
    assert "SyntaxError" in reasons["broken"]
    played = rows(folder / "out")
    hint = next(row for row in played if row["agents"]["wks"] == "spy")["fault"]["message"]
    assert ("--share" in hint, "under share" in hint) == (False, True)
    row = next(row for row in played if row["agents"]["wks"] == "bo")
    again = run_cli(*shlex.split(row["command"])[1:], "--json", cwd="/")
    assert json.loads(again.stdout)["digest"] == row["digest"]

    seeds = [standings["seed"], *(row["seed"] for row in played)]
    report = (folder / "out" / "report.html").read_text()
    assert all(words in report for words in ("organiser's page", "WORDS", "sevre"))
    assert not any(seed in report for seed in seeds)

    assert call_cli("report", folder / "out", "--public", folder).returncode == 2
    assert call_cli("report", folder / "out", "--public", folder / "public").returncode == 0
    pages = {p.name.split("-")[0]: p.read_text() for p in (folder / "public").rglob("*.html")}
    assert pages.keys() == {
        "index.html",
        "ann",
        "bo",
        "cy",
        "di",
        "crashes",
        "spy",
        "mine",
        *reasons,
    }
    assert all(name in pages["index.html"] for name in ("ann", "lru", "depth=2", "repeat"))
    for secret in (*seeds, "secret", "vault", "keys.txt", "2 1 0 1", "HIDDEN", "wksgame play"):
        assert [name for name, page in pages.items() if secret in page] == []
    for words, owner in (
        ("WORDS &lt;b&gt;", "crashes"),
        ("LOGGED", "crashes"),
        ("sevre", "misspelt"),
    ):
        assert [name for name, page in pages.items() if words in page] == [owner]


def test_unloadable_agents_listed_by_name_stop_the_run_and_are_all_reported(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(
        tmp_path,
        {"a.py": "", "b.py": agent_source(method="srve"), "c.py": agent_source(), "d.py": "("},
    )
    scenario = SMALL | {
        "wks": ["a.py", "c.py", "b.py", "d.py", "gone.py", "none/*"],
        "spc": ["lzy"],
    }
    with pytest.raises(BadInput, match="6 agents can't play") as caught:
        run_tournament(scenario, "out")
    assert all(
        name in str(caught.value) for name in ("a.py", "b.py", "d.py", "gone.py", "none/*", "lzy")
    )
    with pytest.raises(BadInput, match=r"2 agents can't play: \(1\) wks: a holds"):
        run_tournament(SMALL | {"wks": ["[ab].py"]}, "out")
    assert not (tmp_path / "out").exists()


def test_names_are_made_distinct_and_a_folders_main_file_is_found(tmp_path):
    files = ["e/a.py", "e/a/x.py", "e/lru.py", "e/b/main.py", "e/b/x.py", "e/c/p.py", "e/c/q.py"]
    write(
        tmp_path,
        dict.fromkeys([*files, "e/__pycache__/x", "e/.hidden", "e/x,y=1.py"], agent_source()),
    )
    found = parse_entries(["lru", "e/*", "e/l*", "e/b/*,n=1"], tmp_path)
    assert {each.label: getattr(each, "path", None) for each in found[1:]} == {
        "e/a": tmp_path / "e/a/x.py",
        "a.py": tmp_path / "e/a.py",
        "b": tmp_path / "e/b/main.py",
        "c": None,
        "lru.py": tmp_path / "e/lru.py",
        "x,y=1": tmp_path / "e/x,y=1.py",
        "main,n=1": tmp_path / "e/b/main.py",
        "x,n=1": tmp_path / "e/b/x.py",
    }


def test_check_takes_globs_and_goes_on_past_a_failure(tmp_path):
    write(tmp_path, {"e/a.py": "", "e/b.py": agent_source(), "e/c.py": agent_source("return {}")})
    run = call_cli("check", "e/*", "--role", "wks", cwd=tmp_path)
    assert (run.returncode, run.stdout.splitlines()[-1]) == (1, "1 of 3 passed; failed: a, c")


def test_an_entrys_name_and_files_are_not_parameters_and_rivals_cannot_see_the_files(
    tmp_path, monkeypatch
):
    require_sandbox()
    monkeypatch.chdir(tmp_path)
    reads = "print(self.params, os.path.exists(__file__ + '.data')); return 2"
    source = (
        agent_source(reads, "import os", "extend")
        + " def follow(s, p, _): s.extend(p); return {0: p}"
    )
    write(tmp_path, {"a.py": source, "a.py.data": ""})
    entry = {
        "entry": {"agent": "a.py", "name": "n", "files": 1},
        "name": "Ann",
        "files": ["a.py.data"],
    }
    result = play(trace=[1], spc=entry, rsp="a.py", weights=[1, 2], isolation="sandbox")
    assert result.agents["spc"] == "Ann"
    assert result.logs == {"spc": "{'name': 'n', 'files': 1} True", "rsp": "{} False"}
    with pytest.raises(BadInput, match="unknown key 'nmae'"):
        play(trace=[1], wks={"entry": "lru", "nmae": "x"}, weights=[1])


def test_modules_of_one_package_cause_a_warning(tmp_path, monkeypatch):
    require_sandbox()
    monkeypatch.chdir(tmp_path)
    write(
        tmp_path,
        {"pupils/__init__.py": "", "pupils/a.py": agent_source(), "pupils/b.py": agent_source()},
    )
    scenario = SMALL | {"wks": ["pupils.a:A", "pupils.b:A"], "isolation": "sandbox", "repeats": 1}
    with pytest.warns(UserWarning, match="pupils.[ab]:A can read pupils.[ab]:A"):
        run_tournament(scenario, "out")


def test_no_match_sees_what_a_class_kept_from_another(tmp_path):
    write(
        tmp_path,
        {"a.py": agent_source("SEEN.append(point); return {len(SEEN) // 21: point}", "SEEN = []")},
    )

    class Counts(Plain):
        def serve(self, point):
            sys.served = getattr(sys, "served", 0) + 1
            return {sys.served // 21: point}

    scenario = SMALL | {"wks": [Counts, str(tmp_path / "a.py")], "isolation": "task"}
    run_tournament(scenario, tmp_path / "out", jobs=1)
    assert [row["moves"][1] for row in rows(tmp_path / "out")] == [0] * 4


REFUSING_ADVERSARY = """
import os, wksgame
class A:
    def __init__(self, rules, rng, when):
        self.when, self.heavy = when, False
        if when == "at first" and not os.path.exists(__file__ + ".once"):
            open(__file__ + ".once", "w")
            raise wksgame.BadInput("not this time")
    def request(self, seen):
        self.heavy = seen.servers[1] is not None
        if self.heavy and self.when == "in play":
            raise wksgame.LimitExceeded("too big")
        return 1 if seen.servers[0] == 0 else 0
    def statistics(self):
        if self.heavy and self.when == "at last":
            raise wksgame.LimitExceeded("too big")
        return {}
"""


@pytest.mark.parametrize("when", ["at first", "in play", "at last"])
def test_an_adversary_cannot_unrank_a_contestant_by_refusing(when, tmp_path):
    write(tmp_path, {"a.py": REFUSING_ADVERSARY})
    adversaries = ["zipf", f"{tmp_path / 'a.py'},when={when}"]
    scenario = SMALL | {"adversaries": adversaries, "wks": ["lru", "cheapest"]}
    scenario["isolation"] = "task" if when == "at last" else "auto"
    [table] = run_tournament(scenario, tmp_path / "out", jobs=1).tables
    assert all(contestant.rank for contestant in table.contestants)
    assert [a.forfeits for a in table.adversaries] == ([0] if when == "at first" else [0, 2])


def test_a_hint_for_a_trace_names_scenario_parameters_and_not_flags(tmp_path):
    write(tmp_path, {"t.csv": "a,b\n1,2\n"})
    scenario = SMALL | {"adversaries": [f"trace,file={tmp_path / 't.csv'}"], "wks": ["lru"]}
    with pytest.raises(BadInput, match="column=NAME") as caught:
        run_tournament(scenario, tmp_path / "out")
    assert "--" not in str(caught.value)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_names_that_are_not_utf_8_stay_apart_in_every_output(tmp_path, monkeypatch):
    project = tmp_path / "pr\udce9j"
    sound = dict.fromkeys(["gr\udc81n.py", "gr\udc82n.py", r"gr\x81n.py"], agent_source())
    declines = agent_source("raise wksgame.BadInput(__file__)", "import wksgame")
    faulty = {"c\udc90.py": agent_source("raise OSError(__file__)"), "d\udc90.py": declines}
    write(
        project / "e", sound | faulty | {"f\udcff/agent.py": agent_source(), "f\udcff/\udcfe": ""}
    )
    scenario = (
        'weights = [1, 2]\nrepeats = 1\nisolation = "task"\nwks = ["e/*"]\n'
        'adversaries = ["trace,file=t.txt"]\n'
    )
    write(project, {"s\udc81.toml": scenario, "t.txt": "1\n2\n3\n", "e/n\udc90.c": "int main;"})
    monkeypatch.chdir(project)
    out = "r\udc81"

    def output(*arguments):
        run = call_cli(*arguments)
        assert run.returncode == 0, run.stderr
        return run.stdout.encode().decode()

    assert r"c\x90 forfeited 1 time: crash" in output("tournament", "s\udc81.toml", "--out", out)
    before = rows(out, timed=True)
    standings = json.loads(output("tournament", "s\udc81.toml", "--out", out, "--json"))
    assert rows(out, timed=True) == before
    json.dumps(
        [standings, before], ensure_ascii=False
    ).encode()  # This raises for a lone surrogate.
    names = {contestant["name"] for contestant in standings["tables"][0]["contestants"]}
    assert names == {r"c\x90", r"f\xff", r"gr\x82n", r"e/gr\x81n.py", r"e/gr\x81n.py (2)"}
    assert [each["contestant"] for each in standings["skipped"]] == [r"d\x90"]
    assert r"gr\x82n" in output("export", out, "--format", "csv")
    assert r"gr\textbackslash{}x82n" in output("export", out, "--standings", "--format", "latex")
    assert "7 pages" in output("report", out, "--public", "h")
    assert r"gr\x82n" in (project / "h" / "index.html").read_text()
    report = html.unescape((project / out / "report.html").read_text())
    *_, command = re.findall(r"wksgame (replay [^<]*)", report)
    assert "Confirmed" in output(*split_posix(command))


def test_the_summary_says_briefly_why_each_agent_forfeited(tmp_path):
    says = "echo starting; echo 'fatal: \033[31mno table'; printf 'x%.0s' $(seq 500)"
    ready = """read line; echo '{"type":"ready"}'; read line"""
    entries = {"ends": f"#!/bin/sh\n{ready}\n({says}) >&2; exit 3", "sound.py": agent_source()}
    write(tmp_path / "e", entries | {"long.py": agent_source("raise ValueError('x ' * 900)")})
    scenario = 'weights = [1, 2]\nrounds = 5\nrepeats = 2\nadversaries = ["zipf"]\nwks = ["e/*"]'
    write(tmp_path, {"s.toml": scenario})
    run = call_cli("tournament", "s.toml", "--out", "out", "--jobs", 1, cwd=tmp_path)
    ends, long = " ".join(run.stdout.split()).split(" ends forfeited ")[1].split(" long forfeited ")
    assert ends == (
        "2 times: crash: exited with status 3 instead of answering; "
        r"its log says: fatal: \x1b[31mno table"
    )
    assert long.startswith("2 times: crash: raised ValueError: x x")
    assert len(long) < 400
    assert "sound forfeited" not in run.stdout


def test_a_link_out_of_an_entrys_folder_is_named_in_the_sandbox(tmp_path):
    require_sandbox()
    write(tmp_path, {"real.py": agent_source(), "b/agent.py": agent_source(top="import helper")})
    (tmp_path / "a").mkdir()
    for link in ("a/agent.py", "b/helper.py"):
        (tmp_path / link).symlink_to("../real.py")
    match = {"trace": [1], "weights": [1], "isolation": "sandbox"}
    with pytest.raises(BadInput, match=r"agent\.py is a link that leads out"):
        play(wks=tmp_path / "a", **match)
    assert play(wks=tmp_path / "b", **match).fault.message.startswith("helper.py is a link")
    write(tmp_path, {"outside": "#!/bin/sh\n", "c/run": f"#!{tmp_path}/outside\n"})
    assert "interpreter of a #! line" in play(wks=tmp_path / "c", **match).fault.message


def test_an_entry_that_cannot_load_is_told_where_its_own_error_is(tmp_path):
    require(shutil.which("node"), "node")
    entries = {"a.py": "\ndef (", "b.py": "import json\n\njson.loads('')", "c.js": "\nthrow 'boom'"}
    write(tmp_path / "e", entries | {"d.py": ""})
    scenario = SMALL | {"wks": ["lru", f"{tmp_path}/e/*"], "repeats": 1, "rank_by": "cost"}
    standings = run_tournament(scenario, tmp_path / "out", jobs=1)
    text = " ".join(str(standings).split())
    assert "SyntaxError: invalid syntax (a.py, line 2)" in text
    assert "(b.py, line 3)" in text
    assert "its log says: boom (c.js, line 2)" in text
    assert "it needs one of requests(), predict(), extend()" in text
    assert not [each for each in standings.not_entered if "load_class" in each.reason]
