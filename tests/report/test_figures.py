"""The figures: read back from their own axes, measured in a browser, and converted to PDF."""

import importlib.util
import math
import random
import re
import shutil
import subprocess
import sys
from fractions import Fraction
from xml.etree import ElementTree

import attrs
import pytest

from tests.support import call_cli, require
from wksgame import run_tournament
from wksgame.attacks.result import Attack
from wksgame.model.bound import Bound, Estimate
from wksgame.report.charts import svg
from wksgame.report.charts.choosing import across_weights, all_figures, opening_chart
from wksgame.report.charts.figure_files import write_figures
from wksgame.report.details import ReportDetails
from wksgame.tournament.standings.leaderboards import ContestantStanding, Leaderboard
from wksgame.tournament.store.results import reading

MARKUP, CYRILLIC = "</svg><b>&amp;\x07", "Команда"
LONG_NAMES = ["W" * 40 + middle + "W" * 40 for middle in "12"]


def attack(found, upper=None, **fields):
    board = {"game": "wks", "agents": {}, "weights": [1, 10], "points": 3, "method": "search"}
    witness = {"prefix": [], "loop": [0], "seed": "1", "command": "", "notes": []}
    return Attack(found=found, upper=upper, **board, **witness, **fields)


def table_of(*rows):
    unused = {"worst": None, "worst_adversary": None, "seconds_per_move": None, "against": {}}
    contestants = [
        ContestantStanding(
            name=name, forfeits=0, mean=Estimate(mean, mean, None), worst_found=found, **unused
        )
        for name, mean, found in rows
    ]
    return Leaderboard("wks", "1,10", contestants, [], [])


def parsed(figure):
    return ElementTree.fromstring(figure.svg())


def texts_of(figure):
    return [each.text for each in parsed(figure).iterfind(".//{*}text")]


def axis_reader(figure, coordinate, anchor):
    """Turns a position into a value as a person would, from the numbers that the axis shows."""
    ticks = [
        (float(each.get(coordinate)) - 4 * (coordinate == "y"), float(each.text))
        for each in parsed(figure).iterfind("{*}text")
        if each.get("text-anchor") == anchor and re.fullmatch(r"[\d.]+", each.text)
    ]
    (start, low), (end, high) = ticks[:2]
    [name] = [t for t in texts_of(figure) if t.startswith(("worst-", "average")[coordinate == "x"])]
    if name.endswith("log scale"):
        return lambda at: low * (high / low) ** ((at - start) / (end - start))
    return lambda at: low + (high - low) * (at - start) / (end - start)


def paths_of(figure, name):
    """The shapes of one contestant's mark. The marker itself is the last."""
    [mark] = [
        group
        for group in parsed(figure).iterfind("{*}g")
        if group.findtext("{*}title", "").startswith(f"{name}:")
    ]
    return mark.findall("{*}path")


def start_of(path):
    return map(float, re.match(r"M([\d.]+) ([\d.]+)", path.get("d")).groups())


@pytest.mark.parametrize("worst", [9, 90], ids=["linear", "logarithmic"])
def test_marks_bounds_and_limits_stand_at_their_values(worst):
    limits = {"value": Fraction(17, 4), "randomized_value": Bound(2.5, 3)}
    figure = opening_chart(
        table_of(
            ("known", 1.5, attack(worst, worst, **limits)),
            ("between", 2, attack(4, 6, randomized=True)),
            ("at least", 3, attack(5)),
            ("endless", 3.5, attack(None, unbounded=True, states=3)),
            ("untried", 2.5, None),
        )
    )
    x, y = axis_reader(figure, "x", "middle"), axis_reader(figure, "y", "end")
    expected = {"known": (1.5, worst), "between": (2, 4), "at least": (3, 5)}
    for name, point in expected.items():
        *bound, marker = paths_of(figure, name)
        across, height = start_of(marker)
        assert (x(across), y(height)) == pytest.approx(point, rel=0.01)
        assert (marker.get("fill") == "none", len(bound)) == (name != "known",) * 2
    bar = re.search(r"V([\d.]+)", paths_of(figure, "between")[0].get("d"))[1]
    assert y(float(bar)) == pytest.approx(6, rel=0.01)
    for name in ("endless", "untried"):
        _, height = start_of(*paths_of(figure, name))
        assert y(height) > worst

    dashed = [each for each in parsed(figure).iterfind("{*}line") if each.get("stroke-dasharray")]
    heights = [y(float(each.get("y1"))) for each in dashed if each.get("y1") == each.get("y2")]
    assert sorted(heights) == pytest.approx([2.5, 3, 4.25], rel=0.01)
    [optimum] = [each for each in dashed if each.get("x1") == each.get("x2")]
    assert x(float(optimum.get("x1"))) == pytest.approx(1, rel=0.01)
    assert {
        "unbounded",
        "worst case not known",
        "worst case is at least this, and may be higher",
        "best possible without random choices: 4.25",
        "best possible with random choices: 2.50 to 3.00",
    } <= {*texts_of(figure)}


