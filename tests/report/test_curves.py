"""Swept parameters, in exports and as curves."""

import csv
import json

import pytest

from tests.support import call_cli
from wksgame import run_tournament
from wksgame.report.charts import curves as module
from wksgame.tournament.scenario.reading import load_scenario
from wksgame.tournament.scenario.schedule import pairing_groups_of
from wksgame.tournament.scenario.sweeps import parameters_in

SMALL = {"seed": 1, "weights": "1x3", "rounds": 60, "repeats": 2}


class Rotating:
    def __init__(self, rules, rng, step=1, start=0):
        self.step, self.server = step, start

    def serve(self, point, ahead=()):
        self.server = (self.server + self.step + len(ahead)) % 3
        return {self.server: point}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    scenario = SMALL | {
        "adversaries": [{"entry": "zipf", "sweep": {"points": [5, 9]}}],
        "predictors": [{"entry": "noisy", "sweep": {"sigma": [0, 1, 100]}}],
        "wks": ["lru", "follow-predictions"],
    }
    return folder, run_tournament(scenario, folder, jobs=1)


@pytest.fixture
def charts_of(monkeypatch):
    """Gives each curve's ticks and series, by the chart's title."""
    drawn, draw = {}, module.series_chart

    def record(title, axes, ticks, series, *more, **options):
        drawn[title] = ticks, {each.name: each for each in series}
        return draw(title, axes, ticks, series, *more, **options)

    monkeypatch.setattr(module, "series_chart", record)
    return lambda standings: module.curves(standings) and drawn


def test_exports_have_the_parameters(swept):
    folder, standings = swept
    first = json.loads(call_cli("export", folder).stdout.splitlines()[0])
    assert first["parameters"] == {"points": 5, "sigma": 0}
    *_, last = csv.DictReader(
        call_cli("export", folder, "--format", "csv", "--all").stdout.splitlines()
    )
    added = "current predictor views prediction_error uses_future parameters_points sigma"
    assert " ".join(last).endswith(f"miss_ratio {added}")
    assert (last["parameters_points"], last["sigma"], last["uses_future"]) == ("9", "100", "true")
    assert float(last["prediction_error"]) > 0
    lines = call_cli("export", folder, "--standings", "--format", "jsonl").stdout.splitlines()
    assert json.loads(lines[-1])["parameters"] == {"sigma": 100}
    assert call_cli("export", folder, "--standings").stdout.endswith(",true,100\n")
    assert [row["sigma"] for row in standings.rows()] == [0, 0, 1, 1, 100, 100]


def test_a_name_has_its_role_only_where_it_would_mean_two_things():
    sweep = {"lookahead": [float("inf")], "agent": [Rotating]}
    scenario = SMALL | {
        "adversaries": [{"entry": "zipf", "sweep": {"points": [5]}}],
        "spc": [{"entry": "follow", "sweep": sweep}],
        "rsp": ["recent"],
        "games": ["composed"],
        "views": {"spc": {"lookahead": [0]}, "rsp": {"lookahead": [2], "delay": 1}},
    }
    [[pairing]] = pairing_groups_of(load_scenario(scenario), "1")
    assert parameters_in(pairing.swept) == {
        "points": 5,
        "agent": "Rotating",
        "spc.lookahead": "Infinity",
        "spc.view.lookahead": 0,
        "rsp.lookahead": 2,
    }


def test_a_predictors_and_an_adversarys_sweep_give_curves(swept, charts_of):
    _, standings = swept
    charts = charts_of(standings)
    assert len(charts) == 1 + 3
    title = "Score against sigma, weights 1,1,1, with predictor noisy (uses the future)"
    ticks, series = charts[title]
    line = series["follow-predictions"]
    assert [ticks[at] for at in line.means] == ["0", "1", "100"]
    means = [{c.name: c for c in table.contestants} for table in standings.tables]
    assert [*line.means.values()] == [each["follow-predictions"].mean for each in means]
    assert (series["lru"].style, *series["lru"].means.values()) == (None, means[0]["lru"].mean)
    _, series = next(chart for title, chart in charts.items() if "against points" in title)
    assert [*series["lru"].means.values()] == [*means[0]["lru"].against.values()]


def test_curves_lead_the_report_and_are_among_the_figures(swept, visit, tmp_path):
    folder, _ = swept
    page = visit(folder / "report.html", 390)
    assert "swept parameters" in page.locator("h2").first.inner_text()
    call_cli("report", folder, "--figures", tmp_path)
    [figure] = tmp_path.glob("score-against-sigma-*.svg")
    assert "log scale above 0" in figure.read_text()
    assert all("uses the future" in each.read_text() for each in tmp_path.glob("*.svg"))


def test_an_agents_two_parameters_and_a_view_give_curves(tmp_path, charts_of):
    rotating = {"entry": Rotating, "sweep": {"step": [1, 3], "start": [0, 1]}}
    scenario = SMALL | {"adversaries": ["zipf,points=6", "uncovered"], "wks": ["lru", rotating]}
    scenario |= {"views": {"wks": {"lookahead": [0, 2]}}, "repeats": 1}
    charts = charts_of(run_tournament(scenario, tmp_path, jobs=1))
    _, series = charts["Score against step, weights 1,1,1"]
    assert {name: each.style is None for name, each in series.items()} == {
        "Rotating,start=0": False,
        "Rotating,start=1": False,
        "lru": True,
    }
    # Only lookahead 0 meets the adaptive adversary, which would make `lru` seem to depend on it.
    ticks, series = charts["Score against lookahead, weights 1,1,1"]
    assert [*ticks.values()] == ["0", "1", "2"]
    assert [name for name, each in series.items() if each.style is None] == ["lru"]
