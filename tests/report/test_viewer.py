import functools
import json
import math
import re
import sqlite3
from contextlib import closing

import attrs
import pytest

from tests.support import call_cli, scripted, wait_until
from wksgame import BadInput, Request, attack, optimum, play, run_tournament, view
from wksgame.attacks.replaying import referee_run
from wksgame.match.stand_ins import StandIn
from wksgame.report.terminal import next_step
from wksgame.report.viewer import rounds as viewer_rounds
from wksgame.report.viewer.laps import laps_of
from wksgame.tournament.store.database import RESULTS_FILE_NAME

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


@functools.cache
def attacked(weights="1,3", **seats):
    return attack(weights=weights, effort=0.5, seed=1, **seats)


@pytest.fixture
def witness_page(tmp_path, visit):
    def witness_page(found, round_range=None, width=1100):
        view(found, rounds=round_range).write(tmp_path / "w.html")
        return visit(tmp_path / "w.html", width)

    return witness_page


def pieces(page):
    """What stands on the board: each server or label, with its point."""
    read = "nodes => nodes.map(node => [Number(node.dataset.server), node.dataset.point])"
    return sorted(map(tuple, page.eval_on_selector_all("#board [data-server]", read)))


def step(page, rounds=1):
    for _ in range(rounds):
        page.keyboard.press("ArrowRight")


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
    assert cells(page, "#labels")[2] == ["2", "3, 5, 9", "1, 2"]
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


def test_the_board_and_the_sentence_follow_the_match(viewer):
    requests = scripted(0, 1, 1, 2)
    page, _ = viewer(None, 390, adversary=requests, wks="lru", weights="0.5,10", points=3)
    assert pieces(page) == [(0, "0"), (1, "")]
    step(page, 2)
    assert page.inner_text("#sentence") == (
        "Point 1 was already covered by the heavy server, and WkS moved nothing."
    )
    step(page)
    assert page.inner_text("#sentence") == (
        "Point 2 was uncovered, and WkS moved the light server from point 0 to point 2 at a cost "
        "of 0.5."
    )
    assert pieces(page) == [(0, "2"), (1, "1")]
    assert page.get_attribute("#board .requested", "data-point") == "2"
    light, heavy = (page.locator(f"[data-server='{s}'] circle").bounding_box() for s in (0, 1))
    assert 1.5 * light["width"] < heavy["width"]


@pytest.mark.parametrize(
    ("weights", "points", "has_board"), [("1x6", 12, True), ("1x7", 8, False), ("1,2", 13, False)]
)
def test_a_large_board_falls_back_to_the_timeline(viewer, weights, points, has_board):
    page, _ = viewer(adversary="cycle", wks="lru", weights=weights, points=points, rounds=20)
    assert page.is_visible("#board") == has_board
    assert page.is_visible("#drawing .server")
    assert page.inner_text("#sentence").startswith("Point 0 was uncovered")


def test_the_spc_game_shows_feasible_labels_and_no_moves(viewer):
    page, _ = viewer(adversary=scripted(0, 1, 2), spc="lazy", weights="1,3", points=3)
    step(page)
    # One server stands on point 0 and the other on point 1, either way round.
    assert pieces(page) == [(0, "1"), (1, "0"), (1, "1")]
    assert page.locator("#drawing .label").all_text_contents()[-1].startswith("0,1")
    legend = page.inner_text("#timeline-legend")
    assert "feasible labels" in legend
    assert "moves to" not in legend


def fixed_answers(method, answers):
    class Fixed:
        def __init__(self, rules, rng):
            self.answers = iter(answers)

    setattr(Fixed, method, lambda self, *heard: next(self.answers))
    return Fixed


