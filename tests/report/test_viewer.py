import json

import pytest

from tests.support import call_cli, scripted, wait_until
from wksgame import Request, play, view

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


@pytest.fixture
def viewer(tmp_path, visit):
    def viewer(round_range=None, width=1100, **options):
        result = play(record=tmp_path / "r", seed=1, **options)
        view(tmp_path / "r", rounds=round_range).write(tmp_path / "v.html")
        return visit(tmp_path / "v.html", width), result

    return viewer


def cells(page, table):
    return [row.split("\t") for row in page.locator(f"{table} tbody tr").all_inner_texts()]


def test_the_viewer_with_many_servers_keys_and_the_optimum(viewer):
    keys = [f"<b>{n * n % 211}" for n in range(2000)]
    page, result = viewer(trace=keys, wks="lru", weights="1x60,10x60")
    assert page.locator("#play").bounding_box()["y"] < 300
    assert page.locator("#drawing .request").first.text_content().startswith("<b>0")
    page.click("[data-view=wks]")
    assert not page.locator("#best").is_visible()
    assert "optimum" not in page.inner_text("body")
    page.click("[data-view=referee]")
    page.keyboard.press("Space")
    assert page.inner_text("#play") == "Pause"
    page.keyboard.press("End")
    legend = page.inner_text("#legend").split()
    assert (legend[1], legend[-1]) == (str(result.cost), str(result.optimum.upper))
    assert page.locator("#best-drawing .stay").count() > 0


def test_the_viewers_controls_and_costs(viewer):
    page, result = viewer(
        adversary="planted", spc="budget", rsp="uniform", weights="1,2.5,9", rounds=10_000
    )

    def current_round():
        return int(page.inner_text("#round").split()[1])

    page.click("#forward")
    page.click("#forward")
    page.click("#back")
    assert current_round() == 2
    for key, expected in (("ArrowRight", 3), ("PageDown", 28), ("Home", 1), ("End", 10_000)):
        page.keyboard.press(key)
        assert current_round() == expected
    assert list(map(float, cells(page, "#costs")[-1][3:])) == [result.cost, result.pattern_cost]
    assert page.locator("#drawing *").count() < 500
    page.click("#scrub")
    middle = current_round()
    assert 4_900 < middle < 5_100
    page.click("#drawing", position={"x": 100, "y": 50})
    start = current_round()
    assert start < middle
    page.keyboard.press("Space")
    wait_until(lambda: current_round() > start + 1)
    page.click("#play")
    assert page.inner_text("#play") == "Play"


def test_each_view_hides_what_its_seat_did_not_know(viewer):
    page, result = viewer(
        adversary="planted", spc="budget", rsp="uniform", weights=[1, 3], rounds=777
    )
    for _ in range(9):
        page.keyboard.press("ArrowRight")
    seen = {}
    for seat in ("adversary", "spc", "rsp", "referee"):
        page.click(f"[data-view={seat}]")
        text = page.inner_text("body")
        seen[seat] = (
            page.locator("#drawing .request").count() > 10,
            page.locator(".interval").count() > 0,
            "pattern cost" in text,
            page.locator(".server").count() > 0,
            "stands on" in text,
            "777" in text or f"seed {result.seed}" in text,
        )
    assert seen == {
        "adversary": (False, False, False, False, False, False),
        "spc": (False, True, True, False, False, False),
        "rsp": (False, True, True, True, True, False),
        "referee": (True,) * 6,
    }


def test_the_viewer_shows_the_labels_of_the_papers_figure_1_from_a_range_of_rounds(viewer):
    class Parked:
        def __init__(self, rules, rng):
            pass

        def follow(self, point, level):
            return {0: point, 3: 2, 4: 1}

    points = [6, 1, 2, 1, 4, 7, 1, 8, 5, 8, 2, 3, 5, 9]
    script = scripted(*map(Request, points, [5, 0, 0, 0, 1, 0, 0, 2, 0, 0, 1, 0, 0, 0]))
    page, result = viewer("10-14", 360, adversary=script, rsp=Parked, weights="1x5", points=10)
    assert page.inner_text("#round") == "round 10 of 14"
    page.keyboard.press("End")
    assert cells(page, "#labels")[2] == ["3", "3, 5, 9", "1, 2"]
    assert cells(page, "#costs")[-1][3:] == [str(result.cost), str(result.pattern_cost)]


def test_html_in_a_name_is_escaped_in_the_viewer(viewer, agent_with_html):
    page, _ = viewer(adversary="cycle", wks=agent_with_html, weights=[1, 2], isolation="task")
    assert HTML_INJECTION in page.inner_text("#title")
    assert HTML_INJECTION in page.inner_text("#ending")
    assert page.locator("img").count() == 0


def test_bad_ranges_and_targets(tmp_path):
    record, page = str(tmp_path / "r"), str(tmp_path / "v.html")
    play(adversary="cycle", spc="lazy", weights=[1], rounds=5, record=record)
    for target, round_range, words in (
        (page, "9-20", "no round 9"),
        (page, "3", "range"),
        (record, "1-2", "overwrite"),
    ):
        assert words in call_cli("replay", record, "--html", target, "--rounds", round_range).stderr
    assert json.loads(call_cli("replay", record, "--html", page, "--json").stdout)["rounds"] == 5
