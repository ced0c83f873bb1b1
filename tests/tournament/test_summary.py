"""The terminal's summary of a tournament tells a true story, and fits the screen."""

import html
import io
import re
import shlex
import tomllib

import attrs
import pytest

from tests.support import ROOT, call_cli
from wksgame import Attack, run_tournament
from wksgame.model.bound import Bound
from wksgame.tournament.standings.export import export_standings
from wksgame.tournament.standings.summary import summary_text

SMALL = {
    "seed": 1,
    "weights": [1, 3],
    "rounds": 200,
    "repeats": 6,
    "adversaries": ["zipf", "random"],
}


@pytest.fixture(scope="module")
def standings(tmp_path_factory):
    scenario = SMALL | {"spc": ["credit"], "rsp": ["recent"], "wks": ["lru", "cheapest"]}
    scenario |= {"games": ["composed", "wks"]}
    return run_tournament(scenario, tmp_path_factory.mktemp("out"), jobs=1)


def test_the_overview_ranks_pairs_with_wks_agents_and_leaves_the_json_alone(standings):
    [overview] = standings.overview
    apart = {c.name: c.mean.upper for table in standings.tables for c in table.contestants}
    assert [c.name for c in overview.contestants] == sorted(apart, key=apart.get)
    assert {c.name: c.mean.upper for c in overview.contestants} == apart
    assert [table["game"] for table in standings.to_dict()["tables"]] == ["composed", "wks"]
    assert "overview" not in standings.to_dict()


def test_contestants_that_share_a_name_are_not_ranked_together(tmp_path):
    scenario = SMALL | {
        "spc": ["lazy"],
        "rsp": ["recent"],
        "repeats": 1,
        "games": ["composed", "wks"],
    }
    scenario |= {"wks": [{"entry": "lru", "name": "lazy + recent"}]}
    assert len(run_tournament(scenario, tmp_path / "out", jobs=1).overview) == 2


def with_worst_cases(standings, *bounds, best=None, **fields):
    """The summary on one line, if the three contestants' worst cases had these bounds."""
    [table] = standings.overview
    board = {"game": "wks", "agents": {}, "weights": [1, 3], "points": 3, "randomized_value": best}
    rest = {"method": "search", "prefix": [], "loop": [0], "seed": "", "command": "", "notes": []}
    rest |= fields
    contestants = [
        attrs.evolve(row, name=name, worst_found=Attack(found=low, upper=high, **board, **rest))
        for row, name, (low, high) in zip(table.contestants, "ABC", bounds, strict=True)
    ]
    overview = [attrs.evolve(table, contestants=contestants)]
    return " ".join(summary_text(attrs.evolve(standings, overview=overview)).split())


@pytest.mark.parametrize(
    ("bounds", "verdict"),
    [
        ([(9, 9), (4, 5), (6, None)], "B."),
        ([(9, 9), (4, 5), (3, None)], "B, but not shown to beat C."),
        ([(4.5, 9), (4, 5), (7, 7)], "B, but not shown to beat A."),
        ([(5, 5), (9, 9), (5, 5)], "A, tied with C."),
        ([(2, None)] * 3, "not known, since no contestant has a proven upper bound."),
    ],
)
def test_only_a_proven_bound_makes_a_best_worst_case(standings, bounds, verdict):
    assert f"Best in the worst case: {verdict}" in with_worst_cases(standings, *bounds)


def test_the_distance_from_the_best_possible_is_a_bound_too(standings):
    text = with_worst_cases(standings, (10, None), (4, 5), (9, 9), best=Bound(2, 2.5))
    assert "case, ≥ 10.00, is at least 4.00 times the best possible with random choices." in text
    assert "B. Its worst case, 4.00 to 5.00, is 1.60 to 2.50 times the best possible with" in text


@pytest.mark.parametrize(
    ("randomized", "distance"),
    [(False, "2.00 times the best possible without"), (True, "3.00 times the best possible with")],
)
def test_a_worst_case_is_compared_with_the_best_of_its_own_kind(standings, randomized, distance):
    text = with_worst_cases(
        standings, *[(6, 6)] * 3, best=Bound(2, 2), value=3, randomized=randomized
    )
    assert f"Its worst case, 6.00, is {distance} random choices." in text
    assert "worst input on 3 points. It can be higher on more points." in text


@pytest.mark.parametrize(
    ("bounds", "fields", "explained"),
    [
        ((4, 4), {}, set()),
        ((4, 4), {"method": "exact", "exact": 4}, {"Exact"}),
        ((4, 5), {}, {"A range"}),
        ((4, 4), {"interval": (3.9, 4.1)}, {"A range"}),
        ((4, None), {}, {"≥"}),
        ((None, None), {"unbounded": True, "states": 3}, {"Unbounded"}),
        ((None, None), {"unbounded": True}, {"Unbounded", "seems"}),
    ],
)
def test_only_the_kinds_of_worst_case_that_occur_are_explained(
    standings, bounds, fields, explained
):
    note = with_worst_cases(standings, *[bounds] * 3, **fields).partition("The worst case is")[2]
    assert {*re.findall("Exact|A range|≥|Unbounded|seems", note)} == explained


def test_a_name_with_a_plus_is_not_taken_for_a_pair(standings, tmp_path):
    assert "In a pair" in " ".join(summary_text(standings).split())
    assert "games" not in standings.to_dict()["tables"][0]
    scenario = SMALL | {"repeats": 1, "wks": [{"entry": "lru", "name": "me + you"}]}
    assert "pair" not in summary_text(run_tournament(scenario, tmp_path, jobs=1))
    assert "pair, A + B" not in (tmp_path / "report.html").read_text("utf-8")


def test_a_column_has_one_heading_everywhere(tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    standings = run_tournament(SMALL | {"repeats": 2, "wks": ["lru"]}, tmp_path, jobs=1)
    export_standings(tmp_path, "latex", latex := io.StringIO())
    page = html.unescape((tmp_path / "report.html").read_text("utf-8"))
    in_pages = [re.findall("<th.*?>([^<]+)</th>", text) for text in (page, standings._repr_html_())]
    in_text = re.split(r"\s\s+|\n| & | \\\\", str(standings) + latex.getvalue())
    for heading in ("contestant", "worst average", "miss ratio"):
        assert [heading in headings for headings in in_pages] == [True, True]
        assert in_text.count(heading) == 2


def test_the_starter_fits_one_screen_and_ends_with_a_command_that_works(tmp_path, monkeypatch):
    """It is the shipped scenario, but with shorter matches and attacks."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    text = (ROOT / "scenarios" / "starter.toml").read_text()
    assert tomllib.loads(text)["weights"] == [[1, 10]]
    shorter = text.replace("rounds = 3000", "rounds = 100").replace("effort = 8", "effort = 0.5")
    (tmp_path / "s.toml").write_text(shorter)
    command = ("tournament", "s.toml", "--out", "my results", "--repeats", 1, "--jobs", 1)
    lines = call_cli(*command).stdout.splitlines()
    assert len(lines) <= 40
    assert max(map(len, lines)) <= 80
    assert "run the same command with --repeats 10," in " ".join(" ".join(lines).split())
    assert call_cli(*shlex.split(lines[-1])[1:], "--html", "page.html").returncode == 0
    assert "mean ratio forced" in call_cli(*command, "--details").stdout