def test_a_seats_view_is_the_same_in_matches_that_differ_only_in_its_secrets(viewer):
    def views(points=(0, 1, 0, 2), levels=(2, 0, 0, 1), second_move=1):
        moves = [{0: 0}, {second_move: 1}, *({0: point} for point in points[2:])]
        page, _ = viewer(
            adversary=scripted(*points),
            spc=fixed_answers("extend", levels),
            rsp=fixed_answers("follow", moves),
            weights="1,3",
            points=3,
        )
        step(page, 2)
        seen = {}
        for seat in ("adversary", "spc", "rsp", "referee"):
            page.click(f"[data-view={seat}]")
            drawings = page.eval_on_selector_all("svg", "all => all.map(svg => svg.innerHTML)")
            seen[seat] = page.inner_text("body"), drawings
        return seen

    usual = views()

    def unchanged(**changes):
        return [seat for seat, seen in views(**changes).items() if seen == usual[seat]]

    assert unchanged(points=(0, 1, 0, 1, 2), levels=(2, 0, 0, 2, 2)) == ["adversary", "spc", "rsp"]
    assert unchanged(second_move=0) == ["adversary", "spc"]
    assert unchanged(levels=(2, 0, 2, 1)) == ["adversary"]


def test_an_adaptive_adversary_sees_the_servers_but_not_the_levels(viewer):
    page, _ = viewer(adversary="uncovered", spc="lazy", rsp="recent", weights="1,3", rounds=5)
    page.click("[data-view=adversary]")
    assert "RSP moved" in page.inner_text("#sentence")
    assert "level" not in page.inner_text("#sentence") + page.text_content("#drawing")
    assert page.locator("#board .piece").count() == 2


def test_the_board_names_a_traces_key_as_text_and_only_once_the_seat_has_heard_it(viewer):
    page, _ = viewer(trace=["a", "<img src=x>", "later"], wks="lru", weights="1,2")
    step(page)
    assert "later" in page.text_content("#board")
    page.click("[data-view=wks]")
    assert "later" not in page.text_content("#board")
    assert page.inner_text("#sentence").startswith("Point <img src=x> was uncovered")
    assert page.locator("img").count() == 0


@pytest.mark.parametrize(
    "seats",
    [{"wks": "balance"}, {"spc": "budget"}, {"rsp": "recent"}, {"spc": "budget", "rsp": "recent"}],
    ids=str,
)
def test_a_witness_opens_on_a_lap_that_shows_the_exact_ratio(witness_page, seats):
    found = attacked(**seats)
    page = witness_page(found, width=390)
    lap, mean = cells(page, "#laps")
    assert lap[1:] == mean[1:]
    assert int(lap[1]) == found.exact * int(lap[2]) > 0
    assert "sample" not in page.inner_text("#witness")
    first = len(found.prefix) + (int(lap[0].split()[1]) - 1) * len(found.loop) + 1
    assert page.inner_text("#round") == f"round {first}, {lap[0]}"
    assert page.text_content("#drawing .lap-name.current") == lap[0]

    # The chart adds up the lap's rounds by itself, in the browser.
    page.fill("#scrub", page.get_attribute("#scrub", "max"))
    totals = re.findall(r":\s(\d+)", page.inner_text("#legend"))
    assert [totals[0], totals[-1]] == lap[1:3]
    page.click("#lap-forward")
    assert page.inner_text("#round").startswith(f"round {first + len(found.loop)},")

    page.click(f"[data-view={next(iter(seats))}]")  # The loop would tell it the later requests.
    assert not re.search("lap|loop|optimum", page.inner_text("body"))


@pytest.mark.parametrize(
    ("agent", "weights"),
    [("fifo", "0.5,2"), ("balance", "1x3"), ("fifo", "2,3"), ("fifo", "1,2,4")],
)
def test_the_mean_lap_gives_the_exact_ratio_where_laps_differ(agent, weights):
    found = attacked(weights, wks=agent)
    _, history = referee_run(found, found.run)
    laps = laps_of(found, history, optimum(history.points, weights, schedule=True).schedule)
    assert laps.mean_cost == found.exact * laps.mean_benchmark > 0


def test_a_lap_of_a_randomized_agent_is_called_a_sample_beside_the_expected_cost(witness_page):
    found = attacked(rsp="uniform")
    page = witness_page(found)
    assert "a lap is one sample" in page.inner_text("#lap-notes")
    _, cost, benchmark, _ = cells(page, "#laps")[1]
    assert float(cost) == pytest.approx(found.exact * int(benchmark), abs=0.005)


