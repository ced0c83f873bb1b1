import csv
import io
import json
import os
import resource
import shlex
import shutil
import signal
import sqlite3
import subprocess
from contextlib import closing

import psutil
import pytest

from tests.support import (
    DATA,
    WKSGAME,
    Plain,
    call_cli,
    processes_mentioning,
    require_sandbox,
    run_cli,
    wait_until,
)
from tests.tournament.helpers import SCENARIO, rows, stored_matches, write_scenario
from wksgame import BadInput, run_tournament
from wksgame.processes.sandbox import bubblewrap
from wksgame.tournament.runners.pool import Pool
from wksgame.tournament.store.results import reading

pytestmark = pytest.mark.usefixtures("trace_file")

SMALL = {"seed": 1, "weights": [1, 2], "rounds": 30, "repeats": 2, "adversaries": ["zipf"]}


def test_rows_ignore_jobs_share_optima_and_have_a_working_command(tmp_path, monkeypatch):
    computed, play = [], Pool.play

    async def counting(self, job):
        done = await play(self, job)
        if getattr(done.reply, "sequence", None) and not job.known_optima:
            computed.append(job.config.agents["adversary"].name)
        return done

    scenario = write_scenario(tmp_path)
    run_tournament(scenario, tmp_path / "one", jobs=1)
    monkeypatch.setattr(Pool, "play", counting)
    standings = run_tournament(scenario, tmp_path / "two", jobs=2)
    played = rows(tmp_path / "two")
    assert played == rows(tmp_path / "one")
    assert len(played) == 3 * (5 + 3 + 4)
    assert (computed.count("lower-bound"), computed.count("trace")) == (3, 1)
    assert {(s.game, s.adversary[:5]) for s in standings.skipped} == {
        ("spc", "uncov"),
        ("rsp", "uncov"),
        ("rsp", "trace"),
    }
    assert all(
        adversary.adaptive == (adversary.name == "uncovered")
        for table in standings.tables
        for adversary in table.adversaries
    )
    for row in (played[4], played[-1]):
        again = json.loads(run_cli(*shlex.split(row["command"])[1:], "--json", cwd="/").stdout)
        assert (again["digest"], again["optimum"]) == (row["digest"], row["optimum"])


def test_only_what_is_missing_or_changed_is_played(tmp_path):
    without_seed = SCENARIO[SCENARIO.index("rounds") :].replace("repeats = 3", "repeats = 1")
    scenario, out = write_scenario(tmp_path, without_seed), tmp_path / "out"

    def newly_played():
        before = rows(out, timed=True) if out.exists() else []
        run_tournament(scenario, out, jobs=1)
        return [row for row in rows(out, timed=True) if row not in before]

    assert len(newly_played()) == 12
    assert newly_played() == []
    scenario.write_text(
        scenario.read_text()
        .replace('["harmonic"', '["lru", "harmonic"')
        .replace("repeats = 1", "repeats = 2")
    )
    assert len(newly_played()) == 12 + 3 * 2

    (tmp_path / "sibling.py").write_text("SERVER = 1  # changed\n")
    with pytest.warns(UserWarning, match="changed since the last run: sibling.py;"):
        assert [row["agents"]["wks"] for row in newly_played()] == ["mine.py"] * 6
    (tmp_path / "trace.txt").write_text("1\n2\n")
    with pytest.warns(UserWarning, match="trace.txt"):
        assert [row["rounds"] for row in newly_played()] == [2] * 10
    scenario.write_text(scenario.read_text() + "[time]\nmove = 5\n")
    with pytest.warns(UserWarning, match="the rules"):
        assert len(newly_played()) == len(rows(out)) == 30
    assert stored_matches(out) == 30 + 6 + 10 + 30


@pytest.mark.usefixtures("either_start")
def test_a_file_that_changes_during_play_stops_it(tmp_path):
    def edit(stage, done, total):
        if done == 2:
            (tmp_path / "sibling.py").write_text("SERVER = 1  # changed\n")

    write_scenario(tmp_path)
    scenario = SMALL | {"wks": [str(tmp_path / "mine.py")], "repeats": 6, "isolation": "task"}
    with pytest.raises(BadInput, match=r"sibling\.py changed during"):
        run_tournament(scenario, tmp_path / "out", progress=edit)
    assert all(row["moves"][1] == 0 for row in rows(tmp_path / "out") if "mine.py" in str(row))


