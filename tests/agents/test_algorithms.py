"""Each shipped agent's rule, checked against worked examples or its definition."""

import functools
import itertools
import math
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wksgame import BadInput, Rules, Seen, load_agent, pattern_optimum, play

sequences = st.lists(st.integers(0, 3), min_size=1, max_size=25)


load_once = functools.cache(load_agent)


def build(name, role, weights, points, seed=0):
    cls, params = (load_once if isinstance(name, str) else load_agent)(name, role)
    return cls(Rules(weights, points), np.random.default_rng(seed), **params)


def movers(name, weights, requests, seed=0):
    """The server that the agent moves for each request, or None if it moves none."""
    agent = build(name, "wks", weights, max(requests) + 1, seed)
    return [next(iter(agent.serve(point)), None) for point in requests]


@pytest.mark.parametrize(
    ("name", "weights", "expected"),
    [
        ("lru", [1, 1], [0, 1, None, 1, 0, 1]),
        ("fifo", [1, 1], [0, 1, None, 0, 1, 0]),
        ("cheapest", [1, 3], [0, 0, 0, 0, 0, 0]),
        ("balance", [1, 3], [0, 0, 0, 1, 0, 0]),
    ],
)
def test_simple_rules_by_hand(name, weights, expected):
    assert movers(name, weights, [0, 1, 0, 2, 3, 4]) == expected


@pytest.mark.parametrize(
    ("name", "weights", "odds"),
    [
        ("memoryless", [1, 10], [15, 1]),
        ("memoryless", [1, 1, 1], [21, 14, 6]),
        ("harmonic", [1, 3], [3, 1]),
    ],
)
def test_memoryless_odds(name, weights, odds):
    counts = Counter(movers(name, weights, range(40_000)))
    shares = [counts[server] / 40_000 for server in range(len(odds))]
    assert shares == pytest.approx([part / sum(odds) for part in odds], abs=0.008)


def test_marking_moves_a_uniform_unmarked_server():
    rng, agent = random.Random(1), build("marking", "wks", [1] * 4, 7)
    servers, marked, choices = {}, set(), Counter()
    for point in (rng.randrange(7) for _ in range(20_000)):
        if point not in marked and len(marked) == 4:
            marked = set()
        unmarked = [server for server in range(4) if servers.get(server) not in marked]
        for server in (moves := agent.serve(point)):
            choices[len(unmarked), unmarked.index(server)] += 1
        servers.update(moves)
        marked.add(point)
    for size in (2, 3, 4):
        counts = [choices[size, place] for place in range(size)]
        assert max(counts) < 1.2 * min(counts)


@given(
    sequences, st.sampled_from([[1, 2], [1, 5], [2, 3, 7]]), st.sampled_from(["0.5", "1", "0.1"])
)
def test_work_function_against_its_definition(requests, weights, damping):
    def distance(start, end):
        return sum(w for w, a, b in zip(weights, start, end, strict=True) if a != b)

    agent = build(f"work-function,lambda={damping}", "wks", weights, 4)
    placements = list(itertools.product([0, 1, 2, 3, None], repeat=len(weights)))
    at = (None,) * len(weights)
    work = {at: 0}
    for point in requests[:8]:
        covering = [x for x in placements if point in x]
        work = {x: min(cost + distance(y, x) for y, cost in work.items()) for x in covering}
        value = {
            x: (work[x] + Fraction(damping) * distance(at, x), distance(at, x)) for x in covering
        }
        legal = [
            x
            for x in covering
            if all(b is not None or a is None for a, b in zip(at, x, strict=True))
        ]
        moves = agent.serve(point)
        at = tuple(moves.get(server, old) for server, old in enumerate(at))
        assert value[at] == min(value[x] for x in legal)


@pytest.mark.parametrize("rule", ["random-order", "weights"])
@pytest.mark.parametrize(
    ("weights", "points", "starts"),
    [
        ([1, 2], 3, [6, 12, 18]),
        ([1, 3], 3, [8, 16, 24]),
        ([1, 2, 4], 4, [27, 54, 81]),
        ([1, 2, 4], 5, [23, 46, 69]),
    ],
)
def test_phases_start_where_they_should(rule, weights, points, starts):
    agent, counts = build(f"phases,rule={rule}", "wks", weights, points), []
    for time in range(starts[-1] + 1):
        agent.serve(time % points)
        counts.append(agent.statistics()["phases"])
    assert [counts.index(phase) for phase in (2, 3, 4)] == starts


def test_random_order_mirrors_each_live_copy_equally_often():
    parked = Counter()
    for seed in range(600):
        agent = build("phases", "wks", [1, 2], 3, seed)
        parked[[agent.serve(point) for point in (0, 1, 2)][-1][1]] += 1
    assert sorted(parked) == [0, 1, 2]
    assert all(abs(count - 200) < 45 for count in parked.values())


