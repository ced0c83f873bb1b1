"""The pages to hand out: what each entrant is told, and what nobody is."""

import html
import re

import pytest

from tests.support import LONG_SEED
from tests.tournament.helpers import rows, write
from wksgame import BadInput, run_tournament
from wksgame.report.contest.public import write_public
from wksgame.report.contest.redaction import redact, short_name

OTHER_SEED = "0123456789abcdef" * 2
SAID = (
    f"seed={LONG_SEED}, '{OTHER_SEED}' and deadbeef, 3/4 done in /srv/vault/one.txt, "
    r'"/srv/my vault/two.txt" and C:\vault\three.txt'
)
LEFT_OF_IT = ("seed=", "deadbeef", " one.txt", '"two.txt"', " three.txt", "3/4 done")


def agent(body):
    return (
        "class A:\n def __init__(self, rules, rng, **params): pass\n"
        f" def serve(self, point):\n  {body}\n"
    )


FILES = {
    "entries/steady.py": agent("return {0: point}"),
    "entries/talks.py": f"SAID = {SAID!r}\n" + agent("raise ValueError(SAID)"),
    "entries/unloadable.py": f"SAID = {SAID!r}\nraise ValueError(SAID)",
    "vault/twin.py": agent("return {1: point}"),
    "vault/other/twin.py": agent("return {1: point}"),
    "vault/tuned.py": agent("return {1: point}"),
    "vault/foe/twin.py": (
        "class A:\n def __init__(self, rules, rng, period): self.k = rules.k\n"
        " def requests(self):\n  yield from (0, 1, 2, 0)\n  raise ValueError('FOE SAYS')\n"
    ),
}
SCENARIO = f"""
seed = "{LONG_SEED}"
weights = [1, 2]
rounds = 6
repeats = 2
isolation = "task"
adversaries = ["cycle"]
wks = ["entries/*", "lru"]
"""


def published(folder, scenario):
    """The index's text, and each feedback page's by its file's name without the code."""
    write(folder, FILES | {"contest.toml": scenario})
    run_tournament(folder / "contest.toml", folder / "out", jobs=1)
    count = write_public(folder / "out", folder / "public")
    pages = {
        path.stem.rpartition("-")[0]: text_of(path)
        for path in (folder / "public" / "feedback").iterdir()
    }
    assert count == len(pages)
    return text_of(folder / "public" / "index.html"), pages


def text_of(path):
    return html.unescape(path.read_text("utf-8").replace("<wbr>", ""))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("contest")


@pytest.fixture(scope="module")
def contest(folder):
    return published(folder, SCENARIO)


def cells_of(page):
    return [re.sub("<.*?>", "", cell) for cell in re.findall("(?s)<td.*?>(.*?)</td>", page)]


@pytest.mark.parametrize("entrant", ["talks", "unloadable"])
def test_an_entrants_own_message_loses_its_seeds_and_folders_and_nothing_else(
    entrant, contest, folder
):
    _, pages = contest
    assert [words for words in LEFT_OF_IT if words not in pages[entrant]] == []
    secrets = (LONG_SEED, OTHER_SEED, "vault", "srv", str(folder))
    assert [secret for secret in secrets if secret in pages[entrant]] == []


def test_nobody_else_sees_a_message_and_nobody_a_seed(contest, folder):
    index, pages = contest
    assert pages.keys() == {"steady", "talks", "unloadable"}
    secrets = ["deadbeef", LONG_SEED, str(folder), *(row["seed"] for row in rows(folder / "out"))]
    for page in (index, pages["steady"]):
        assert [secret for secret in secrets if secret in page] == []


def test_a_feedback_page_has_only_its_entrants_line(contest):
    _, pages = contest
    for name, other, forfeits in (("steady", "talks", []), ("talks", "steady", ["2", "2"])):
        assert pages[name].count("in the wks game at weights 1,2") == 1
        assert re.findall(r"(\d+) forfeits?<", pages[name]) == forfeits
        assert other not in pages[name]
    assert pages["talks"].count("<pre>") == 1  # Both repeats' faults are alike.
    assert cells_of(pages["unloadable"]) == []


def test_nothing_links_to_a_feedback_page_and_its_name_stays_the_same(contest, folder, tmp_path):
    index, pages = contest
    names = {path.name for path in (folder / "public" / "feedback").iterdir()}
    assert all(re.fullmatch(r"\w+-[0-9a-f]{12}\.html", name) for name in names)
    assert len({name.rpartition("-")[2] for name in names}) == len(names)
    assert not any(name in page for name in names for page in (index, *pages.values()))
    for _ in range(2):
        write_public(folder / "out", tmp_path / "a" / "b")
    assert {path.name for path in (tmp_path / "a" / "b" / "feedback").iterdir()} == names


def test_the_name_of_a_feedback_page_depends_on_the_seed(contest, folder, tmp_path):
    scenario = SCENARIO.replace(LONG_SEED, OTHER_SEED).replace("entries/*", "entries/steady*")
    published(tmp_path, scenario.replace("repeats = 2", "repeats = 1"))
    [page] = (tmp_path / "public" / "feedback").iterdir()
    assert not (folder / "public" / "feedback" / page.name).exists()


