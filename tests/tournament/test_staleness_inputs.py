"""Which settings of a scenario make its matches stale, which its attacks, and which neither."""

import shutil

import pytest

from tests.support import LONG_SEED
from tests.tournament.helpers import write
from wksgame import BadInput, run_tournament

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SCENARIO = {
    "seed": LONG_SEED,
    "weights": [1, 2],
    "rounds": 4,
    "repeats": 1,
    "rank_by": "cost",
    "adversaries": ["cycle", "random"],
    "wks": ["cheapest"],
    "time": {"move": 30},
    "attack": {"effort": 1},
}
MATCHES, ATTACK = 2, 1
AGENT = """
class A:
    def __init__(self, rules, rng): pass
    def serve(self, point): return {{{server}: point}}
"""
STARTS_A_PROGRAM = """
import subprocess

class A:
    def __init__(self, rules, rng): subprocess.run("echo played >> log", shell=True)
    def serve(self, point): return {0: point}
"""


class Counted(Exception):
    """Ends a run as soon as it has said how much there is to do."""


def work_left(scenario, folder):
    def stop(stage, done, total):
        if stage.startswith("matches"):
            raise Counted(total - done)

    with pytest.raises(Counted) as counted:
        run_tournament(scenario, folder, jobs=1, progress=stop)
    return counted.value.args[0]


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    folder = tmp_path_factory.mktemp("played")
    run_tournament(SCENARIO, folder, jobs=1)
    return folder


@pytest.fixture
def results(played, tmp_path):
    return shutil.copytree(played, tmp_path / "results")


@pytest.mark.parametrize(
    ("change", "stale"),
    [
        ({"attack": {"effort": 2}}, ATTACK),
        ({"attack": {"effort": 0.5}}, ATTACK),
        ({"attack": {"effort": 1, "points": 4}}, ATTACK),
        ({"rounds": 5}, MATCHES),
        ({"points": 4}, MATCHES),
        ({"window": 2}, MATCHES),
        ({"seed": LONG_SEED[::-1]}, MATCHES + ATTACK),
        ({"isolation": "task"}, MATCHES + ATTACK),
        ({"memory": 777}, MATCHES + ATTACK),
        ({"time": {"move": 31}}, MATCHES + ATTACK),
        ({"time": {"move": 30, "bank": 100}}, MATCHES + ATTACK),
        ({"time": {"move": 30, "startup": 77}}, MATCHES + ATTACK),
        ({"time": {"move": 30.0}}, 0),
        ({"time": {"move": 30, "budget": 1000}}, 0),
        ({"attack": {"effort": 1.0}}, 0),
        ({"rank_by": "misses"}, 0),
        ({"stop": True}, 0),
    ],
    ids=str,
)
def test_a_setting_makes_stale_just_what_depends_on_it(results, change, stale):
    assert work_left(SCENARIO | change, results) == stale
    assert work_left(SCENARIO, results) == 0


@pytest.mark.parametrize("change", [{"opt": True}, {"rank_by": "ratio"}], ids=str)
def test_matches_without_an_optimum_are_stale_where_one_is_needed(results, change):
    assert work_left(SCENARIO | change, results) == MATCHES


def test_results_with_an_optimum_serve_where_none_is_needed(tmp_path):
    scenario = SCENARIO | {"attack": False}
    run_tournament(scenario | {"opt": True}, tmp_path, jobs=1)
    assert work_left(scenario, tmp_path) == 0


def test_a_trace_is_known_by_its_requests(tmp_path):
    (trace := tmp_path / "trace.txt").write_text("a\nb\nc\na\n")
    scenario = SCENARIO | {"adversaries": ["cycle", f"trace,file={trace}"], "attack": False}
    run_tournament(scenario, tmp_path / "out", jobs=1)
    trace.write_bytes(b"a\r\nb\r\nc\r\na\r\n")
    assert work_left(scenario, tmp_path / "out") == 0
    trace.write_text("a\nb\nc\nb\n")
    assert work_left(scenario, tmp_path / "out") == 1


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("follow,agent=lru", "follow,agent=fifo"),
        ("follow", "lazy"),
    ],
)
def test_another_agent_under_the_same_name_plays_again(before, after, tmp_path):
    def entering(entry):
        return SCENARIO | {"wks": [], "spc": [{"entry": entry, "name": "mine"}], "attack": False}

    run_tournament(entering(before), tmp_path, jobs=1)
    assert work_left(entering(before), tmp_path) == 0
    assert work_left(entering(after), tmp_path) == MATCHES


def entering_a_folder(tmp_path, repeats):
    """Its agent starts a program, which can't be watched, and which adds to the folder's log."""
    write(tmp_path, {"team/agent.py": STARTS_A_PROGRAM, "team/log": "", "team/table": "1"})
    entered = {"wks": [str(tmp_path / "team")], "adversaries": ["cycle"], "attack": False}
    return SCENARIO | entered | {"repeats": repeats}


def test_a_log_that_a_program_writes_in_every_match_makes_nothing_stale(tmp_path):
    scenario = entering_a_folder(tmp_path, repeats=2)
    run_tournament(scenario, tmp_path / "out", jobs=1)
    assert (tmp_path / "team" / "log").read_text() == "played\n" * 2
    assert work_left(scenario, tmp_path / "out") == 0


def test_data_that_changes_within_a_programs_reach_warns_the_caller_and_is_stale(tmp_path):
    def edit_at_the_end(stage, done, total):
        if done == total:
            write(tmp_path, {"team/table": "22"})

    scenario = entering_a_folder(tmp_path, repeats=1)
    with pytest.warns(UserWarning, match="team/table") as warned:
        run_tournament(scenario, tmp_path / "out", jobs=1, progress=edit_at_the_end)
    assert [each.filename for each in warned] == [__file__]
    assert work_left(scenario, tmp_path / "out") == 1


def test_an_agents_file_that_is_edited_before_its_first_match_stops_the_run(tmp_path):
    def edit_at_the_start(stage, done, total):
        if not done:
            write(tmp_path, {"mine.py": AGENT.format(server=1)})

    write(tmp_path, {"mine.py": AGENT.format(server=0)})
    scenario = SCENARIO | {"wks": [str(tmp_path / "mine.py")], "attack": False}
    scenario |= {"adversaries": ["cycle"]}
    with pytest.raises(BadInput, match=r"mine\.py"):
        run_tournament(scenario, tmp_path / "out", jobs=1, progress=edit_at_the_start)