def test_an_unbounded_witness_with_a_prefix(witness_page):
    found = attacked(spc="lazy")
    page = witness_page(found)
    assert [row[2:] for row in cells(page, "#laps")] == [["0", "∞"]] * 2
    page = witness_page(found, "1-50")
    page.keyboard.press("Home")
    assert page.inner_text("#round") == "round 1, prefix"
    page.click("#lap-forward")
    assert page.inner_text("#round") == f"round {len(found.prefix) + 1}, lap 1"


def test_a_forfeit_opens_on_the_request_that_caused_it(witness_page, agent_with_html):
    found = attack(wks=agent_with_html, weights="1,3", effort=0.5, seed=1, isolation="task")
    page = witness_page(found)
    assert page.inner_text("#sentence") == (
        f"Point 2 was uncovered, and WkS forfeited: raised ValueError: {HTML_INJECTION}"
    )
    assert page.locator("img, #laps").count() == 0


def test_an_agent_that_fails_to_start_has_a_page_without_rounds(witness_page):
    class Broken:
        def __init__(self, rules, rng):
            raise ValueError("no start")

        def serve(self, point):
            pass

    text = witness_page(attacked(wks=Broken)).inner_text("body")
    assert "nothing to draw" in text
    assert "no start" in text


def test_a_notebook_shows_a_witness(tmp_path, visit):
    cell = view(attacked(wks="balance"))._repr_html_()
    (tmp_path / "cell.html").write_text(f"<meta charset=utf-8>{cell}", "utf-8")
    frame = visit(tmp_path / "cell.html").frame_locator("iframe")
    assert "WkS moved" in frame.locator("#sentence").inner_text()


def test_a_witness_says_when_its_run_is_too_short_for_the_optimum():
    assert "needs a longer run" in view(attacked("1,100000", wks="lru")).html
    assert "needs a longer run" not in view(attacked(wks="balance")).html


@pytest.mark.parametrize(("run", "words"), [(None, "--html witness.html"), ("AAAA", "damaged")])
def test_an_attack_without_its_rounds_is_refused(run, words):
    with pytest.raises(BadInput, match=words):
        view(attrs.evolve(attacked(wks="balance"), run=run))


COMMANDS = [("play", "--adversary", "cycle", "--rounds", 9), ("attack", "--effort", 0.5)]


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_html_leaves_the_json_alone(tmp_path, visit, command):
    page = tmp_path / "page.html"
    ran = call_cli(*command, "--wks", "lru", "--weights", "1,3", "--html", page, "--json")
    assert "run" not in json.loads(ran.stdout)
    assert len(pieces(visit(page))) == 2


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_a_bad_path_for_the_page_is_refused_before_any_agent_runs(tmp_path, command):
    source = f"open({str(tmp_path / 'ran')!r}, 'w').close()\n{AGENT}"
    (tmp_path / "a.py").write_text(source)
    other_output = "--record" if command[0] == "play" else "--out"
    options = ("--wks", "a.py,note=x", "--weights", "1,3", other_output, "other")
    for path in ("missing/page.html", ".", "a.py/page.html", "n" * 254, "a.py", "other"):
        ran = call_cli(*command, *options, "--html", path, cwd=tmp_path)
        assert ran.returncode == 2
        assert re.search("can't write|overwrite", ran.stderr)
    assert [file.name for file in tmp_path.iterdir()] == ["a.py"]
    assert (tmp_path / "a.py").read_text() == source


def test_a_tournaments_witness_opens_without_its_agent(tmp_path, visit):
    (tmp_path / "a.py").write_text(AGENT.replace("point == 2", "False"))
    scenario = {
        "weights": [1, 3],
        "rounds": 5,
        "repeats": 1,
        "isolation": "task",
        "adversaries": ["cycle"],
        "wks": [f"{tmp_path / 'a.py'},note=x"],
        "attack": {"effort": 0.5},
    }
    standings = run_tournament(scenario, tmp_path / "out", jobs=1)
    (tmp_path / "a.py").unlink()
    *_, id = next_step(standings, tmp_path / "out").split()
    ran = call_cli("replay", "out", "--match", id, cwd=tmp_path)
    assert f"Page: match-{id}.html" in ran.stdout
    assert "Ratio: unbounded" in visit(tmp_path / f"match-{id}.html").inner_text("#witness")
    assert "no witness" in call_cli("replay", "out", "--match", "0-worst", cwd=tmp_path).stderr

    # An earlier wksgame kept no rounds, so a match is suggested in place of the witness.
    with closing(sqlite3.connect(tmp_path / "out" / RESULTS_FILE_NAME)) as store, store:
        store.execute("UPDATE attacks SET result = json_remove(result, '$.run')")
    assert next_step(standings, tmp_path / "out").endswith("-1")


