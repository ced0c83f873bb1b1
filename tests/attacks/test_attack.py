import json
import random
import shlex
import sys
import time
from fractions import Fraction

import attrs
import pytest
import trio

from tests.attacks.helpers import attacked, long_run
from tests.support import AGENTS, Plain, call_cli, require_sandbox, vectors
from wksgame import BadInput, LimitExceeded, Request, Rules, attack, load_agent
from wksgame.attacks.result import Attack
from wksgame.attacks.search.library import known_loops
from wksgame.attacks.target import Target
from wksgame.attacks.witness import compact_text
from wksgame.hosts.config import HostConfig
from wksgame.hosts.task_host import TaskHost
from wksgame.match.structuring import structure
from wksgame.model.exact import from_json

# The benchmark has those with large tables.
QUICK = [
    case
    for case in vectors("agent-ratios")
    if not (case.get("wks", "").startswith("work-function") and case["weights"] == [1, 10])
]


@pytest.mark.parametrize("case", QUICK, ids=lambda case: str([*case.values()][:3]))
def test_the_vectors_and_their_witnesses(case):
    *options, (kind, expected) = case.items()
    found = attack(seed=1, **dict(options))
    assert (found.method, found.upper) == ("exact", found.found)
    assert structure(from_json(found.to_json()), Attack) == found
    if kind == "about":
        assert found.found == pytest.approx(expected, abs=1e-6)
        assert long_run(found, 12_000 // len(found.loop)) == pytest.approx(expected, rel=0.06)
        return
    if kind == "ratio":
        assert ("unbounded" if found.unbounded else str(found.exact)) == expected
    else:
        assert found.exact >= expected
    assert long_run(found) == ("unbounded" if found.unbounded else found.exact)


@pytest.mark.parametrize(
    "seats",
    [
        *({"wks": name} for name in ("balance", "fifo", "recursive")),
        *({"spc": name} for name in ("hedge", "lazy", "follow,agent=balance")),
        {"rsp": "recent"},
        {"spc": "budget", "rsp": "recent"},
    ],
    ids=str,
)
def test_shipped_agents_summarise_their_states_truly(seats):
    found = attack(weights="0.5,1.5", seed=1, **seats)
    assert found.method == "exact"
    assert long_run(found) == ("unbounded" if found.unbounded else found.exact)
    assert found.unbounded or found.exact >= found.value


@pytest.mark.parametrize("name", ["WithFrozensets", "WithManyFrozensets"])
def test_a_summary_may_hold_frozensets(name):
    assert attacked(name).exact == attacked("Summarised").exact is not None


def test_the_weights_add_no_states():
    assert attack(wks="lru", weights=[1, 10**40]).exact == 10**40 + 1


def test_with_no_more_points_than_servers_a_sound_agent_pays_nothing():
    assert attack(wks="lru", weights=[1, 2], points=2).exact == 0


@pytest.mark.parametrize("isolation", ["process", "sandbox"])
def test_an_exact_answer_is_the_same_in_any_isolation(isolation):
    if isolation == "sandbox":
        require_sandbox()
    name = "Waits" if isolation == "process" else "Summarised"
    here, there = attacked(name), attacked(name, isolation=isolation, effort=20)
    assert (there.method, there.exact, there.loop) == ("exact", here.exact, here.loop)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Sticky", "give it a method state_summary()"),
        ("Forgets", "merges states that play differently"),
        ("ChangesLate", "merges states that play differently"),
        ("Misreports", "state_summary() can't be compared"),
        ("KeepsAGlobal", "outside its instance"),
    ],
)
def test_states_that_cannot_be_trusted_give_a_search_and_the_reason(name, words):
    found = attacked(name)
    assert (found.method, found.exact, found.states) == ("search", None, None)
    assert words in found.notes[0]
    assert "no upper bound" in found.notes[0]
    assert (found.upper, found.headline[0]) in ((None, "≥"), (None, "s"))
    if name != "ChangesLate":
        assert found.found == pytest.approx(attacked("Summarised").found)


