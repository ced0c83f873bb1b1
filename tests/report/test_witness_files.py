"""The viewer pages that a report's worst cases link to, and the report as a whole in a browser."""

import re
import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.support import DATA, LONG_SEED
from tests.tournament.helpers import rows, write
from wksgame import run_tournament
from wksgame.report import tournament as report
from wksgame.report.contest.public import write_public
from wksgame.report.tournament import write_report
from wksgame.tournament.staleness.input_hasher import InputHasher
from wksgame.tournament.store.manifests import Input

SCENARIO = {
    "seed": LONG_SEED,
    "weights": [1, 4],
    "rounds": 30,
    "repeats": 2,
    "games": ["composed", "wks"],
    "adversaries": ["cycle", "zipf,points=12"],
    "spc": ["budget"],
    "rsp": ["recent"],
    "wks": [{"entry": "lru", "name": "<i>" + "W" * 70}, "balance"],
    "isolation": "task",
    "attack": {"effort": 0.3},
}
FOLDER = "report-witnesses"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return tmp_path_factory.mktemp("results")


@pytest.fixture(scope="module")
def standings(original):
    return run_tournament(SCENARIO, original, jobs=1)


@pytest.fixture
def out(original, standings, tmp_path):
    return shutil.copytree(original, tmp_path / "out")


def links_of(report):
    """Where each worst case in the opening table leads, in the order of the ranking."""
    ranking = re.search('(?s)<table class="ranking">.*?</table>', report.read_text("utf-8"))[0]
    return re.findall('href="(.*?)"', ranking)


CUT_OFF = """() => [...document.querySelectorAll("td, tbody th, summary")]
    .filter(each => each.getBoundingClientRect().right > innerWidth
        || each.scrollWidth > each.clientWidth + 1)
    .map(each => each.textContent)"""


def test_the_page_fits_a_phone_and_each_worst_case_opens_its_own_witness(standings, out, visit):
    write_report(out, report := out.parent / "my #1 ?.html")
    page = visit(report, 390)
    assert page.locator("details[open] table").filter(visible=True).count() == 1
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate(CUT_OFF) == []
    for target in page.locator("nav a").evaluate_all("links => links.map(each => each.hash)"):
        assert page.locator(target).count() == 1

    [table] = standings.overview
    addresses = page.locator(".ranking a").evaluate_all("links => links.map(each => each.href)")
    files = {path.as_uri(): path for path in (out.parent / "my #1 ?-witnesses").iterdir()}
    assert len({attack.headline for attack in table.attacks.values()}) == len(files) == 3
    for address, attack in zip(addresses, table.attacks.values(), strict=True):
        assert attack.headline in visit(files[address]).inner_text("body")


def test_no_page_has_a_secret_seed_and_no_public_page_a_witness(standings, out, tmp_path):
    seeds = [LONG_SEED, *(row["seed"] for row in rows(out))]
    for path in (out / FOLDER).iterdir():
        assert [seed for seed in seeds if seed in path.read_text("utf-8")] == []
    write_public(out, tmp_path / "public")
    attacks = standings.overview[0].attacks.values()
    secrets = [FOLDER, *(path.stem for path in (out / FOLDER).iterdir())]
    secrets += [text for a in attacks for text in (a.witness_text, a.run, a.seed)]
    index, entrant = sorted((tmp_path / "public").rglob("*.html"))
    for path in (index, entrant):
        assert [secret for secret in secrets if secret in path.read_text("utf-8")] == []


def test_beyond_the_limit_a_command_replaces_a_page_and_only_our_own_pages_are_deleted(
    out, monkeypatch
):
    first, second, third = links_of(out / "report.html")
    (out / third).write_text((out / third).read_text("utf-8").replace("<body>", "<body>!"), "utf-8")
    write(out / FOLDER, {"notes.html": "mine"})
    monkeypatch.setattr(report, "MOST_PAGES", 1)
    write_report(out)
    assert {*(out / FOLDER).iterdir()} == {out / first, out / third, out / FOLDER / "notes.html"}
    id = (out / second).stem
    assert links_of(out / "report.html")[:2] == [first, f"#match-{id}"]
    assert re.search(
        f'id="match-{id}".*\n.*--match {id}<', (out / "report.html").read_text("utf-8")
    )


def test_pages_that_are_too_large_are_left_out_and_so_is_an_empty_folder(out, monkeypatch):
    monkeypatch.setattr(report, "MOST_BYTES_PER_PAGE", 1000)
    write_report(out)
    assert not (out / FOLDER).exists()


def test_the_report_is_written_even_if_the_pages_cannot_be(out):
    shutil.rmtree(out / FOLDER)
    (out / FOLDER).write_text("mine")
    with pytest.warns(UserWarning, match=f"can't write to .*{FOLDER}"):
        write_report(out)
    assert [link[0] for link in links_of(out / "report.html")] == ["#"] * 3
    assert (out / FOLDER).read_text() == "mine"


def test_a_report_that_goes_through_a_link_gets_no_folder(out, tmp_path):
    (link := tmp_path / "stdout").symlink_to(out / "elsewhere.html")
    write_report(out, link)
    assert {*tmp_path.iterdir()} == {out, link}


def test_an_attack_from_an_earlier_wksgame_gets_the_command_that_plays_it(tmp_path):
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as db:
        db.executescript((DATA / "formats" / "results-2.sql").read_text())
    write_report(tmp_path)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert len(re.findall("wksgame play .* --html witness.html<", report)) == 2
    assert not re.search(r"--match \w+-worst", report)


def test_the_pages_are_no_input_of_an_agent_that_reads_their_folder(out):
    hasher = InputHasher(out, out)
    (out / "mine.txt").touch()
    inputs = hasher.inputs_under(out, {out, *out.rglob("*")})
    assert {each.name for each in inputs} == {".", "mine.txt"}
    before = hasher.hash(listing := Input("listing", "."))
    shutil.rmtree(out / FOLDER)
    assert hasher.hash(listing) == before