def test_after_every_kind_of_stop_the_same_command_gives_the_rows_of_an_unbroken_run(tmp_path):
    scenario = write_scenario(tmp_path, SCENARIO.replace("repeats = 3", "repeats = 6"))
    out = tmp_path / "out"
    command = [*WKSGAME, "tournament", scenario, "--out", out]

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    full = run_cli(*command[3:], preexec_fn=fill_disk)
    assert (full.returncode, "disk is full" in full.stderr) == (2, True)
    for ending in (signal.SIGINT, signal.SIGKILL):
        goal = stored_matches(out) + 5
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as run:
            wait_until(lambda: stored_matches(out) > goal)  # noqa: B023
            descendants = psutil.Process(run.pid).children(recursive=True)
            run.send_signal(signal.SIGSTOP)
            with pytest.raises(BadInput, match="already running"):
                run_tournament(SMALL | {"wks": ["lru"]}, out)
            run.send_signal(ending)
            run.send_signal(signal.SIGCONT)
            said = run.communicate(timeout=30)[1]
        assert (b"same command" in said) == (ending == signal.SIGINT)
        assert (out / "results.sqlite").read_bytes()[18] == 1, "a rollback journal, and no WAL"
        wait_until(lambda: all(_has_ended(process) for process in descendants), 10)  # noqa: B023
    assert stored_matches(out) < 72
    run_tournament(scenario, out)
    run_tournament(scenario, tmp_path / "unbroken")
    assert rows(out) == rows(tmp_path / "unbroken")


def _has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


FAULTY_AGENTS = """
import os, subprocess, sys

class Base:
    def __init__(self, rules, rng): self.round = 0
    def serve(self, point):
        self.round += 1
        return self.misbehave() if self.round == 4 else {0: point}

class Crashes(Base):
    def misbehave(self): raise RuntimeError("boom")
class Dies(Base):
    def misbehave(self): os._exit(9)
class Cheats(Base):
    def misbehave(self): return {7: 0}
class Hangs(Base):
    def misbehave(self):
        subprocess.Popen([sys.executable, "-c", "import time; time.sleep(99)", __file__])
        while True: pass
"""


@pytest.mark.parametrize("isolation", ["auto", "task"])
def test_faulty_agents_lose_their_own_matches_and_nothing_else(isolation, tmp_path):
    (path := tmp_path / "faulty.py").write_text(FAULTY_AGENTS)
    wks = [f"{path}:{name}" for name in ("Crashes", "Dies", "Cheats", "Hangs")] + ["lru"]
    scenario = SMALL | {"wks": wks, "repeats": 1, "isolation": isolation, "time": {"move": 0.7}}
    [table] = run_tournament(scenario, tmp_path / "out").tables
    faults = [
        row["fault"] and (row["fault"]["kind"], row["fault"]["round"])
        for row in rows(tmp_path / "out")
    ]
    assert faults == [("crash", 4), ("crash", 4), ("illegal", 4), ("timeout", 4), None]
    assert [(c.rank, c.forfeits) for c in table.contestants] == [(1, 0)] + [(2, 1)] * 4
    assert (table.leader.name, table.rivals) == ("lru", [])
    assert not processes_mentioning(path)


def test_a_budget_stops_a_huge_schedule_and_ranks_on_complete_repeats(tmp_path):
    scenario = SMALL | {"wks": ["lru", "fifo", "balance"], "repeats": 10**9}
    standings = run_tournament(scenario, tmp_path, budget=4, jobs=1)
    repeats = [row["repeat"] for row in rows(tmp_path)]
    assert standings.complete_repeats > 0
    assert all(repeats.count(n + 1) == 3 for n in range(standings.complete_repeats))
    assert repeats.count(standings.complete_repeats + 1) < 3


def test_a_class_from_python_and_an_adversary_that_ignores_its_seed(tmp_path):
    class Erratic(Plain):
        def requests(self):
            return range(1 + os.urandom(1)[0] % 3)

    scenario = SMALL | {"adversaries": [Erratic], "wks": ["lru", "fifo"], "repeats": 6}
    run_tournament(scenario, tmp_path)
    assert [row["optimum"]["upper"] for row in rows(tmp_path)] == [
        row["rounds"] for row in rows(tmp_path)
    ]