@pytest.mark.usefixtures("black_box")
@pytest.mark.parametrize(
    ("seats", "least", "most"),
    [
        ({"spc": "credit"}, 30, 31),
        ({"spc": "budget"}, 7, Fraction(42, 5)),
        ({"wks": "lru"}, 10, 11),
        ({"rsp": "recent"}, Fraction(24, 13), Fraction(24, 13)),
    ],
    ids=str,
)
def test_a_search_comes_close_and_reports_what_play_confirms(seats, least, most):
    found = attack(weights=[1, 10], effort=1.5, seed=1, **seats)
    assert float(least) <= found.found <= float(most)
    assert float(long_run(found)) == found.found


@pytest.mark.usefixtures("black_box")
def test_a_search_tells_unbounded_from_patient():
    found = attack(wks="cheapest", weights=[1, 10], effort=1)
    assert (found.unbounded, found.found, found.loop) == (True, None, [0, 1])
    assert not attack(wks="balance", weights=[1, 60], effort=1, seed=1).unbounded


CHEAPEST = """
import json, sys
for message in map(json.loads, sys.stdin):
    if message["type"] != "end":
        moves = [[0, message.get("point")]]
        print(json.dumps({"type": "ready"} if "seed" in message else {"moves": moves}), flush=True)
"""


def test_a_command_is_searched(tmp_path):
    (tmp_path / "a.py").write_text(CHEAPEST)
    found = attack(wks=f"cmd:{sys.executable} {tmp_path / 'a.py'}", weights=[1, 2], effort=1)
    assert (found.method, found.unbounded) == ("search", True)
    assert "it is a command" in found.notes[0]