def test_public_names_keep_only_stems_and_contestants_numbers_and_stay_apart(tmp_path):
    index, pages = published(
        tmp_path,
        f'seed = "{LONG_SEED}"\nweights = [1, 2]\nrepeats = 1\nisolation = "task"\n'
        'adversaries = ["vault/foe/twin.py,period=8191"]\n'
        'wks = ["vault/twin.py", "vault/other/twin.py", '
        '"vault/tuned.py:A,depth=3,my_seed=524287,key=HIDDEN"]\n',
    )
    assert pages.keys() == {"twin-2", "twin-3", "tuned-A-depth-3"}
    for secret in ("vault", "8191", "524287", "HIDDEN"):
        assert not any(secret in page for page in (index, *pages.values()))
    # The name "twin" went to the organiser's own adversary, which gets no page.
    assert not any("FOE SAYS" in page for page in (index, *pages.values()))


def test_an_adversary_that_a_glob_entered_gets_feedback(tmp_path):
    write(tmp_path, {"foes/eve.py": FILES["vault/foe/twin.py"].replace(", period", "")})
    scenario = SCENARIO.replace('"cycle"', '"foes/*", { entry = "cycle", name = "ours" }').replace(
        '"entries/*", ', ""
    )
    _, pages = published(tmp_path, scenario)
    assert pages.keys() == {"eve"}
    assert "FOE SAYS" in pages["eve"]
    assert re.search(r"Rank 2 of 2\s+adversaries", pages["eve"])


def test_the_pages_go_neither_around_the_results_nor_over_a_file(contest, folder):
    for target in (folder, folder / "out", folder / "contest.toml"):
        with pytest.raises(BadInput):
            write_public(folder / "out", target)
        assert not (target / "index.html").exists()


@pytest.mark.parametrize(
    ("said", "left"),
    [
        (r"in C:\\Users\\ann\\vault\\a.txt now", "in a.txt now"),
        (r"in C:\\\\my vault\\\\a.txt now", "in a.txt now"),
        (r"'C:\\Users\\my own big vault\\a.txt'", "'a.txt'"),
        (r"{\"path\": \"C:\\vault\\a.txt\"}", r"{\"path\": \"a.txt\"}"),
        ("in C:/vault/a.txt", "in a.txt"),
        (r"in \\server\vault\a.txt", "in a.txt"),
        (r"'\\\\server\\vault\\a.txt'", "'a.txt'"),
        (r"in \\?\C:\vault\a.txt", "in a.txt"),
        (r"in C:\Users\O'Brien\a.txt", "in a.txt"),
        (r"'C:\\Users\\O\'Brien\\vault\\a.txt'", "'a.txt'"),
        (r'''"C:\\Users\\O'Brien\\vault\\a.txt"''', '"a.txt"'),
        (r"'at\nC:\\vault\\a.txt'", r"'at\na.txt'"),
        (r"'at\n\\\\server\\vault\\a.txt'", r"'at\na.txt'"),
        (r"'at\t/srv/vault/a.txt'", r"'at\ta.txt'"),
        ("\x1b[31mC:\\vault\\a.txt\x1b[0m", "a.txt"),
        (f"seed_{LONG_SEED}", "seed_..."),
        (r"in /srv/pr\xe9j/gr\x81n.py", r"in gr\x81n.py"),
        (r"got 'a\\n' and 3/4", r"got 'a\\n' and 3/4"),
    ],
)
def test_folders_are_removed_however_a_path_is_written(said, left):
    assert redact(said) == left


@pytest.mark.parametrize(
    ("label", "name"),
    [
        (r'cmd:"C:\my vault\bot.exe" --fast', "bot"),
        ("cmd:'/my vault/bot'", "bot"),
        ("cmd:node 'a, vault/bot.js',depth=2", "bot"),
        ("cmd:./bot hidden-trace.csv", "bot"),
        (r"vault\bot.py", "bot"),
        (r"vault/gr\x81n.py", r"gr\x81n"),
    ],
)
def test_a_public_name_has_no_folder(label, name):
    assert short_name(label, is_player=False) == name


def test_old_pages_are_deleted_only_if_they_are_as_they_were_written(contest, folder, tmp_path):
    published(tmp_path, SCENARIO.replace(LONG_SEED, OTHER_SEED))
    feedback = tmp_path / "public" / "feedback"
    steady, talks, unloadable = sorted(feedback.iterdir())
    talks.write_text(talks.read_text().replace("</body>", "Well done!</body>"))
    copy = feedback / "copy-0123456789ab.html"
    copy.write_bytes(steady.read_bytes())
    write(feedback, {"notes.html": "mine"})
    with pytest.warns(UserWarning, match=f"{copy.name}, {talks.name}$"):
        write_public(folder / "out", tmp_path / "public")
    new = {path.name for path in (folder / "public" / "feedback").iterdir()}
    assert {path.name for path in feedback.iterdir()} == {*new, talks.name, copy.name, "notes.html"}

    with pytest.raises(BadInput, match=f"{talks.name} has been edited"):
        write_public(tmp_path / "out", tmp_path / "public")
    assert "Well done!" in talks.read_text()
    assert not unloadable.exists()


def test_an_entrant_named_like_a_pair_gets_only_its_own_scores(tmp_path):
    write(tmp_path, {"odd/budget + recent.py": FILES["entries/steady.py"]})
    spc = 'spc = ["budget", { entry = "credit", name = "ann + bo" }]'
    scenario = SCENARIO.replace('"entries/*", "lru"', '"odd/*"')
    _, pages = published(tmp_path, f'{scenario}{spc}\nrsp = ["recent"]\n')
    assert re.findall(r"in the (\w+) game at", pages.pop("budget-recent")) == ["wks"]
    assert "as ann + bo + recent" in pages.pop("ann-bo")
    assert not pages