def test_a_randomized_agent_is_not_left_beside_the_deterministic_limit_alone():
    figure = opening_chart(table_of(("a", 2, attack(3, 4, randomized=True, value=Fraction(5)))))
    assert "best possible with random choices: not known" in texts_of(figure)


def test_a_contestant_without_an_average_is_counted_under_the_chart():
    table = table_of(("a", 2, attack(3)), ("b", 2, None))
    table.contestants[1] = attrs.evolve(table.contestants[1], mean=None)
    assert "Not shown: 1 contestant with no average." in texts_of(opening_chart(table))


def crowd(seed, count):
    rng, rows = random.Random(seed), []
    for number in range(count):
        worst = math.exp(rng.uniform(1, 3))
        found = attack(worst, rng.choice([None, worst, 1.3 * worst]), value=Fraction(5, 2))
        rows.append((f"{'entry' * rng.randint(1, 3)}-{number}", rng.lognormvariate(1, 0.3), found))
    return table_of(*sorted(rows, key=lambda row: row[1]))


def test_every_mark_of_a_small_field_is_named_and_a_large_field_says_how_many_are_not():
    for seed in range(10):
        table = crowd(seed, 10)
        shown = {text.rpartition(": ")[2] for text in texts_of(opening_chart(table))}
        assert shown >= {each.name for each in table.contestants}
    texts = texts_of(opening_chart(crowd(0, 100)))
    named = sum("entry" in text for text in texts)
    assert f"{100 - named} of the 100 marks have no label." in texts


def test_long_names_that_shorten_alike_are_told_apart_by_their_places():
    figure = opening_chart(table_of(*((n, 2 + at, attack(5)) for at, n in enumerate(LONG_NAMES))))
    assert [text[:3] for text in texts_of(figure) if "WWW" in text] == ["1: ", "2: "]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("results")


@pytest.fixture(scope="module")
def standings(folder):
    names = {"lru": MARKUP.removesuffix("\x07"), "fifo": CYRILLIC, "cheapest": LONG_NAMES[0]}
    scenario = {"seed": 1, "rounds": 60, "repeats": 2, "games": ["wks"], "adversaries": ["cycle"]}
    scenario |= {"weights": [[1, 2], [1, 3], [1, 2, 4], [1, 5, 25]], "isolation": "task"}
    scenario["wks"] = [{"entry": agent, "name": name} for agent, name in names.items()]
    return run_tournament(scenario, folder, jobs=1)


@pytest.fixture(scope="module")
def details(folder, standings):
    with reading(folder) as store:
        return ReportDetails(store, standings.complete_repeats)


def test_charts_side_by_side_share_an_axis_and_join_no_lists_of_weights(standings, details):
    [group] = across_weights(standings, details)
    two, three = map(parsed, group.figures.values())
    ticks = [
        [(each.text, each.get("y")) for each in chart.iterfind("{*}text[@text-anchor='end']")]
        for chart in (two, three)
    ]
    assert ticks[0] == ticks[1] != []
    assert [chart.find(".//{*}polyline") for chart in (two, three)] == [None, None]