READ_SEATS = """() => Object.fromEntries([...byId("views").querySelectorAll("button")].map(seat => {
    seat.click();
    const drawings = [...document.querySelectorAll("svg")].map((svg) => svg.innerHTML);
    return [seat.dataset.view, [document.body.innerText, ...drawings]];
}))"""


@pytest.fixture
def opened(tmp_path, visit):
    def opened(match, round_range=None, seat="referee", steps=0):
        view(match, rounds=round_range).write(tmp_path / "v.html")
        page = visit(tmp_path / "v.html", 800)
        for _ in range(steps):
            page.keyboard.press("ArrowRight")
        page.evaluate(f"document.querySelector('[data-view={seat}]').click()")
        return page

    return opened


def row(page, name):
    """The cells of a row of the timeline, without their tooltips."""
    read = "nodes => nodes.map(node => node.firstChild.data)"
    return page.eval_on_selector_all(f"#drawing .{name}", read)


POINTS = (0, 1, 0, 1, 2, 1, 0, 1)
SHOWN = 4  # The round in which pages are compared.


def varied_match(views, *, is_adaptive=False, game="composed", **changed_from):
    """A match whose `point`, `level`, `servers` or `prediction` changes from a given round on."""

    def values(fact, usual, other):
        return [*usual[: (cut := changed_from.get(fact, 99) - 1)], *other[cut:]]

    points = values("point", POINTS, [10] * 8)
    levels = values("level", [2] * 8, [1] * 8)
    moves = values("servers", [{0: p} for p in points], [{1: p} for p in points])
    predictions = values("prediction", [3, 4.5, math.inf, 6, 7, 8, 9, 10], [-5] * 8)
    requests = list(map(Request, points, levels)) if game == "rsp" else points
    return play(
        adversary=fixed_answers("request", requests) if is_adaptive else scripted(*requests),
        predictor=fixed_answers("predict", predictions),
        spc=fixed_answers("extend", levels) if game == "composed" else None,
        rsp=fixed_answers("follow", moves),
        views=views,
        weights="1,3",
        points=11,
        rounds=8,
        seed=1,
    )


# For each seat, the last round of each fact that it has been told, where that isn't round 0.
@pytest.mark.parametrize(
    ("views", "options", "told"),
    [
        (
            ["spc,lookahead=1", "rsp,lookahead=2,delay=2"],
            {},
            {
                "adversary": {"point": 4},
                "predictor": {"point": 4, "prediction": 4},
                "spc": {"point": 5, "prediction": 4, "level": 4},
                "rsp": {"point": 6, "prediction": 4, "level": 2, "servers": 4},
            },
        ),
        (
            ["adversary,sees=both,delay=1"],
            {"is_adaptive": True},
            {"adversary": {"level": 3, "servers": 3}},
        ),
        (["adversary,sees=level,delay=2"], {"is_adaptive": True}, {"adversary": {"level": 2}}),
        (
            ["adversary,delay=2"],
            {"is_adaptive": True, "game": "rsp"},
            {"adversary": {"level": 4, "servers": 2}},
        ),
    ],
    ids=["players", "both", "level", "own levels"],
)
def test_a_seats_page_depends_on_just_what_it_was_told(opened, views, options, told):
    def pages(**changed_from):
        return opened(varied_match(views, **options, **changed_from), f"{SHOWN}-5").evaluate(
            READ_SEATS
        )

    usual = pages()
    for seat, last in told.items():
        untold = {fact: last.get(fact, 0) + 1 for fact in ("level", "servers", "prediction")}
        untold["level"] = max(untold["level"], 2)  # The first level has to be 2.
        assert pages(point=last.get("point", SHOWN) + 1, **untold)[seat] == usual[seat], seat
        for fact, round in last.items():
            if round != SHOWN:  # The page also holds the last thing that came early or late.
                assert pages(**{fact: round})[seat] != usual[seat], (seat, fact)


