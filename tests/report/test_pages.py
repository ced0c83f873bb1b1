import base64
import json
import math
import shlex
from xml.etree import ElementTree

import pytest

from tests.support import call_cli
from tests.tournament.helpers import rows
from wksgame import run_tournament
from wksgame.report.charts.choosing import across_weights
from wksgame.report.charts.scales import Scale
from wksgame.report.details import BELADY, ReportDetails
from wksgame.tournament.store.results import reading

HTML_INJECTION = "</script><img src=x onerror=alert(1)>\"'&amp;"
AGENT = """
class Fails:
    def __init__(self, rules, rng, note): self.note = note
    def serve(self, point):
        if point == 2: raise ValueError(self.note)
        return {0: point}
"""


@pytest.fixture
def agent_with_html(tmp_path):
    (tmp_path / "a.py").write_text(AGENT)
    return {"agent": str(tmp_path / "a.py"), "note": HTML_INJECTION}


def test_the_report(tmp_path, agent_with_html, visit):
    scenario = {
        "seed": 1,
        "rounds": 200,
        "repeats": 2,
        "weights": [[1, 3], [1, 9]],
        "adversaries": ["lower-bound", "uncovered"],
        "spc": ["lazy", "budget"],
        "rsp": ["uniform"],
        "wks": ["lru", agent_with_html],
        "isolation": "task",
    }
    standings = run_tournament(scenario, tmp_path)
    for width in (360, 1100):
        page = visit(tmp_path / "report.html", width)
    leaders = page.locator(".ranking tbody tr:first-child .name")
    assert leaders.all_text_contents() == [table.leader.name for table in standings.overview]
    assert leaders.first.bounding_box()["y"] < 700
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.locator("img, script").count() == 0
    text = page.inner_text("body")
    for expected in (
        f"ValueError: {HTML_INJECTION}",
        f"note={HTML_INJECTION}",
        "wksgame play",
        "Adaptive",
        "revealed service pattern",
        "mean ratio forced",
        "miss ratio",
        "time per move",
        "raise repeats in the scenario",
    ):
        assert expected in text
    assert page.locator(".figures svg").count() == 3

    matches = [
        r
        for r in rows(tmp_path)
        if (r["game"], r["agents"].get("spc"), r["weights"]) == ("composed", "lazy", [1, 3])
    ]
    factor = math.prod(r["cost"] / r["pattern_cost"] for r in matches) ** (1 / len(matches))
    assert page.locator(".factors td").first.inner_text().endswith(f" {factor:.2f}")
    assert text.count(f"ValueError: {HTML_INJECTION}") == 2  # The message and its traceback.
    assert page.locator(".matrix").first.locator("td").count() == 2 * 2
    for link in page.locator("figcaption a").all():
        svg = ElementTree.fromstring(base64.b64decode(link.get_attribute("href").partition(",")[2]))
        assert (svg.tag, svg.find(".//{*}img")) == ("{http://www.w3.org/2000/svg}svg", None)
    with page.expect_download() as download:
        page.locator("figcaption a").first.click()
    assert download.value.suggested_filename == "ranking-weights-1-3.svg"

    page.locator(".heat td a").first.click()
    [command] = page.locator(".match pre").filter(visible=True).all_inner_texts()
    again = call_cli(*shlex.split(command)[1:], "--json", cwd=tmp_path)
    [shown] = tmp_path.glob("match-*.html")
    assert json.loads(again.stdout)["digest"] in {row["digest"] for row in rows(tmp_path)}
    assert standings.tables[0].leader.name.split()[0] in visit(shown).inner_text("#title")


def test_cache_sizes_give_a_miss_ratio_curve_with_beladys(tmp_path):
    (trace := tmp_path / "t").write_text("\n".join("70120304230321201701"))
    scenario = {"weights": ["1x2", "1x3", "1x4"], "repeats": 1, "rank_by": "misses"}
    scenario |= {"adversaries": [f"trace,file={trace}"], "wks": ["lru", "fifo"]}
    standings = run_tournament(scenario, tmp_path)
    tables = standings.tables
    assert [(c.name, c.mean.upper) for c in tables[1].contestants] == [("lru", 0.6), ("fifo", 0.75)]
    assert "mean score forced" in (tmp_path / "report.html").read_text("utf-8")
    with reading(tmp_path) as store:
        details = ReportDetails(store, 1)
    # The trace is the textbook example, on which Belady's rule has 9 misses with three frames.
    assert details.miss_ratios(tables[1], f"trace,file={trace}")[BELADY] == 9 / 20
    [group] = across_weights(standings, details)
    [curve] = group.figures.values()
    lines = ElementTree.fromstring(curve.svg()).findall(".//{*}polyline")
    assert len(lines) == 3
    for line in lines:
        heights = [float(point.split(",")[1]) for point in line.get("points").split()]
        assert (len(heights), heights) == (3, sorted(heights))  # In SVG, y grows downwards.


@pytest.mark.parametrize(
    ("values", "ticks"),
    [
        ([1.94, 7.15], [0, 2, 4, 6, 8]),
        ([1.01, 1.19], [1, 1.05, 1.1, 1.15, 1.2]),
        ([1.5, 250], [1, 3, 10, 30, 100, 300]),
    ],
)
def test_ticks_are_round(values, ticks):
    assert Scale.around(values).ticks == pytest.approx(ticks)