def test_the_weights_rule_leaves_a_paying_copy_at_the_stated_rate():
    stayed = tried = 0
    for seed in range(3000):
        agent = build("phases,rule=weights", "wks", [1, 2], 3, seed)
        parked = [agent.serve(point) for point in (0, 1, 2)][-1][1]
        if parked == 1:  # On request 0, the copy on 1 pays 1. Costs are then 1, 2 and 1.
            tried += 1
            stayed += 1 not in agent.serve(0)
    keep, odds = math.exp(-1 / 4), [math.exp(-cost / 4) for cost in (1, 2, 1)]
    assert stayed / tried == pytest.approx(keep + (1 - keep) * odds[1] / sum(odds), abs=0.035)


def test_recursive_rounds_its_weights_and_parks_on_the_most_missed():
    agent = build("recursive", "wks", [1, 10, 110], 10**6)
    parks = {1: [], 2: []}
    for miss, point in enumerate([5, 9, 5, 9, 7, 9, *range(100, 1000)], 1):
        for server, target in agent.serve(point).items():
            parks.get(server, []).append((miss, target))
    # (1, 12, 792): a subphase of level 2 is 2 * 6 misses, and its phase is 1 + 32 subphases.
    assert parks[1][:3] == [(12, 9), (24, 5), (36, 7)]
    assert parks[2][0] == (33 * 12, 9)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("lazy", [2, 0, 1, 1, 1, 1, 1, 1]),
        ("budget", [2, 0, 1, 1, 1, 2, 0, 1]),
        ("follow,agent=balance", [2, 1, 1, 2, 1, 1, 1, 2]),
    ],
)
def test_spc_rules_by_hand(name, expected):
    agent = build(name, "spc", [1, 3], 20)
    assert [agent.extend(point) for point in range(8)] == expected


def test_credit_opens_a_level_for_a_point_that_has_earned_it():
    agent = build("credit", "spc", [1, 2], 20)
    assert [agent.extend(p) for p in (0, 1, 2, 3, 2, 4, 2, 5, 2)] == [2, 0, 1, 1, 1, 1, 2, 0, 0]


@given(sequences)
def test_pattern_work_function_is_legal_and_no_better_than_the_best_pattern(requests):
    result = play(trace=requests, spc="pattern-work-function", weights=[1, 2, 5], opt=False)
    assert result.fault is None
    assert result.pattern_cost >= pattern_optimum(requests, [1, 2, 5])


def test_pattern_work_function_gives_up_a_stale_heavy_label():
    requests = [0, 1, 0, 1] + [2, 3] * 100
    costs = [
        play(trace=requests, spc=spc, weights=[1, 10]).pattern_cost
        for spc in ("pattern-work-function", "lazy")
    ]
    assert costs[0] < 45 < 200 < costs[1]


def test_recent_takes_the_feasible_point_requested_last():
    agent = build("recent", "rsp", [1, 2], 9)
    steps = [(0, 2), (1, 2), (2, 0), (3, 1), (1, 0)]
    assert [agent.follow(*step) for step in steps] == [{0: 0, 1: 0}, {0: 1}, {1: 2}, {0: 3}, {1: 1}]


def test_adaptive_adversaries_always_find_an_uncovered_point():
    for name, points in (("uncovered", 5), ("set-system", 10)):
        adversary = build(name, "adversary", [1] * 4, points)
        for servers in itertools.product([*range(points), None], repeat=4):
            assert adversary.request(Seen(servers)) in set(range(points)) - set(servers)
        with pytest.raises(BadInput, match="hears only the levels"):
            play(adversary=name, spc="lazy", weights=[1, 2])


def test_oblivious_adversaries_have_their_shapes():
    def first(name, count):
        return list(itertools.islice(build(name, "adversary", [1, 1, 1], 50).requests(), count))

    assert first("cycle", 52)[48:] == [48, 49, 0, 1]
    assert len(set(first("random", 1000))) == 50
    top = [count / 50_000 for _, count in Counter(first("zipf", 50_000)).most_common(3)]
    assert top == pytest.approx([1 / (rank * 4.499) for rank in (1, 2, 3)], abs=0.008)
    assert len(set(first("working-set,drift=0,noise=0", 1000))) == 3
    assert 20 < len(set(first("working-set,drift=0.05,noise=0", 1000))) < 45


def test_hedge_keeps_both_labels_open_where_credit_commits_to_the_wrong_one():
    def steady_cost(name):
        agent, loop = build(name, "spc", [1, 10], 3), [0, 1] * 11 + [0, 2] * 11
        return sum([[0, 1, 11][agent.extend(point)] for point in loop * 9][-len(loop) :])

    assert (steady_cost("credit"), steady_cost("hedge")) == (62, 2)


def test_repeat_plays_its_prefix_and_then_nested_blocks():
    agent = build("repeat,prefix=3,loop=((0 1:2)x2 2) x 2 1", "adversary", [1], 4)
    requests = list(itertools.islice(agent.requests(), 14))
    assert [request.point for request in requests] == [3, *[0, 1, 0, 1, 2] * 2, 1, 0, 1]
    assert [request.level for request in requests[:3]] == [None, None, 2]


@pytest.mark.parametrize("loop", ["(0", "0)x2", "(0)", "(0)x0", "()x2", "a", "-1", "1.5", "9"])
def test_repeat_refuses_what_it_cannot_read(loop):
    with pytest.raises(BadInput, match="repeat: "):
        build({"agent": "repeat", "loop": loop}, "adversary", [1], 4)
