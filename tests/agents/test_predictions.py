"""The predictors, and the agents that use predictions or pass them on."""

import math
import random
import statistics
from collections import Counter

import numpy as np
import pytest

from tests.benchmarks.predictions import brightkite_traces
from tests.plain import Plain
from tests.support import needs_public_traces
from wksgame import BadInput, Rules, attack, load_agent, play
from wksgame_agents.spc.follow import Follow
from wksgame_agents.wks.lru import Lru

ZIPF = {"adversary": "zipf", "rounds": 1000, "seed": 1, "opt": False}


def build(agent, role, weights, points):
    cls, params = load_agent(agent, role)
    return cls(Rules(weights, points), np.random.default_rng(0), **params)


def heard_from(predictor, requests):
    heard = []

    class Listener(Plain):
        def serve(self, point, prediction):
            heard.append(prediction)
            return {0: point}

    play(trace=requests, wks=Listener, predictor=predictor, weights=[1], seed=1, opt=False)
    return heard


@pytest.mark.parametrize(
    ("predictor", "expected"),
    [
        ("popularity", [2, 4, 4.5, 4 + 4 / 3, 7.5]),
        ("recency", [-1, -2, -3, -4, -5]),
        ("reversed", [-3, -5, -4, -math.inf, -math.inf]),
        ("noisy,sigma=0", [4, 6, 5, 20_000_001, 20_000_001]),
    ],
)
def test_predictors_by_hand(predictor, expected):
    assert heard_from(predictor, list("abaab")) == expected


def test_noise_is_lognormal():
    heard = heard_from("noisy,sigma=2", [0] * 3001)[:-1]
    logs = [math.log(prediction - truth) for truth, prediction in enumerate(heard, 2)]
    assert (statistics.fmean(logs), statistics.stdev(logs)) == pytest.approx((0, 2), abs=0.12)


def test_following_recency_is_lru():
    followed = play(wks="follow-predictions", predictor="recency", weights="1,2,3,4", **ZIPF)
    assert followed.digest == play(wks="lru", weights="1,2,3,4", **ZIPF).digest


@pytest.mark.parametrize("wks", ["follow-predictions", "predictive-credit"])
def test_true_predictions_give_the_optimum_at_equal_weights(wks):
    result = play(wks=wks, predictor="noisy,sigma=0", weights="1x5", **ZIPF | {"opt": True})
    assert result.ratio.upper == 1


@pytest.mark.parametrize("wks", ["follow-predictions", "predictive-marking", "predictive-credit"])
def test_a_tie_goes_to_the_lowest_numbered_server(wks):
    agent = build(wks, "wks", "1x3", 4)
    assert [agent.serve(point, 9) for point in range(4)] == [{0: 0}, {1: 1}, {2: 2}, {0: 3}]


@needs_public_traces
def test_the_published_misses_on_brightkite():
    misses = 0
    for trace in brightkite_traces():
        predictor = build("popularity", "predictor", "1x10", 2100)
        agent = build("follow-predictions", "wks", "1x10", 2100)
        misses += sum(len(agent.serve(point, predictor.predict(point))) for point in trace)
    assert misses == 58_029


def test_predictive_marking_trusts_short_chains_and_draws_uniformly_in_long_ones():
    rng, agent = random.Random(1), build("predictive-marking", "wks", "1x5", 7)
    points, predictions, marked, chains, draws = {}, {}, set(), [], Counter()
    for _ in range(30_000):
        # Asking for a point that was just evicted makes long chains common.
        point = chains[-1][-1] if chains and rng.random() < 0.6 else rng.randrange(7)
        if point not in marked and len(marked) == 5:
            marked, chains = set(), []
        unmarked = [server for server in range(5) if points.get(server) not in marked]
        predictions[point] = rng.random()
        moves = agent.serve(point, predictions[point])
        assert bool(moves) == (point not in points.values())
        if moves and len(points) == 5:
            [server] = moves
            if not (chain := next((c for c in chains if c[-1] == point), [])):
                chains.append(chain)
            chain.append(points[server])
            ranking = sorted(unmarked, key=lambda each: -predictions[points[each]])
            if len(chain) <= 2:  # H(5) is 2.28.
                assert server == ranking[0]
            else:
                draws[len(ranking), ranking.index(server)] += 1
        points.update(moves)
        marked.add(point)
    for count in (2, 3):
        seen = [draws[count, rank] for rank in range(count)]
        assert [n / sum(seen) for n in seen] == pytest.approx([1 / count] * count, abs=0.04)


def heavy_moves(name, steps):
    """The rounds in which the server of weight 6 moves. A step is a point and its predicted gap."""
    agent = build(name, "wks", [1, 6], 1000)
    moves = (agent.serve(point, round + gap) for round, (point, gap) in enumerate(steps, 1))
    return [round for round, moved in enumerate(moves, 1) if 1 in moved]


