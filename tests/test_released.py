"""What users already have must keep working. Commit e009326 wrote all of `data/released`."""

import json
import shutil

import pytest

from tests.support import DATA, call_cli
from wksgame import play, replay
from wksgame.tournament.standings.standings import standings_of
from wksgame.tournament.store.results import reading

RELEASED = DATA / "released"
MATCHES = [json.loads(line) for line in (RELEASED / "digests.jsonl").read_text().splitlines()]


def holds(new, old):
    """Whether JSON has all that `old` has. Fields may be added."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == (pytest.approx(old) if isinstance(old, float) else old)


@pytest.mark.parametrize("match", MATCHES, ids=lambda match: str([*match["options"].values()][:3]))
def test_a_shipped_agent_keeps_its_digest(match):
    assert play(opt=False, **match["options"]).digest == match["digest"]


def test_a_record_replays_to_its_result():
    *_, last_but_one, _ = (RELEASED / "record.jsonl").read_text().splitlines()
    replayed = json.loads(replay(RELEASED / "record.jsonl").to_json())
    assert holds(replayed, json.loads(last_but_one)["result"])


def as_corrected(fields):
    """Its intervals were too narrow or impossible, and so were the verdicts that rested on them."""
    return {k: v for k, v in fields.items() if k not in ("interval", "winner", "verdict")}


def test_a_store_gives_the_same_rows_and_standings(tmp_path):
    shutil.copy(RELEASED / "results.sqlite", tmp_path)
    exported = call_cli("export", tmp_path, "--format", "csv").stdout
    # The two new columns come last, and are empty here.
    header, *lines = (RELEASED / "export.csv").read_text().splitlines()
    assert exported.splitlines() == [f"{header},misses,miss_ratio", *(f"{x},," for x in lines)]
    with reading(tmp_path) as store:
        standings = json.loads(standings_of(store).to_json())
    released = json.loads((RELEASED / "standings.json").read_text(), object_hook=as_corrected)
    assert holds(standings, released)
    assert call_cli("report", tmp_path).returncode == 0
    assert "movements for each interval" in (tmp_path / "report.html").read_text("utf-8")


def test_a_scenario_plays_the_same_matches(tmp_path):
    standings = call_cli("tournament", RELEASED / "scenario.toml", "--out", tmp_path, "--json")
    assert standings.returncode == 0
    rows = [json.loads(line) for line in call_cli("export", tmp_path).stdout.splitlines()]
    _, *released = (RELEASED / "export.csv").read_text().splitlines()
    assert all(row["digest"] in old for row, old in zip(rows, released, strict=True))