def test_csv_keeps_names_as_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [f"{sign}1.py" for sign in "=+-@"]
    for name in names:
        (tmp_path / name).write_text("class A:\n  def serve(self): pass\n")
    run_tournament(SMALL | {"wks": [*names, "lru"], "repeats": 1, "isolation": "task"}, "out")
    table = list(csv.DictReader(io.StringIO(call_cli("export", "out", "--format", "csv").stdout)))
    assert [row["wks"] for row in table] == [f"'{name}" for name in names] + ["lru"]
    assert table[-1]["cost"] == str(rows(tmp_path / "out")[-1]["cost"])


def test_schema_1_still_opens_and_a_newer_one_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as db:
        db.executescript((DATA / "formats" / "results-1.sql").read_text())
        assert [row["repeat"] for row in rows(tmp_path)] == [1, 1, 2, 2]
        assert call_cli("report", tmp_path).returncode == 0
        db.execute("PRAGMA user_version = 7")
    before = (tmp_path / "results.sqlite").read_bytes()
    with pytest.raises(BadInput, match="schema version 7, newer"):
        run_tournament(SMALL | {"wks": ["lru"]}, tmp_path)
    assert (tmp_path / "results.sqlite").read_bytes() == before


def test_a_slow_reader_holds_up_no_tournament(tmp_path, monkeypatch):
    monkeypatch.setattr("wksgame.tournament.store.database._BUSY_SECONDS", 0.1)
    scenario = SMALL | {"wks": ["lru"]}
    run_tournament(scenario, tmp_path, jobs=1)
    with reading(tmp_path) as store:
        next(unread := store.rows())
        run_tournament(scenario | {"repeats": 3}, tmp_path, jobs=1)
        assert (len(list(unread)), len(rows(tmp_path))) == (1, 3)
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as other:
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(BadInput, match="locked; another program has it open"):
            run_tournament(scenario, tmp_path)


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_a_released_store_opens_from_a_read_only_mount(journal, tmp_path):
    require_sandbox()
    shutil.copy(DATA / "released" / "results.sqlite", tmp_path)
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as db:  # Ctrl-C could leave WAL.
        db.execute(f"PRAGMA journal_mode = {journal}")
    mount = [bubblewrap(), "--dev-bind", "/", "/", "--ro-bind", tmp_path, tmp_path, *WKSGAME]
    exported = subprocess.run([*mount, "export", tmp_path], capture_output=True, check=True)
    assert len(exported.stdout.splitlines()) == len(rows(tmp_path))
    if journal == "WAL":
        page = tmp_path.with_suffix(".html")
        subprocess.run([*mount, "report", tmp_path, "--html", page], check=True)
        assert "lower-bound" in page.read_text()


def test_schema_3_still_opens(tmp_path):
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as db:
        db.executescript((DATA / "formats" / "results-3.sql").read_text())
    assert [row["repeat"] for row in rows(tmp_path)] == [1, 1, 2, 2]


def test_early_stopping_depends_on_neither_jobs_nor_a_resume(tmp_path):
    scenario = SMALL | {"wks": ["harmonic", "marking"], "repeats": 500, "rounds": 100, "stop": True}

    def interrupt(stage, done, total):
        if done >= 7:
            raise KeyboardInterrupt

    whole = run_tournament(scenario, tmp_path / "whole", jobs=1)
    with pytest.raises(KeyboardInterrupt):
        run_tournament(scenario, tmp_path / "broken", progress=interrupt)
    for _ in range(2):
        resumed = run_tournament(scenario, tmp_path / "broken", jobs=3)
        assert rows(tmp_path / "broken") == rows(tmp_path / "whole")
    assert 5 < whole.complete_repeats == resumed.complete_repeats < 500
    assert (whole.stopped_early, whole.tables[0].rivals) == (True, [])
    sooner = run_tournament(scenario | {"stop": {"margin": 5}}, tmp_path / "whole")
    assert sooner.complete_repeats < whole.complete_repeats
    assert sooner.tables[0].comparisons[0].verdict == "within the margin"
