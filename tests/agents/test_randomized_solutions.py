"""The strategies of `solve(randomized=True)`, checked from outside by real matches and attacks."""

import functools

import pytest

from tests.support import seating
from wksgame import attack, play, solve
from wksgame.loading.catalogue import catalogue

EFFORT = 0.3
BOARDS = {"wks": ([1, 2], 3), "spc": ([1, 2], 3), "rsp": ([1, 4], 3)}
RIVALS = [
    (entry["role"], entry["name"])
    for entry in catalogue()
    if entry["traits"] and entry["role"] in BOARDS and "randomized-" not in entry["name"]
] + [("rsp", "uniform,lazy=true")]


@functools.cache
def bracket(game):
    return solve(game, *BOARDS[game], randomized=True, effort=EFFORT)


def ratio_forced(game, rounds, **players):
    weights, points = BOARDS[game]
    adversary = f"oblivious-{game},effort={EFFORT}"
    result = play(
        adversary=adversary, weights=weights, points=points, rounds=rounds, seed=1, **players
    )
    assert not result.adaptive
    return result.ratio.lower


@pytest.mark.parametrize("game", BOARDS)
def test_long_play_between_the_two_sides_falls_within_the_bracket(game):
    ratio = ratio_forced(game, 60_000, **{game: f"randomized-{game},effort={EFFORT}"})
    assert bracket(game).lower - 0.025 < ratio < bracket(game).upper + 0.025


@pytest.mark.parametrize(("game", "agent"), RIVALS)
def test_no_shipped_agent_beats_the_adversarys_bound(game, agent):
    assert ratio_forced(game, 4_000, **seating(game, agent)) > 0.93 * bracket(game).lower


def test_a_composed_pair_does_not_beat_the_wks_bound():
    assert ratio_forced("wks", 8_000, spc="hedge", rsp="uniform,lazy=true") > bracket("wks").lower


@pytest.mark.parametrize("game", BOARDS)
def test_an_attack_does_not_beat_the_agents_bound(game):
    weights, points = BOARDS[game]
    agent = {game: f"randomized-{game},effort={EFFORT}"}
    found = attack(weights=weights, points=points, effort=2, seed=1, **agent)
    assert found.interval is None  # The agent's states were listed, so no figure is a sample.
    assert 0.97 * bracket(game).lower < found.found <= bracket(game).upper


def test_an_attack_compares_a_randomized_agent_with_the_best_randomized_ratio():
    paging = attack(wks="marking", weights=[1, 1], effort=1, seed=1)
    assert (paging.randomized, paging.randomized_value.upper, paging.value) == (True, 1.5, 2)
    assert "1.50, for any randomized agent" in str(paging)
    assert "deterministic" not in str(paging)

    solved = attack(rsp="uniform", weights=[1, 7], effort=2, seed=1)
    assert 1 < solved.randomized_value.lower < solved.randomized_value.upper < solved.found
    unknown = attack(wks="harmonic", weights=[1, 40], effort=1, seed=1)
    assert unknown.randomized_value is None
    assert "not known here for randomized agents" in str(unknown)

    deterministic = attack(wks="lru", weights=[1, 1], effort=1, seed=1)
    assert not deterministic.randomized
    assert "the best that a deterministic agent can do" in str(deterministic)