CLASHES = """() => [...document.querySelectorAll("svg")].flatMap(svg => {
    const frame = svg.getBoundingClientRect(), clashes = [];
    const texts = [...svg.querySelectorAll("text")]
        .map(each => [each.textContent, each.getBoundingClientRect()]);
    texts.forEach(([words, a], at) => {
        if (a.left < frame.left - 1 || a.right > frame.right + 1 || a.bottom > frame.bottom + 1)
            clashes.push([words, "the edge"]);
        for (const [other, b] of texts.slice(0, at))
            if (a.left < b.right && b.left < a.right
                && a.top + 2 < b.bottom && b.top + 2 < a.bottom)
                clashes.push([words, other]);
    });
    return clashes;
})"""


def test_no_text_is_cut_off_or_covers_another(standings, details, visit, tmp_path):
    hostile = table_of(*((name, 2, attack(5)) for name in (MARKUP, CYRILLIC, *LONG_NAMES)))
    tables = [hostile, crowd(0, 100), *(crowd(seed, 12) for seed in range(8))]
    figures = [*all_figures(standings, details), *map(opening_chart, tables)]
    path = tmp_path / "figures.html"
    path.write_text("".join(['<meta charset="utf-8">', *(f.svg() for f in figures)]), "utf-8")
    page = visit(path)
    assert page.locator("svg").count() == len(figures)
    assert page.evaluate(CLASHES) == []


def poppler(*command):
    return subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout


def test_the_files_are_the_pages_figures_at_a_columns_width(standings, folder, tmp_path):
    require(importlib.util.find_spec("vl_convert"), "the extra `figures`")
    require(shutil.which("pdftotext"), "poppler's tools")
    assert call_cli("report", folder, "--figures", tmp_path).returncode == 0
    on_the_page = re.findall(r'download="(.*?)\.svg"', (folder / "report.html").read_text("utf-8"))
    assert {path.name for path in tmp_path.iterdir()} == {
        f"{stem}.{kind}" for stem in on_the_page for kind in ("svg", "pdf")
    }
    pdf = tmp_path / "ranking-weights-1-2.pdf"
    assert re.search(r"Page size: +237\.6 x", poppler("pdfinfo", pdf))  # That is 3.3 inches.
    assert {CYRILLIC, "</svg><b>&amp;"} <= {*poppler("pdftotext", pdf, "-").split()}
    fonts = poppler("pdffonts", pdf).splitlines()[2:]
    assert {font.split()[-5] for font in fonts} == {"yes"}  # Each font is embedded.
    assert ElementTree.parse(pdf.with_suffix(".svg")).getroot().get("width") == "237.6pt"


def test_without_the_extra_the_svg_files_are_written_and_the_message_names_it(
    standings, details, folder, tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, "vl_convert", None)
    done = call_cli("report", folder, "--figures", tmp_path)
    assert (done.returncode, "pip install vl-convert-python" in done.stderr) == (2, True)
    count = len(all_figures(standings, details))
    assert [path.suffix for path in tmp_path.iterdir()] == [".svg"] * count


def test_like_titles_get_files_of_their_own_and_rare_letters_a_warning(
    standings, folder, tmp_path, monkeypatch
):
    require(importlib.util.find_spec("vl_convert"), "the extra `figures`")
    figure = svg.Figure.of("Against ../a b", 20, [svg.text(100, 10, "李")])
    figures = [figure, attrs.evolve(figure, title="Against A/B")]
    monkeypatch.setattr("wksgame.report.charts.figure_files.all_figures", lambda *_: figures)
    with pytest.warns(UserWarning, match="李 may appear as empty boxes"):
        write_figures(folder, tmp_path)
    assert {path.stem for path in tmp_path.iterdir()} == {"against-a-b", "against-a-b-2"}


def test_figures_need_a_folder_and_no_other_option(standings, folder, tmp_path):
    (taken := tmp_path / "taken").write_text("mine")
    assert "can't write to" in call_cli("report", folder, "--figures", taken).stderr
    both = call_cli("report", folder, "--figures", tmp_path, "--html", taken)
    assert "give one of" in both.stderr
    assert ([*tmp_path.iterdir()], taken.read_text()) == ([taken], "mine")