@pytest.mark.usefixtures("black_box")
@pytest.mark.parametrize("seats", [{"wks": "harmonic"}, {"rsp": "uniform,lazy=true"}], ids=str)
def test_a_randomized_agents_figure_is_true_of_other_seeds(seats):
    found = attack(weights=[1, 6], effort=2 if "wks" in seats else 1, seed=1, **seats)
    low, high = found.interval
    assert found.method == "search"
    assert 1 < low < found.found < high < 1.3 * low
    assert long_run(found, 80_000 // len(found.loop)) == pytest.approx(found.found, rel=0.08)


@pytest.mark.usefixtures("black_box")
def test_the_same_seed_finds_the_same():
    first, again, other = (
        attack(wks="harmonic", weights=[1, 3], effort=0.3, seed=s) for s in "aab"
    )
    assert first == again != attrs.evolve(other, seed="a", command=first.command)


def test_time_in_which_the_harness_is_held_up_costs_no_effort(monkeypatch):
    quiet, branches = attack(spc="budget", weights=[1, 3], effort=0.1, seed=1), TaskHost.branches

    async def held_up(*arguments):
        await trio.sleep(0.002)  # Over all the states, this is several times the effort.
        return await branches(*arguments)

    monkeypatch.setattr(TaskHost, "branches", held_up)
    assert quiet.method == "exact"
    assert attack(spc="budget", weights=[1, 3], effort=0.1, seed=1) == quiet


def test_a_slow_agents_own_time_counts_and_the_result_says_so():
    class Slow(Plain):
        def serve(self, point):
            sum(range(10_000))
            return {int(self.rng.integers(2)): point}

    assert "its own time counted" in attack(wks=Slow, weights=[1, 2], effort=0.6).notes[-1]


def test_an_agent_too_slow_for_the_effort_is_refused_after_a_few_moves():
    moves = []

    class Slow(Plain):
        def serve(self, point):
            moves.append(self.rng.random())
            time.sleep(0.02)
            return {0: point}

    with pytest.raises(LimitExceeded, match="give an effort of"):
        attack(wks=Slow, weights=[1, 2], effort=0.2)
    assert len(moves) == 11  # Ten in play, and one by a copy, which shows how the agent draws.


@pytest.mark.usefixtures("black_box")
def test_the_figure_comes_from_seeds_that_the_search_never_saw():
    lives = []

    class Watched(load_agent("harmonic", "wks")[0]):
        def __init__(self, rules, rng):
            lives.append(rng.random())
            super().__init__(rules, rng)

    attack(wks=Watched, weights=[1, 3], effort=0.5)
    assert len(set(lives)) == len(lives) > 8


@pytest.mark.parametrize(
    ("name", "isolation", "kind", "requests"),
    [
        ("Slips", "task", "illegal", [2, 1, 2, 0]),
        ("Dies", "process", "crash", [2, 1, 2, 0]),
        ("SlipsRarely", "task", "illegal", ([0, 1] * 8)[:15]),
    ],
)
def test_a_forfeit_comes_with_its_input(name, isolation, kind, requests):
    found = attacked(name, isolation=isolation, effort=4)
    assert (found.fault.kind, found.found, found.loop) == (kind, None, [])
    assert found.prefix[-4:] == requests[-4:]
    assert found.fault.round == len(found.prefix)
    assert isolation == "process" or found.prefix == requests
    again = call_cli(*shlex.split(found.command)[1:], "--json")
    assert json.loads(again.stdout)["fault"]["round"] == found.fault.round


@pytest.mark.parametrize(("seat", "agent"), [("spc", "credit"), ("rsp", "recent")])
def test_the_command_and_the_trace_play_the_witness(seat, agent, tmp_path):
    board = [f"--{seat}", agent, "--weights", "1,4", "--points", 3, "--json"]
    found = json.loads(call_cli("attack", *board, "--effort", 2, "--out", tmp_path / "t").stdout)
    assert (found["prefix"] + found["loop"])[0] == ([0, 2] if seat == "rsp" else 0)
    levels = ["--level-column", "level"] if seat == "rsp" else []
    from_trace = call_cli("play", *board, "--trace", tmp_path / "t", *levels)
    from_command = call_cli(*shlex.split(found["command"])[1:], "--json")
    first, second = (json.loads(run.stdout) for run in (from_trace, from_command))
    assert first["digest"] == second["digest"]
    assert first["ratio"]["upper"] == pytest.approx(found["found"], rel=0.02)


def test_any_requests_read_back_from_their_compact_text():
    rng, (cls, _) = random.Random(1), load_agent("repeat", "adversary")
    for _ in range(200):
        items = [Request(rng.randrange(3), rng.randrange(2))]
        for _ in range(rng.randrange(6)):
            items += [
                *items[rng.randrange(len(items)) :],
                Request(rng.randrange(3), 0),
            ] * rng.randint(1, 4)
        assert list(cls(Rules([1], 3), None, "", compact_text(items)).requests()) == items
    assert compact_text([2, 0] * 11 + [2, 1] * 11) == "(2 0)x11 (2 1)x11"


def test_the_text_gives_the_ratio_the_value_and_the_witness():
    text = " ".join(str(attack(spc="credit", weights=[1, 10], points=3)).split())
    for expected in ("worst case 31 (exact", "value 38/11", "(0 1)x11 (0 2)x11", "wksgame play"):
        assert expected in text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "give an agent"),
        ({"wks": "lru", "spc": "lazy"}, "give an agent"),
        ({"wks": "budget"}, "can't play wks"),
        ({"wks": "lru", "effort": 0}, "above 0"),
        ({"wks": "lru", "bank": 1}, "unknown option"),
        ({"wks": "lru", "out": "/no/such/folder/t"}, "can't write"),
        ({"wks": AGENTS / "attacked.py", "out": AGENTS / "attacked.py"}, "overwrite"),
        ({"wks": "harmonic", "weights": [1, 10**400]}, "closer weights"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(BadInput, match=words):
        attack(**{"weights": [1, 2]} | options)


def test_the_known_loops_stay_short_with_many_servers():
    target = Target("wks", {}, Rules([1] * 20, 21), HostConfig())
    assert max(map(len, known_loops(target))) < 1_000
