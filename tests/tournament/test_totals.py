"""Ranking by total cost over total optimum, and naming many traces with a glob."""

import tarfile

import numpy as np
import pytest

from tests.support import PUBLIC_TRACES, call_cli
from tests.tournament.helpers import write
from wksgame import BadInput, run_tournament
from wksgame.tournament.scenario.reading import load_scenario
from wksgame.tournament.standings.ranking import PairingScores, ScoreTable
from wksgame.tournament.store.rows import StoredScore


def table_of(matches):
    """`matches` has a (cost, optimum) for each repeat, or the seat that forfeited it."""
    cells = {}
    for pairing, played in matches.items():
        cells[pairing] = cell = PairingScores(len(played))
        for repeat, match in enumerate(played, 1):
            if isinstance(match, str):
                cell.add(StoredScore("", repeat, match, 0, None, None, 1, 0))
                continue
            cost, optimum = match
            score = StoredScore("", repeat, None, 0, cost / optimum, cost / optimum, 100, 0, 0)
            cell.add(score._replace(denominator=optimum, terms=((cost, cost), (optimum, optimum))))
    return ScoreTable("wks", "1,1", cells, rank_by="total").table()


def test_totals_are_exact_whatever_the_number_of_matches_against_each_adversary():
    table = table_of(
        {
            ("a", "x"): [(30, 10), (11, 7), (50, 20)],
            ("a", "y"): [(1300, 1000), (9, 3), (900, 700)],
            ("b", "x"): [(10, 10), (7, 7), "wks"],
            ("b", "y"): [(1500, 1000), "predictor", (1000, 700)],
        }
    )
    a, b = table.contestants
    assert a.mean.lower == a.mean.upper == 2291 / 1737
    assert a.against["x"].upper == a.worst.upper == pytest.approx(91 / 37)
    assert b.mean.upper == (2517 + 3 * 20) / 1737  # Its forfeit has the worst ratio, 3.
    assert table.comparisons[0].difference.upper == pytest.approx(a.mean.upper - b.mean.upper)


def test_the_interval_is_that_of_the_ratio_and_not_of_the_costs():
    [steady] = table_of({("a", "x"): [(2 * n, n) for n in range(1000, 90_000, 3000)]}).contestants
    assert steady.mean.interval == (2, 2)
    rng, held = np.random.default_rng(1), 0
    for _ in range(200):
        optima = rng.integers(500, 5000, 20)
        played = zip(2 * optima + rng.normal(0, 200, 20), optima, strict=True)
        low, high = table_of({("a", "x"): list(played)}).contestants[0].mean.interval
        held += low <= 2 <= high
    assert 180 <= held < 200


def test_a_glob_names_each_trace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, {"t/b.txt": "1\n", "t/a.txt": "1\n", "t/c.txt/x": "", "t/[a].txt": "1\n"})

    def labels(adversary):
        scenario = load_scenario({"weights": [1], "wks": "lru", "adversaries": adversary})
        assert not any(spec.from_glob for spec in scenario.specs)
        return [*scenario.traces, *(each.reason for _, each in scenario.unloadable)]

    both = ["trace,file=t/a.txt", "trace,file=t/b.txt"]
    assert labels("trace,file=t/?.txt") == labels({"agent": "trace", "file": "t/?.txt"}) == both
    assert labels({"entry": "trace,file=t/a*", "name": "mine"}) == ["mine,file=t/a.txt"]
    assert labels("trace,file=t/[a].txt") == ["trace,file=t/[a].txt"]
    with pytest.raises(BadInput, match=r"adversaries: no file in .* matches 't/\*.csv'"):
        run_tournament({"weights": [1], "wks": "lru", "adversaries": "trace,file=t/*.csv"}, "out")


def test_the_published_figures_on_brightkite(tmp_path, monkeypatch):
    if not (archive := PUBLIC_TRACES / "brightkite.tar.xz").exists():
        pytest.skip("needs the public traces in ../shared/traces")
    monkeypatch.chdir(tmp_path)
    with tarfile.open(archive) as tar:
        write(tmp_path, {m.name: tar.extractfile(m).read().decode() for m in tar if m.isfile()})
    scenario = {"weights": "1x10", "repeats": 1, "rank_by": "total", "predictors": "popularity"}
    scenario |= {"adversaries": "trace,file=brightkite/*.txt", "wks": ["lru", "follow-predictions"]}
    [table] = run_tournament(scenario, "out", jobs=1).tables
    assert [each.mean.upper for each in table.contestants] == [43_883 / 33_990, 58_029 / 33_990]
    assert "1.291" in (report := (tmp_path / "out" / "report.html").read_text())
    assert report.count('<th class="name">trace,') == 100  # They are rows, and not 100 columns.
    assert call_cli("report", "out", "--public", "handout").returncode == 0
    assert "brightkite" not in (tmp_path / "handout" / "index.html").read_text()
    assert not [*(tmp_path / "handout" / "feedback").iterdir()]
