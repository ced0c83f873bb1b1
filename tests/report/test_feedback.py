"""What an entrant's feedback page says, as a browser shows it, against the stored matches."""

import html
import re
import shutil
import statistics
from typing import get_args

import pytest

from tests.support import LONG_SEED
from tests.tournament.helpers import rows, write
from wksgame import run_tournament
from wksgame.game.clocks import TimeControl
from wksgame.game.messages import Fault, FaultKind
from wksgame.model.bound import Estimate
from wksgame.report.contest.feedback import Feedback, ScoreLine, TimeUsed
from wksgame.report.contest.public import write_public
from wksgame.report.pages import render_page
from wksgame.tournament.store.results import writing

START = "class A:\n def __init__(self, rules, rng): self.rules = rules\n"
FILES = {
    "wks/light.py": START + " def serve(self, point): return {0: point}",
    "wks/heavy.py": START + " def serve(self, point): return {1: point}",
    "wks/picky.py": START + " def serve(self, point): return {0: point} if point < 3 else {9: 0}",
    "spc/eager.py": START + " def extend(self, point): return 2",
    "rsp/quick.py": START + " def follow(self, point, level): return {0: point}",
    "rsp/broken.py": START + " def follow(self, point, level): raise ValueError('<b>RIVAL LOG')",
    "vault/ledger.txt": "KEYONE\nKEYTWO\nKEYONE\nKEYSIX\nKEYTEN\nKEYTWO\n" * 2,
    "contest.toml": f"""
seed = "{LONG_SEED}"
weights = [1, 3]
rounds = 12
repeats = 2
isolation = "task"
games = ["wks", "composed"]
adversaries = [
  "cycle",
  "trace,file=vault/ledger.txt",
  {{ entry = "zipf", name = "skewed", sweep = {{ points = [8191] }} }},
]
wks = ["wks/*", "lru"]
spc = ["spc/*"]
rsp = ["rsp/*"]
[time]
move = 5
bank = 40
increment = 1
startup = 30
""",
}
PUBLIC_NAMES = {
    "cycle": "cycle",
    "trace,file=vault/ledger.txt": "trace",
    "skewed,points=8191": "skewed",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write(folder := tmp_path_factory.mktemp("feedback"), FILES)
    run_tournament(folder / "contest.toml", folder / "out", jobs=1)
    write_public(folder / "out", folder / "public")
    return folder


def page_of(folder, entrant):
    [path] = (folder / "public" / "feedback").glob(f"{entrant}-*")
    return path


def text_of(path):
    return html.unescape(path.read_text("utf-8").replace("<wbr>", ""))


def table_of(page, selector):
    """Each row's cells by its name, without the small print."""
    first_text = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText))"
    found = page.locator(f"{selector} tr").evaluate_all(first_text)[1:]
    return {name.partition("\n")[0]: cells for name, *cells in found}


def test_scores_stand_beside_the_median_of_the_field(folder, visit):
    played = [row for row in rows(folder / "out") if row["game"] == "wks"]
    shown = table_of(visit(page_of(folder, "heavy")), ".scores")
    assert shown.keys() == {*PUBLIC_NAMES.values(), "all adversaries"}
    for label, name in PUBLIC_NAMES.items():
        matches = [row for row in played if row["agents"]["adversary"] == label]
        worst = max(row["ratio"]["upper"] for row in matches if not row["fault"])
        scores = {}
        for row in matches:
            score = worst if row["fault"] else row["ratio"]["upper"]
            scores.setdefault(row["agents"]["wks"], []).append(score)
        means = {agent: statistics.mean(each) for agent, each in scores.items()}
        own, median, _ = shown[name]
        assert own.split()[0] == f"{means['heavy']:.2f}"
        assert median == f"{statistics.median(means.values()):.2f}"
    assert shown["cycle"][2] == "worse"

    shown = table_of(visit(page_of(folder, "picky"), 390), ".scores")
    assert {*shown} == {
        "cycle",
        "trace 2 forfeits",
        "skewed 2 forfeits",
        "all adversaries 4 forfeits",
    }


