"""Attacks as part of a tournament: storing, resuming and showing them."""

import csv
import html
import io
import json
import re
import shutil
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import attrs
import pytest

from tests.support import AGENTS, DATA, LONG_SEED, run_cli
from tests.tournament.helpers import rows, stored_matches
from wksgame import BadInput, Dice, play, run_tournament
from wksgame.attacks.witness import Witness
from wksgame.model.rules import Request
from wksgame.report.contest.public import write_public
from wksgame.report.tournament import write_report
from wksgame.tournament.jobs import AttackJob
from wksgame.tournament.runners.pool import Pool
from wksgame.tournament.standings.export import export_attacks, export_standings
from wksgame.tournament.store.attacks import StoredAttack, with_witnesses_to_face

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
    report = tmp_path / "out" / "report.html"
    for text in (run_cli(*command, "--details").stdout, report.read_text("utf-8")):
        for expected in ("worst case", "4.00 exact", "for ever 0 1 2", "forfeits", "the attack"):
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
    assert write_report(tmp_path).tables[0].attacks["lru"].upper == 4
    assert len(rows(tmp_path)) == 4


@pytest.mark.parametrize(
    ("attack", "words"),
    [("yes", "expected true"), ({"efort": 1}, "did you mean 'effort'"), ({"points": 0}, "points")],
)
def test_a_mistake_in_the_attack_settings_is_reported(attack, words, tmp_path):
    with pytest.raises(BadInput, match=f"attack: .*{words}"):
        run_tournament(BASE | {"attack": attack}, tmp_path)


SECRET = """
class Trapped:
    "LRU, but after a certain run of requests it moves its heavy server in each of 40 rounds."
    def __init__(self, rules, rng):
        self.at, self.last, self.matched, self.waste = [0, 1], 0, 0, 0
        self.draws = {draws} and rng.random()
    def serve(self, point):
        trap = (2, 1, 2, 1, 0, 0, 0, 1, 2, 2, 2, 0, 1, 1)
        if self.waste:
            self.waste, self.at = self.waste - 1, [point, (self.at[1] + 1) % 3]
            return dict(enumerate(self.at))
        self.matched = self.matched + 1 if point == trap[self.matched] else 0
        if self.matched == len(trap):
            self.matched, self.waste = 0, 40
        if point not in self.at:
            self.at[1 - self.last] = point
        self.last = self.at.index(point)
        return dict(enumerate(self.at))
"""


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """`listed` has an exact witness that no search would hit on. `hidden` has the same flaw."""
    folder = tmp_path_factory.mktemp("shared")
    entries = []
    for name, draws in (("listed", False), ("hidden", True)):
        (folder / f"{name}.py").write_text(SECRET.format(draws=draws))
        entries.append({"entry": str(folder / f"{name}.py"), "name": name})
    scenario = BASE | {"wks": [*entries, "memoryless"], "attack": {"effort": 1}}
    return scenario, folder / "out", run_tournament(scenario, folder / "out", jobs=2)


def test_every_contestant_faces_the_others_witnesses_whatever_ran_before(shared, tmp_path):
    scenario, _, standings = shared
    [table] = standings.tables
    assert table.attacks["hidden"].found == pytest.approx(table.attacks["listed"].found, rel=0.1)
    assert "another contestant" in table.attacks["hidden"].notes[-1]

    alone = scenario | {"wks": scenario["wks"][1:2]}
    by_itself = run_tournament(alone, tmp_path, jobs=1).tables[0].attacks["hidden"]
    assert by_itself.found < table.attacks["hidden"].found / 2
    reordered = scenario | {"wks": scenario["wks"][::-1]}
    assert run_tournament(reordered, tmp_path, jobs=1).tables[0].attacks == table.attacks
    assert run_tournament(alone, tmp_path, jobs=1).tables[0].attacks["hidden"] == by_itself


