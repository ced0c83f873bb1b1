"""The plan of an attack, and the session in which its methods play."""

import sys
from fractions import Fraction

import attrs
import pytest
import trio

from tests.support import LONG_SEED, require_sandbox
from wksgame import Request, Rules, attack, play
from wksgame.attacks.exact.state_machine import Machine, Outcome
from wksgame.attacks.exact.validation import _Tracker
from wksgame.attacks.method import Step
from wksgame.attacks.plan import PLAN, find_worst_case, with_better_upper_bound
from wksgame.attacks.target import Target, play_from_the_start
from wksgame.attacks.witness import Witness, WorstCase, compact_text
from wksgame.hosts.config import HostConfig
from wksgame.hosts.process_host import ProcessHost
from wksgame.hosts.snapshots import NoExactAnswer
from wksgame.loading.spec import parse_agent
from wksgame.solvers.effort import Effort

# It copies all that it is sent to a file that is named after its role.
PROGRAM = """
import json, sys
for line in sys.stdin:
    message = json.loads(line)
    if message["type"] == "start":
        role, answer = message["role"], {"type": "ready"}
        log = open(f"{sys.argv[1]}/{role}.log", "w", buffering=1)
    elif message["type"] == "request":
        answer = {"level": 2} if role == "spc" else {"moves": [[0, message["point"]]]}
    log.write(line)
    if message["type"] != "end":
        print(json.dumps(answer), flush=True)
"""
GAMES = {"composed": ["spc", "rsp"], "spc": ["spc"], "rsp": ["rsp"], "wks": ["wks"]}


def in_an_attack_and_in_a_match(game, agents, isolation, take_log):
    requests = [Request(at * at % 3, 2) if game == "rsp" else at * at % 3 for at in range(30)]
    specs = {role: parse_agent(agent) for role, agent in agents.items()}
    hosting = HostConfig(isolation=isolation)
    target = Target(game, specs, Rules([1, 10], 3), hosting, in_bulk=isolation != "sandbox")
    trio.run(play_from_the_start, target, LONG_SEED, Effort(), requests)
    attacked = take_log()
    adversary = {"agent": "repeat", "loop": compact_text(requests)}
    options = {"weights": [1, 10], "points": 3, "seed": LONG_SEED, "isolation": isolation}
    assert play(adversary=adversary, rounds=30, **agents, **options).rounds == len(requests)
    return attacked, take_log()


@pytest.mark.parametrize("game", GAMES)
def test_a_program_is_sent_the_same_bytes_in_an_attack_as_in_a_match(game, tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    agents = dict.fromkeys(GAMES[game], f"cmd:{sys.executable} {tmp_path}/program.py {tmp_path}")
    attacked, played = in_an_attack_and_in_a_match(
        game, agents, "auto", lambda: [(tmp_path / f"{role}.log").read_bytes() for role in agents]
    )
    assert [log.count(b"\n") for log in attacked] == [31] * len(agents)
    # An attack's match has no end.
    assert [log + b'{"type":"end"}\n' for log in attacked] == played


def test_so_is_a_python_agent_in_the_sandbox(monkeypatch):
    require_sandbox()
    sent, ask = [], ProcessHost._ask

    def noting(host, line):
        sent.extend([(host._role, line)] * (host._role != "adversary" and b'"type"' in line))
        return ask(host, line)

    def take_log():
        log, sent[:] = sorted(sent, key=lambda each: each[0]), []  # Seats start in any order.
        return log

    monkeypatch.setattr(ProcessHost, "_ask", noting)
    agents = {"spc": "budget", "rsp": "uniform"}
    attacked, played = in_an_attack_and_in_a_match("composed", agents, "sandbox", take_log)
    assert len(attacked) == 62
    assert attacked == played


def worst_case(plan, agent="lru", effort=1):
    target = Target("wks", {"wks": parse_agent(agent)}, Rules([1, 3], 3), HostConfig())
    return trio.run(find_worst_case, target, "1", Effort(effort), plan)


def test_a_method_is_switched_off_through_the_plan():
    assert worst_case(PLAN).is_exact
    searched = worst_case(PLAN.without("listing"), effort=0.3)
    assert (searched.is_exact, searched.upper, searched.found) == (False, None, 4)
    bare = worst_case(PLAN.without("listing", "library", "adaptive", "climbing"))
    assert bare.found == 0  # Only the loops that two servers can cover were left to try.


def test_each_step_gets_its_share_of_the_whole_effort_or_of_the_rest():
    allowed = []

    async def spend_it_all(findings, effort):
        allowed.append(effort.left)
        effort.count(effort.left)

    shares = [(0.25, False), (0.5, True), (0.25, False), (1, True)]
    steps = [Step("spending", spend_it_all, *share) for share in shares]
    worst_case(attrs.evolve(PLAN, steps=(*steps, *PLAN.steps)), effort=8)
    assert allowed == [2, 3, 2, 4]  # Half of the effort always counts as left.


@pytest.mark.parametrize(("own", "other", "kept"), [(3, 2, 2), (2, 3, 2), (None, 3, 3)])
def test_the_lower_of_two_upper_bounds_is_kept_with_its_reason(own, other, kept):
    ours = WorstCase(witness=Witness([]), found=1, upper=own)
    theirs = attrs.evolve(ours, upper=other, notes=("Its reason.",))
    better = with_better_upper_bound(ours, theirs)
    assert (better.upper, better.notes) == (kept, theirs.notes if kept == other else ())


def test_a_lazy_agents_own_bound_is_kept_where_it_beats_algorithm_ones():
    lazy, eager = (
        attack(rsp=f"uniform,lazy={is_lazy}", weights=[1, 10], effort=1, seed=1)
        for is_lazy in ("true", "false")
    )
    assert lazy.found <= lazy.upper <= eager.upper + 1e-12


def tracker_after(chance_of_paying, costs):
    """An agent with one state, which pays either 10 or nothing for each request."""
    outcomes = [
        Outcome(chance_of_paying, 0, 10, (1, ())),
        Outcome(1 - chance_of_paying, 0, 0, (0, ())),
    ]
    tracker = _Tracker(Machine([0], [{0: outcomes}]))
    for cost in costs:
        tracker.follow(0, (cost // 10, ()), cost)
    return tracker


@pytest.mark.parametrize("cost", [0, 10])
def test_costs_far_below_the_prediction_fail_the_check_as_do_those_far_above(cost):
    with pytest.raises(NoExactAnswer, match="far from"):
        tracker_after(Fraction(1, 2), [cost] * 400).check_costs()
    assert tracker_after(Fraction(1, 2), [0, 10] * 200).check_costs() == 800


@pytest.mark.parametrize(("chance", "cost"), [(Fraction(999, 1000), 0), (Fraction(1, 1000), 10)])
def test_one_rare_outcome_passes_the_check_whether_it_is_cheap_or_dear(chance, cost):
    assert tracker_after(chance, [cost]).check_costs() == 2
