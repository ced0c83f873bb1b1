"""The solver's strategies, in real matches."""

import functools
import itertools

import pytest

from tests.support import seating
from wksgame import BadInput, LimitExceeded, attack, play, solve
from wksgame.loading.catalogue import catalogue

BOARDS = {"wks": ([1, 4], 3), "spc": ([1, 3], 4), "rsp": ([1, 2, 4], 4)}
DETERMINISTIC = [
    (entry["role"], entry["name"])
    for entry in catalogue()
    if "deterministic" in entry["traits"] and entry["role"] in BOARDS
] + [("spc", "follow"), ("spc", "follow,agent=work-function")]


def excess(game, rounds, **seats):
    """How far the cost is above the value times the benchmark, in units of all the weights."""
    weights, points = BOARDS[game]
    result = play(weights=weights, points=points, rounds=rounds, seed=1, **seats)
    cost = result.pattern_cost if game == "spc" else result.cost
    benchmark = result.pattern_cost if game == "rsp" else result.optimum.upper
    assert benchmark > 30 * sum(weights) or cost > 100 * sum(weights)
    return (cost - value_of(game) * benchmark) / sum(weights)


@functools.cache
def value_of(game):
    return solve(game, *BOARDS[game]).exact


@pytest.mark.parametrize(("game", "agent"), DETERMINISTIC)
def test_the_adversary_forces_the_value_on_every_deterministic_agent(game, agent):
    assert excess(game, 1500, adversary=f"worst-{game}", **seating(game, agent)) > -3


def test_the_adversary_forces_the_value_on_a_composed_pair():
    assert excess("wks", 1500, adversary="worst-wks", spc="hedge", rsp="recent") > -3


@pytest.mark.parametrize(
    ("game", "adversary"),
    [
        *itertools.product(["wks", "spc"], ["random", "planted", "cycle", "lower-bound"]),
        *((game, f"worst-{game}") for game in BOARDS),
        ("wks", "uncovered"),
        ("rsp", "planted"),
        ("rsp", "planted,churn=0.1"),
    ],
)
def test_the_optimal_agent_never_exceeds_the_value(game, adversary):
    assert excess(game, 3000, adversary=adversary, **{game: f"optimal-{game}"}) < 6


@pytest.mark.parametrize("game", BOARDS)
def test_no_input_at_all_takes_the_agent_past_the_value(game):
    found = attack(weights=[1, 3], effort=3, **{game: f"optimal-{game}"})
    assert found.exact == found.value == solve(game, [1, 3]).exact


def test_solved_game_agents_refuse_a_large_board_or_the_wrong_game():
    with pytest.raises(LimitExceeded, match="not solved on this board"):
        play(adversary="cycle", wks="optimal-wks,effort=0.1", weights=[1, 10, 100])
    with pytest.raises(BadInput, match="plays the spc game"):
        play(adversary="worst-spc", wks="lru", weights=[1, 2])