def test_witnesses_are_shared_only_at_equal_weights_and_never_between_rsp_and_other_games():
    def stored(game, weights, *loop):
        first = SimpleNamespace(witness=Witness(prefix=(), loop=loop), loop=loop, is_tight=False)
        return StoredAttack("", game, weights, "", None, first, None, None)

    def rivals(attacks):
        found = with_witnesses_to_face(attacks)
        return [[witness.loop for witness in each.rival_witnesses] for each in found]

    up, down = (Request(0, 1), Request(1, 2)), (Request(1, 1), Request(0, 2))
    attacks = [
        stored("wks", "1,3", 0, 1),
        stored("composed", "1,3", 1, 2),
        stored("rsp", "1,3", *up),
        stored("rsp", "1,3", *down),
        stored("wks", "1,10", 2, 0),
    ]
    assert rivals(attacks) == [[(1, 2)], [(0, 1)], [down], [up], []]
    # An attack that is still to run holds back the rematches of its own group only.
    attacks[3] = attrs.evolve(attacks[3], first=None)
    assert rivals(attacks) == [[(1, 2)], [(0, 1)], [], [], []]


def test_a_bound_looks_like_one_wherever_it_is_shown(shared, tmp_path):
    _, out, standings = shared
    attacks = standings.tables[0].attacks
    lower, bracket = attacks["hidden"].headline, attacks["memoryless"].headline
    assert re.fullmatch(r"≥ \d+\.\d\d", lower)
    assert re.fullmatch(r"\d\.\d\d to \d\.\d\d", bracket)
    write_public(out, tmp_path)

    def exported(write, format):
        write(out, format, text := io.StringIO())
        return text.getvalue()

    pages = (path.read_text("utf-8") for path in (out / "report.html", tmp_path / "index.html"))
    for text in (str(standings), standings._repr_html_(), *pages):
        assert lower in text
        assert bracket in text
        assert "only a lower bound" in " ".join(text.split())
    assert f"$\\geq$ {lower[2:]} &" in exported(export_standings, "latex")
    for write in (export_standings, export_attacks):
        by_name = {r["contestant"]: r for r in csv.DictReader(io.StringIO(exported(write, "csv")))}
        assert [by_name[name]["worst_case"] for name in ("hidden", "memoryless")] == [
            lower,
            bracket,
        ]

    row = by_name["listed"]
    adversary = {"agent": "repeat", "prefix": row["prefix"], "loop": row["loop"]}
    agent = str(out.parent / "listed.py")
    replayed = play(adversary=adversary, wks=agent, weights=[1, 3], rounds=20_000, isolation="task")
    assert replayed.ratio.upper == pytest.approx(float(row["found"]), rel=0.1)
    lines = run_cli("export", out, "--attacks").stdout.splitlines()
    assert [json.loads(line)["loop"] for line in lines] == [attacks[name].loop for name in by_name]


class WorseOnMorePoints:
    """Once it has seen a fourth point, it moves both servers in every round."""

    def __init__(self, rules, rng):
        self.dice, self.is_upset, self.rng = Dice(rng), False, rng
        self.at = [0, 1]

    def serve(self, point):
        self.is_upset |= point > 2
        if self.is_upset:
            self.at = [point, (self.at[1] + 1) % 4]
        elif point not in self.at:
            self.at[self.toss()] = point
        return dict(enumerate(self.at))

    def toss(self):
        return int(self.dice.chance(0.25))


class WithNumpy(WorseOnMorePoints):
    def toss(self):
        return int(self.rng.random() < 0.25)


def test_a_mean_above_the_worst_found_is_pointed_out_with_both_boards(tmp_path):
    scenario = {"wks": [WithNumpy, WorseOnMorePoints, "lru"], "adversaries": ["zipf,points=4"]}
    scenario |= {"rounds": 600, "repeats": 4, "attack": {"effort": 0.3}}
    standings = run_tournament(BASE | scenario, tmp_path)
    for page in (
        str(standings),
        standings._repr_html_(),
        (tmp_path / "report.html").read_text("utf-8"),
    ):
        text = " ".join(html.unescape(page).replace("<wbr>", "").split())
        assert re.search(
            r"search fell short for WithNumpy: [^;]*? on 4 points, and .*? on 3 points", text
        )
        assert "bound doesn't cover the matches of WorseOnMorePoints" in text
        assert "for lru" not in text
        assert "of lru" not in text


def test_schema_4_keeps_its_rematches(tmp_path):
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as db:
        db.executescript((DATA / "formats" / "results-4.sql").read_text("utf-8"))
    standings = write_report(tmp_path)
    assert standings.attacks_to_do == 0
    assert "another contestant" in standings.tables[0].attacks["hidden"].notes[-1]
