"""`planner`, against brute force, the optimum and its own definition."""

import itertools
import math
import random

import pytest

from wksgame import LimitExceeded, Rules, optimum, play
from wksgame_agents.wks._cost_table import CostTable
from wksgame_agents.wks.planner import Planner


def random_requests(seed, points, count):
    """Lower points come more often, so that a heavy server has a use."""
    rng = random.Random(seed)
    return [min(rng.randrange(points), rng.randrange(points)) for _ in range(count)]


def movers(weights, requests, lookahead):
    agent = Planner(Rules(weights, max(requests) + 1), None)
    return [
        next(iter(agent.serve(point, tuple(requests[at : at + lookahead]))), None)
        for at, point in enumerate(requests, 1)
    ]


def result(weights, lookahead, **options):
    views = f"wks,lookahead={lookahead}"
    return play(wks="planner", weights=weights, views=views, seed=1, opt=False, **options)


def moved(placement, server, point):
    return (*placement[:server], point, *placement[server + 1 :])


def costs_from(start, weights, requests):
    """By brute force, the least cost of each placement in which serving the requests can end."""
    costs = {start: 0}
    for point in requests:
        before, costs = costs, {}
        for (placement, cost), (server, weight) in itertools.product(
            before.items(), enumerate(weights)
        ):
            after = moved(placement, server, point)
            total = cost + weight * (after != placement)
            costs[after] = min(costs.get(after, math.inf), total)
    return costs


@pytest.mark.parametrize(
    "weights", [[3], [2, 2, 2], [1, 3], [1, 10**30], [1, 2, 4], [2, 2, 5], [1, 2, 3, 5]], ids=str
)
def test_with_the_whole_match_in_sight_it_pays_what_brute_force_does(weights):
    for seed in range(12):
        requests = random_requests(seed, 6, 1 + 3 * seed)
        paid = sum(weights[s] for s in movers(weights, requests, 100) if s is not None)
        assert paid == min(costs_from((None,) * len(weights), weights, requests).values())


@pytest.mark.parametrize(
    ("weights", "points"), [("1x10", 3000), ("0.5,2.25", 3000), ("1,10,100", 12), ("1,3,9", 150)]
)
def test_with_the_whole_match_in_sight_it_pays_the_optimum(weights, points):
    rng = random.Random(1)
    requests = [int(points ** rng.random()) for _ in range(1000)]
    best = optimum(requests, weights)
    assert result(weights, 999, trace=requests).cost == best.lower == best.upper


@pytest.mark.parametrize("lookahead", [0, 1, 3])
@pytest.mark.parametrize("weights", [[1, 4], [1, 2, 5]], ids=str)
def test_a_short_plan_is_the_best_by_its_cost_and_the_work_function(weights, lookahead):
    requests = random_requests(2, 5, 70)
    start = placement = (None,) * len(weights)

    def work_at(end, work):
        return min(
            cost + sum(w for w, a, b in zip(weights, at, end, strict=True) if a != b)
            for at, cost in work.items()
        )

    for at, server in enumerate(movers(weights, requests, lookahead), 1):
        point, ahead = requests[at - 1], requests[at : at + lookahead]
        assert (server is None) == (point in placement)
        if server is None:
            continue
        work = costs_from(start, weights, requests[: at + lookahead])
        values = [
            min(
                (weight + cost) / 2 + (work_at(end, work) if len(ahead) == lookahead else 0)
                for end, cost in costs_from(moved(placement, s, point), weights, ahead).items()
            )
            for s, weight in enumerate(weights)
        ]
        assert server == values.index(min(values))
        placement = moved(placement, server, point)


@pytest.mark.parametrize("lookahead", [0, 1, 7])
def test_at_equal_weights_it_is_beladys_rule_and_beyond_its_sight_lru(lookahead):
    requests, points, used = random_requests(3, 9, 400), [], {}
    for at, server in enumerate(movers("1x4", requests, lookahead), 1):
        point, ahead = requests[at - 1], requests[at : at + lookahead]
        if point in points:
            assert server is None
        elif len(points) < 4:
            points.append(point)
        else:
            unseen = [each for each in points if each not in ahead]
            last = min(unseen, key=used.get) if unseen else max(points, key=ahead.index)
            assert points[server] == last
            points[server] = point
        used[point] = at


def test_more_lookahead_costs_less():
    options = {"adversary": "working-set", "rounds": 1500}
    costs = [result("1,10", lookahead, **options).cost for lookahead in (0, 10, 50, 1500)]
    assert costs == sorted(set(costs), reverse=True)


def test_heavy_servers_move_although_no_plan_pays_for_them():
    assert set(movers("1,10,100", [0, 1, 2] * 500, 2)[500:]) == {None}


def test_once_the_end_is_in_sight_it_pays_the_least_from_where_it_stands():
    weights, lookahead = [1, 4], 8
    for seed in range(60):
        requests, placement = random_requests(seed, 5, 40), (None, None)
        moves = movers(weights, requests, lookahead)
        for server, point in zip(moves[:-lookahead], requests, strict=False):
            placement = placement if server is None else moved(placement, server, point)
        paid = sum(weights[server] for server in moves[-lookahead:] if server is not None)
        assert paid == min(costs_from(placement, weights, requests[-lookahead:]).values())


def test_a_point_that_takes_over_a_slot_inherits_no_history():
    # Each slot is used many times, but no point comes twice, so none earns a heavier server.
    assert set(movers([1, 2, 4], list(range(400)), 0)) == {0}
    table, fresh = (CostTable([1, 2, 5], 6, 2) for _ in range(2))
    for slot in [3, 4, 2] * 5 + [3, 4]:
        table.add(slot)
        fresh.add(slot)
    table.forget(2)
    for server, other in itertools.product(range(3), range(3, 5)):
        for placement in itertools.product((2, other), repeat=3):
            renamed = [5 if slot == 2 else slot for slot in placement]
            assert table.cost(server, placement) == fresh.cost(server, renamed)


@pytest.mark.parametrize(("lookahead", "most"), [(40, 6), (400, 2)])
def test_each_request_is_planned_for_only_a_few_times(lookahead, most, monkeypatch):
    add, added = CostTable.add, []
    monkeypatch.setattr(CostTable, "add", lambda *a: added.append(1) or add(*a))
    movers([1, 5], random_requests(4, 9, 400), lookahead)
    assert len(added) <= most * 400


@pytest.mark.parametrize(
    ("weights", "points", "lookahead", "words"),
    [
        ("1x6,2", 8, 0, "limit of 6 servers"),
        ("1,2,4,8", 1000, 500, "a table of .* limit is 4,194,304"),
        ("1,2,4", 1000, 4000, "a plan of .* limit is 33,554,432"),
    ],
)
def test_it_declines_a_plan_that_is_too_large(weights, points, lookahead, words):
    with pytest.raises(LimitExceeded, match=words):
        Planner(Rules(weights, points), None).serve(0, (1,) * lookahead)
