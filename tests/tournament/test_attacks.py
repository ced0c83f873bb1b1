"""Attacks as part of a tournament: storing, resuming and showing them."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.support import AGENTS, DATA, LONG_SEED, run_cli
from tests.tournament.helpers import rows, stored_matches
from wksgame import BadInput, run_tournament
from wksgame.report.tournament import write_report
from wksgame.tournament.jobs import AttackJob
from wksgame.tournament.runners.pool import Pool

BASE = {
    "seed": LONG_SEED,
    "weights": [1, 3],
    "rounds": 30,
    "repeats": 2,
    "isolation": "task",
    "adversaries": ["zipf"],
    "wks": ["lru", "cheapest"],
    "attack": {"effort": 1},
}


def headlines(standings):
    [table] = standings.tables
    return {name: found.headline for name, found in table.attacks.items()}


@pytest.mark.filterwarnings("ignore:changed since the last run")
def test_attacks_are_stored_and_only_those_that_are_missing_or_changed_are_made(
    tmp_path, monkeypatch
):
    attacked, play = [], Pool.play

    async def recording_play(self, job):
        if isinstance(job, AttackJob):
            attacked.append(job.config.agents["wks"].label)
        return await play(self, job)

    def run(**changes):
        attacked.clear()
        return headlines(run_tournament(BASE | changes, tmp_path, jobs=1)), attacked

    monkeypatch.setattr(Pool, "play", recording_play)
    found = {"lru": "4.00 exact", "cheapest": "unbounded"}
    assert run() == (found, ["lru", "cheapest"])
    assert run(wks=["lru", "cheapest", "fifo"]) == (found | {"fifo": "3.00 exact"}, ["fifo"])
    assert run(attack=False) == ({}, [])
    assert run() == (found, [])
    assert run(attack={"points": 2, "effort": 1})[0]["lru"] == "0.00 exact"


def test_a_failing_contestant_affects_only_its_own_attack_and_every_outcome_is_shown(tmp_path):
    hangs = f"{AGENTS / 'attacked.py'}:Hangs"
    (tmp_path / "s.toml").write_text(
        f'weights = [1, 3]\nrounds = 3\nrepeats = 1\nisolation = "task"\nadversaries = ["cycle"]\n'
        f'wks = ["lru", "{hangs}", "optimal-wks,effort=0"]\nattack = {{ effort = 1 }}\n'
        "[time]\nmove = 0.5\n"
    )
    command = ["tournament", tmp_path / "s.toml", "--out", tmp_path / "out"]
    [table] = json.loads(run_cli(*command, "--json").stdout)["tables"]
    found = {each["name"]: each["worst_found"] for each in table["contestants"]}
    assert (found["lru"]["exact"], found["lru"]["value"]) == ("4", "3")
    assert found[hangs]["fault"]["kind"] == "timeout"
    for text in (run_cli(*command).stdout, (tmp_path / "out" / "report.html").read_text("utf-8")):
        for expected in ("worst found", "4.00 exact", "for ever 0 1 2", "forfeits", "the attack"):
            assert expected in text


def test_a_store_of_schema_1_is_upgraded_with_its_matches(tmp_path):
    shutil.copy(DATA / "released" / "results.sqlite", tmp_path)
    before = rows(tmp_path)
    with pytest.warns(UserWarning, match="from an earlier wksgame"):
        assert headlines(run_tournament(BASE, tmp_path))["lru"] == "4.00 exact"
    assert stored_matches(tmp_path) >= len(before) + 4


def test_schema_2_still_opens(tmp_path):
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as db:
        db.executescript((DATA / "formats" / "results-2.sql").read_text())
    assert headlines(write_report(tmp_path)) == {"lru": "4.00 exact", "cheapest": "unbounded"}
    assert len(rows(tmp_path)) == 4


@pytest.mark.parametrize(
    ("attack", "words"),
    [("yes", "expected true"), ({"efort": 1}, "did you mean 'effort'"), ({"points": 0}, "points")],
)
def test_a_mistake_in_the_attack_settings_is_reported(attack, words, tmp_path):
    with pytest.raises(BadInput, match=f"attack: .*{words}"):
        run_tournament(BASE | {"attack": attack}, tmp_path)