def test_a_late_range_of_a_record_shows_what_the_whole_match_does(opened, tmp_path, monkeypatch):
    monkeypatch.setattr(
        viewer_rounds, "MAX_SHIFT", 4
    )  # So that some rounds are too early for any view.
    views = ["rsp,lookahead=3,delay=4"]
    seats = {"adversary": "planted", "predictor": "noisy", "rsp": StandIn}
    result = play(**seats, views=views, weights="1,3", rounds=30, seed=1, record=tmp_path / "r")

    def shown(match, round_range, seat, steps):
        page = opened(match, round_range, seat, steps)
        parts = ("#round", "#sentence", "#costs", "#feasible", "#legend", "#best-sentence")
        return [page.inner_text(part) for part in parts], page.inner_html("#board")

    for seat in ("rsp", "referee"):
        assert shown(tmp_path / "r", "9-9", seat, 0) == shown(result, None, seat, 8)
    page = opened(result, "9-12")
    page.keyboard.press("Home")
    assert page.inner_text("#round") == "round 9 of 30"


def test_the_words_and_rows_for_predictions_and_lookahead(opened):
    keys = ["a", "b", "a", "<i>c", "b"]
    options = {"predictor": "reversed", "wks": "follow-predictions", "views": ["wks,lookahead=2"]}
    result = play(trace=keys, weights="1,1", **options)
    page = opened(result, steps=1)
    assert page.inner_text("#title").startswith(
        "adversary trace → predictor reversed (uses the future) → WkS follow-predictions "
        "(lookahead=2)"
    )
    assert f"prediction error {result.predictions.error:.2f} rounds" in page.inner_text("#ending")
    assert row(page, "truth") == ["3", "5", "never", "never", "never"]
    page.click("[data-view=wks]")
    assert page.inner_text("#sentence").endswith("predicted for round -5. Ahead: a, <i>c.")
    assert (row(page, "ahead"), row(page, "predictions")) == (["a", "<i>c"], ["-3", "-5"])
    assert "truth" not in page.inner_text("body")
    page.click("[data-view=predictor]")
    assert page.inner_text("#sentence").endswith("round -5, and the truth is round 5.")
    assert (row(page, "request"), row(page, "truth")) == (["a", "b"], ["3", "5"])
    page.click("[data-view=wks]")
    page.keyboard.press("End")
    assert page.inner_text("#sentence").endswith("Ahead: the end of the match.")


def test_the_words_for_news_that_comes_late(opened):
    page = opened(varied_match(["rsp,delay=2"]), seat="rsp", steps=1)
    assert page.inner_text("#sentence").endswith("No news of the levels has arrived yet.")
    assert "the levels up to 2 rounds ago" in page.inner_text("#knows")
    page.keyboard.press("ArrowRight")
    assert page.inner_text("#sentence").endswith(
        "predicted never to come again. News of round 1 arrived: SPC chose level 2."
    )


def test_requests_that_a_forfeit_left_unplayed_are_not_called_the_end(opened):
    wks = fixed_answers("serve", [{0: 0}, {}])
    options = {"predictor": "reversed", "views": ["wks,lookahead=1"], "weights": [1]}
    page = opened(play(trace=[0, 1, 0], wks=wks, **options), seat="wks")
    assert page.inner_text("#sentence").endswith("Ahead: any that this page lacks.")
    page.click("[data-view=predictor]")
    assert row(page, "truth") == ["?"]


def test_a_witness_goes_on_after_its_run_for_a_seat_that_sees_ahead(opened):
    options = {"predictor": "reversed", "wks": "follow-predictions", "views": ["wks,lookahead=2"]}
    found = attack(weights="1,1", effort=0.05, seed=1, **options)
    last = view(found).result.rounds
    page = opened(found, f"{last}-{last}", "wks")
    assert row(page, "ahead") == [str(point) for point in (found.loop * 2)[:2]]
    assert "without knowing" not in page.inner_text("body")
    page.click("[data-view=predictor]")
    assert [f"-{round}" for round in row(page, "truth")] == row(page, "predictions")
