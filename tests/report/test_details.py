"""The report's links and figures, against the same worked out from the matches' rows."""

import math
import re
from statistics import fmean, geometric_mean

import pytest

from tests.support import LONG_SEED
from tests.tournament.helpers import rows
from wksgame import run_tournament
from wksgame.report.details import BELADY, ReportDetails
from wksgame.tournament.store.results import reading

REPEATS, ROUNDS = 3, 30
OBLIVIOUS, ADAPTIVE = "planted", "uncovered"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("results")


@pytest.fixture(scope="module")
def tables(folder):
    class Unlucky:
        def __init__(self, rules, rng):
            self.luck = rng.integers(100)

        def serve(self, point):
            if self.luck < 40:
                raise ValueError(f"drew {self.luck}")
            return {0: point}

    scenario = {
        "seed": LONG_SEED,
        "weights": [[1, 3], [2, 2]],
        "rounds": ROUNDS,
        "repeats": REPEATS,
        "points": 4,
        "isolation": "task",
        "games": ["composed", "rsp", "wks"],
        "adversaries": [OBLIVIOUS, ADAPTIVE],
        "spc": ["lazy"],
        "rsp": ["uniform", "recent"],
        "wks": ["harmonic", {"entry": Unlucky, "name": "unlucky"}],
    }
    return {(t.game, t.weights): t for t in run_tournament(scenario, folder, jobs=1).tables}


@pytest.fixture(scope="module")
def store(folder, tables):
    with reading(folder) as store:
        yield store


@pytest.fixture(scope="module")
def details(store):
    return ReportDetails(store, REPEATS)


@pytest.fixture(scope="module")
def matches(folder, tables):
    every_row = rows(folder)

    def matches(table, contestant=None, adversary=None):
        return [
            row
            for row in every_row
            if (row["game"], ",".join(map(str, row["weights"]))) == (table.game, table.weights)
            and contestant in (None, contestant_of(row))
            and adversary in (None, row["agents"]["adversary"])
        ]

    return matches


def contestant_of(row):
    return " + ".join(name for role, name in row["agents"].items() if role != "adversary")


def worst_of(candidates):
    """The seats and seed of each match that is as bad as any."""
    scores = [math.inf if row["fault"] else row["ratio"]["upper"] for row in candidates]
    return [
        (row["agents"], row["seed"])
        for row, score in zip(candidates, scores, strict=True)
        if score == max(scores)
    ]


def test_the_worst_match_is_a_forfeit_or_else_has_the_highest_score(
    tables, details, store, matches
):
    for table in tables.values():
        contestants = [*(each.name for each in table.contestants), None]
        adversaries = [*(each.name for each in table.adversaries), None]
        places = [(c, a) for c in contestants for a in adversaries if c or a]
        for place in places:
            result, _ = store.match(details.worst_match(table, *place))
            assert (result.agents, result.seed) in worst_of(matches(table, *place))
        assert details.worst_match(table, "nobody", None) is None


def test_each_cell_of_the_page_links_to_the_command_for_its_worst_match(
    folder, tables, store, matches
):
    page = (folder / "report.html").read_text("utf-8")
    grids = re.findall('(?s)<table class="grid heat stacked">.*?</table>', page)
    commands = dict(re.findall('(?s)id="match-(.*?)".*?--match (.*?)<', page))
    for table, grid in zip(tables.values(), grids, strict=True):
        contestants = [*(each.name for each in table.contestants), None]
        places = [(name, each.name) for name in contestants for each in table.adversaries]
        for place, name in zip(places, re.findall('href="#match-(.*?)"', grid), strict=True):
            result, _ = store.match(commands[name])
            assert (result.agents, result.seed) in worst_of(matches(table, *place))


def test_forfeits_that_differ_only_in_numbers_are_listed_once(folder, details, store):
    forfeits = [row for row in rows(folder) if row["fault"]]
    assert len({row["fault"]["message"] for row in forfeits}) > 1
    [listed] = details.forfeits
    assert (listed.agent, listed.count) == ("unlucky", len(forfeits))
    assert details.forfeit_count == len(forfeits)
    assert store.match(listed.match_id)[0].seed == forfeits[0]["seed"]
    assert listed.command == forfeits[0]["command"]


def test_miss_ratios_are_means_of_finished_matches_with_beladys_where_all_share_it(
    tables, details, matches
):
    for weights in ("1,3", "2,2"):
        for adversary in (OBLIVIOUS, ADAPTIVE):
            table = tables["wks", weights]
            finished = [row for row in matches(table, None, adversary) if not row["fault"]]
            expected = {
                name: fmean(
                    row["misses"] / ROUNDS for row in finished if contestant_of(row) == name
                )
                for name in map(contestant_of, finished)
            }
            if (weights, adversary) == ("2,2", OBLIVIOUS):
                expected[BELADY] = fmean(row["optimum"]["lower"] / 2 / ROUNDS for row in finished)
            assert details.miss_ratios(table, adversary) == pytest.approx(expected)
            assert details.point_count(table, adversary) == 4


@pytest.mark.parametrize("weights", ["1,3", "2,2"])
def test_a_composed_ratio_splits_into_geometric_means(weights, tables, details, matches):
    splits = details.factored_ratios(weights)
    assert splits.keys() == {("lazy", "uniform"), ("lazy", "recent")}
    for pair, split in splits.items():
        played = matches(tables["composed", weights], " + ".join(pair))
        spc = geometric_mean(row["pattern_cost"] / row["optimum"]["lower"] for row in played)
        rsp = geometric_mean(row["cost"] / row["pattern_cost"] for row in played)
        found = split.spc.upper, split.rsp.upper, split.ratio.upper
        assert found == pytest.approx((spc, rsp, spc * rsp))


@pytest.mark.parametrize("weights", ["1,3", "2,2"])
def test_reported_movements_are_divided_by_the_patterns_intervals(
    weights, tables, details, matches
):
    played = matches(tables["rsp", weights], "uniform", OBLIVIOUS)
    reports = [row["statistics"]["rsp"] for row in played]
    expected = {
        ("uniform", OBLIVIOUS, server + 1): sum(
            each["forced"][server] + each["unforced"][server] for each in reports
        )
        / sum(row["pattern_moves"][server] for row in played)
        for server in (0, 1)
    }
    found = details.movements("rsp", weights)
    assert {(m.contestant, m.adversary, m.level): m.per_interval for m in found} == expected
    assert details.movements("composed", weights) == []


def test_repeats_that_are_not_complete_give_no_figures_and_no_links(tables, store, matches):
    details, table = ReportDetails(store, 1), tables["wks", "1,3"]
    first, *_ = matches(table, "harmonic", OBLIVIOUS)
    assert details.miss_ratios(table, OBLIVIOUS)["harmonic"] == first["misses"] / ROUNDS
    assert {name.rpartition("-")[2] for name in details.linked_matches} == {"1"}