@pytest.mark.parametrize(
    ("name", "gap", "round"),
    [
        ("predictive-credit", 2, 4),  # Two misses, and five more expected for each, reach 12.
        ("predictive-credit,trust=2", 2, 8),
        ("predictive-credit,trust=0", 2, 24),
        ("predictive-credit,trust=0,price=1", 2, 12),
        ("predictive-credit", -5, 24),  # A prediction in the past says nothing.
        ("predictive-credit", math.inf, 24),
    ],
)
def test_predictive_credit_moves_sooner_to_a_point_that_is_due_soon(name, gap, round):
    # Point 1 has its n-th miss in round 2n.
    assert heavy_moves(name, [(0, gap), (1, gap)] * 20)[0] == round


def test_predictive_credit_waits_while_the_heavy_servers_point_is_due_or_hit():
    def moves_after(gap, later):
        return heavy_moves("predictive-credit", [(0, 2), (1, 2), (0, 2), (1, gap), *later])[1:]

    others = [(2, 2), (3, 2)]
    assert moves_after(1000, others * 20)[0] == 7
    assert moves_after(3, others * 20)[0] == 27
    assert moves_after(1000, [*others, (1, 1000)] * 50) == []
    # Immediate repeats count as one hit, so two misses a lap outrun them.
    assert moves_after(1, [*others * 2, *[(1, 1)] * 3] * 50)


def cost(wks, predictor, weights="1,10", **options):
    return play(wks=wks, predictor=predictor, weights=weights, **ZIPF | options).cost


def test_predictive_credit_gains_from_true_predictions():
    costs = [
        cost(wks, predictor, adversary="working-set", rounds=4000)
        for wks, predictor in (
            ("predictive-credit", "noisy,sigma=0"),
            ("predictive-credit,trust=0,price=1", "noisy,sigma=0"),
            ("follow-predictions", "noisy,sigma=0"),
        )
    ]
    assert costs == sorted(set(costs))


class Heavy(Plain):
    def serve(self, point):
        return {1: point}


def test_switch_changes_agents_once_it_is_far_enough_behind():
    entry = {"agent": "switch", "trusting": Heavy, "safe": "cheapest", "patience": 1.5}
    agent = build(entry, "wks", [1, 3], 9)
    # It falls 2 behind in a round, and tolerates 1.5 * (1 + 3). A repeat is free for both.
    moves = [agent.serve(point, 0) for point in (0, 1, 1, 2, 3, 2, 4)]
    assert moves == [{1: 0}, {1: 1}, {}, {1: 2}, {0: 3}, {}, {0: 4}]
    assert agent.statistics() == {"switches": 1}


def test_switch_keeps_good_predictions_and_drops_bad_ones():
    switch = "switch,trusting=follow-predictions,safe=lru"
    good, bad = (
        [cost(wks, predictor, "1x5") for wks in (switch, "follow-predictions", "lru")]
        for predictor in ("noisy,sigma=0", "reversed")
    )
    assert good[0] == good[1] < good[2]
    assert bad[0] < 1.05 * bad[2] < bad[1]


def test_switch_does_not_let_an_early_lead_excuse_later_losses():
    agent = build("switch,trusting=follow-predictions,safe=lru", "wks", "1x2", 3)
    for round in range(1, 601):  # On a cycle of three points, true predictions halve the cost.
        agent.serve(round % 3, round + 3)
    for round in range(20):  # Now they keep a server on point 0, which never comes again.
        agent.serve(0 if round == 0 else 1 + round % 2, 0 if round == 0 else 10**6)
    assert agent.statistics() == {"switches": 1}


def test_switch_passes_lookahead_on():
    options = {"views": "wks,lookahead=50", "predictor": "recency", "weights": "1x4"} | ZIPF
    alone = play(wks="planner", **options)
    assert play(wks="switch,trusting=planner,safe=lru", **options).digest == alone.digest


def following(cls):
    class FollowsOne(Follow):
        def __init__(self, rules, rng):
            super().__init__(rules, rng, cls)

    return FollowsOne


@pytest.mark.parametrize("predictor", [None, "recency"])
def test_follow_passes_on_what_its_agent_names(predictor):
    heard = []

    class Both(Plain):
        def serve(self, point, *, ahead, prediction="none"):
            heard.append((ahead, prediction))
            return {0: point}

    spc = following(Both)
    play(trace=[0, 1, 2], spc=spc, predictor=predictor, views="spc,lookahead=1", weights=[1])
    predictions = [-1, -2, -3] if predictor else ["none"] * 3
    assert heard == list(zip([(1,), (2,), ()], predictions, strict=True))


def test_follow_needs_a_predictor_only_if_its_agent_does():
    options = {"spc": "follow,agent=follow-predictions", "weights": "1,2,4"} | ZIPF
    with pytest.raises(BadInput, match="give it a predictor"):
        play(**options)
    lru = play(**options | {"spc": "follow,agent=lru"})
    assert play(predictor="recency", **options).digest == lru.digest


def test_an_attack_can_list_the_states_of_follow_with_an_agent_that_names_facts():
    class NamesAhead(Lru):
        def serve(self, point, ahead):
            return super().serve(point)

    options = {"weights": "1,2", "seed": 1, "effort": 0.2}
    plain, naming = (attack(spc=following(cls), **options) for cls in (Lru, NamesAhead))
    assert naming.upper == naming.found == plain.found