@pytest.mark.parametrize(
    ("score", "median", "for_a_player", "for_an_adversary"),
    [
        (Estimate(2, 2, (1.5, 2.5)), (3, 3), "better", "worse"),
        (Estimate(4, 4, None), (3, 3), "worse", "better"),
        (Estimate(2, 2, (1.5, 3.5)), (3, 3), "unclear", "unclear"),
        (Estimate(4, 4, (2.5, 4.5)), (3, 3), "unclear", "unclear"),
        (Estimate(2, 3.1, None), (3, 3), "unclear", "unclear"),
        (Estimate(3.5, 3.5, None), (3, 4), "unclear", "unclear"),
        (Estimate(0.1 + 0.2, 0.1 + 0.2, None), (0.3, 0.3), "equal", "equal"),
        (None, (3, 3), None, None),
    ],
)
def test_a_verdict_needs_the_whole_interval(score, median, for_a_player, for_an_adversary):
    line = ScoreLine(score, Estimate(*median, None), 0)
    assert (line.verdict(False), line.verdict(True)) == (for_a_player, for_an_adversary)


def test_time_is_the_entrants_own_and_stands_beside_its_limit(folder, visit, tmp_path):
    shutil.copytree(folder / "out", tmp_path / "out")
    with writing(tmp_path / "out") as store:
        store._db.execute(
            "UPDATE matches SET result = json_replace(result, '$.time.spc.thinking', 12 * repeat, "
            "'$.time.spc.startup', 3 * repeat, '$.time.rsp.thinking', 0.012)"
        )
        store.commit()
    write_public(tmp_path / "out", tmp_path / "public")
    shown = table_of(visit(page_of(tmp_path, "eager"), 390), ".times")
    assert {name: [cell.strip() for cell in cells] for name, cells in shown.items()} == {
        "Per move, on average": ["1.5 s", "5 s", "30.0%"],
        "Per move, in your slowest match": ["2.0 s", "5 s", "40.0%"],
        "All moves of one match": ["24.0 s", "51 s", "47.1%"],  # The bank, and 11 increments.
        "Longest start-up": ["6.0 s", "30 s", "20.0%"],
    }
    shown = table_of(visit(page_of(tmp_path, "quick")), ".times")
    assert shown["Per move, on average"][0] == "1.0 ms"


def test_a_match_lost_on_time_counts_with_its_last_move(folder, tmp_path):
    shutil.copytree(folder / "out", tmp_path / "out")
    with writing(tmp_path / "out") as store:
        store._db.execute(
            "UPDATE matches SET result = json_replace(result, '$.fault.kind', 'timeout', "
            "'$.rounds', 3, '$.time.rsp.thinking', 6) WHERE forfeited_by = 'rsp'"
        )
        store.set_setting("time limits", None)  # As in results from before they were stored.
        store.commit()
    write_public(tmp_path / "out", tmp_path / "public")
    page = text_of(page_of(tmp_path, "broken"))
    for words in ("ran out of time 6 times", ">1.5 s<", "don't record the limits"):
        assert words in page


def test_a_partners_faults_are_counted_but_not_shown(folder, visit):
    page = visit(page_of(folder, "eager"))
    assert page.locator("summary .muted").all_inner_texts() == [
        "as eager + quick",
        "as eager + broken",
    ]
    assert "The other agent of your pair made 6 faults" in page.inner_text("body")
    assert "This agent made no faults" in page.inner_text("body")
    assert "<b>RIVAL LOG" in visit(page_of(folder, "broken"), 390).inner_text("pre")


def test_no_secret_reaches_any_page(folder):
    pages = {path.name: text_of(path) for path in (folder / "public").rglob("*.html")}
    assert len(pages) == 7
    played = rows(folder / "out")
    secrets = [LONG_SEED, "8191", "vault", "ledger", "KEY", str(folder), "--seed"]
    secrets += [row[field] for row in played for field in ("seed", "digest")]
    assert [(s, name) for s in secrets for name, page in pages.items() if s in page] == []
    for words, owner in (("RIVAL LOG", "broken"), ("broken.py", "broken"), ("server 9", "picky")):
        owners = [name for name, page in pages.items() if words in page]
        assert owners == [page_of(folder, owner).name]


def test_each_kind_of_fault_has_advice_of_its_own():
    own = Feedback(TimeUsed(TimeControl()), load_error="no class")
    for kind in get_args(FaultKind):
        for letter in "aabcdefg":
            own.add_fault(Fault("wks", kind, 1, f"{kind} {letter}"), "a match")
    page = render_page("feedback.html", name="ann", own=own, scenario="contest", repeats=1)
    advice = re.findall(r"(?s)What to do:</b>\s*(\w.*?)</p>", page)
    assert len(set(advice)) == len(get_args(FaultKind)) + 1
    assert re.findall("<pre>crash (.)", page) == [*"abcde"]
    assert "made 40 faults" in page
