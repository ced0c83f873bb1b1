"""Reading scenario files, and reporting their mistakes."""

from fractions import Fraction

import pytest

from tests.support import DATA
from wksgame import BadInput, run_tournament
from wksgame.tournament.scenario.reading import load_scenario, shipped_scenarios

BASE = 'weights = [[1, 2]]\nadversaries = ["zipf"]\n'
VALID = BASE + 'wks = ["lru"]\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (VALID + "repeets = 3", "unknown key 'repeets'; did you mean 'repeats'"),
        (VALID + "[time]\nmoove = 1", "time: unknown key 'moove'; did you mean 'move'"),
        (VALID + "[time]\nrounds = 1", r"rounds belongs above \[time\]"),
        (VALID + "[time]\nbudget = -1", "time: budget must be a positive"),
        (VALID + "rounds = 1.5", "rounds must be a whole number"),
        (VALID + 'games = ["compsed"]', "games: unknown game 'compsed'; did you mean 'composed'"),
        (VALID + 'games = ["rsp"]', "games: rsp needs agents"),
        (VALID + 'isolation = "sandbx"', "did you mean 'sandbox'"),
        (VALID + "opt = false", "opt must be true"),
        (VALID + "version = 2", "upgrade"),
        (VALID + "seed = ", "not valid TOML"),
        (VALID.replace("2]", "-2]"), "weights must be positive"),
        (VALID.replace('"zipf"', '"zipf,alpha=-1"'), "adversaries: alpha must be"),
        (VALID.replace('"zipf"', '"trace,file=no.csv"'), "adversaries: can't read"),
        (BASE, "nothing to play"),
        (BASE + 'wks = ["lur"]', "wks: unknown agent 'lur'; did you mean 'lru'"),
        (BASE + 'wks = ["lru", "lru"]', "wks: 'lru' is listed twice"),
        (BASE + 'wks = ["budget"]', "wks: budget can't play wks"),
        (BASE + 'wks = ["phases,rul=weights"]', "wks: .*did you mean 'rule'"),
        (BASE + 'wks = ["a.py:Mien"]', "wks: .*did you mean 'Mine'"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_mistake_is_reported_before_any_match(text, words, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    (tmp_path / "a.py").write_text("class Mine: pass\n")
    with pytest.raises(BadInput, match=rf"s\.toml: .*{words}"):
        run_tournament(tmp_path / "s.toml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.filterwarnings("ignore:.*read as cp1252")
def test_version_1_still_opens_in_any_common_encoding(encoding, tmp_path):
    text = (DATA / "formats" / "scenario-1.toml").read_text("utf-8")
    (tmp_path / "s.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    scenario = load_scenario(tmp_path / "s.toml")
    assert scenario.weights == [(1, 10), (1, Fraction("2.00000000000000000001")), (1, 1, 1)]
    assert [trace.path for trace in scenario.traces.values()] == [str(tmp_path / "café.csv")]
    assert (scenario.games, scenario.budget, scenario.hosting.time.bank) == (
        ["composed", "wks"],
        600,
        10,
    )


def test_every_shipped_scenario_loads():
    assert all(load_scenario(name).seed for name in shipped_scenarios())
    with pytest.raises(BadInput, match="did you mean 'starter'"):
        load_scenario("startr")
