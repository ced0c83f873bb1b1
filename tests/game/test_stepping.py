import copy
import random
import subprocess
import sys

import numpy as np
import pytest

from tests.match.test_match import GAMES
from wksgame import BadInput, Game, IllegalAnswer, Request, Seen, load_agent, play
from wksgame.game.seeds import derived_seed

METHODS = {"spc": "extend", "rsp": "follow", "wks": "serve"}


def stepped(name, *answers, **options):
    game = Game(name, [1, 10], 3, **options)
    for answer in answers:
        game.answer(answer)
    return game


def state(game):
    return game.turn, game.view, game.rounds, game.cost, game.pattern_cost, game.digest


@pytest.mark.parametrize("name", GAMES)
def test_a_game_by_hand_is_the_game_that_play_plays(name):
    seats = {"adversary": "planted", **GAMES[name]}
    result = play(weights="0.5,3,9", points=5, rounds=300, seed=4, **seats)
    game, agents = Game(name, "0.5,3,9", 5, rounds=300), {}
    for role, agent in seats.items():
        rng = np.random.default_rng(int(derived_seed("4", role), 16))
        agents[role] = load_agent(agent, role)[0](game.rules, rng)
    requests = agents["adversary"].requests()
    while role := game.turn:
        if role == "adversary":
            game.answer(next(requests))
        else:
            view = game.view if role == "rsp" else [game.view]
            game.answer(getattr(agents[role], METHODS[role])(*view))
    assert state(game) == (None, None, 300, result.cost, result.pattern_cost, result.digest)


def test_each_seat_sees_its_view_and_costs_cover_whole_rounds():
    game, seen = stepped("composed", adaptive=True), []
    for answer in (Request(2, 1), 2, {1: 2}, 0, 0, {0: 0}, None):
        seen.append((game.turn, game.view, game.cost, game.pattern_cost))
        game.answer(answer)
    assert seen == [
        ("adversary", Seen((None, None)), 0, 0),
        ("spc", 2, 0, 0),
        ("rsp", (2, 2), 0, 0),
        ("adversary", Seen((None, 2)), 10, 11),
        ("spc", 0, 10, 11),
        ("rsp", (0, 0), 10, 11),
        ("adversary", Seen((0, 2)), 11, 11),
    ]
    assert (game.turn, game.rounds) == (None, 2)
    with pytest.raises(IllegalAnswer, match="is over"):
        game.answer(0)
    assert stepped("wks", 0, {0: 0}).view is None


JUNK = [-1, 3, True, 1.0, "1", [], (0, 1), {2: 0}, {0: -1}, {0: 1, 5: 1}, {0: 2, 1: 3}, {0: 1.0}]


@pytest.mark.parametrize("name", GAMES)
def test_illegal_answers_change_nothing(name):
    rng = random.Random(name)
    given_junk, clean = stepped(name, adaptive=True), stepped(name, adaptive=True)
    refused = 0
    while clean.rounds < 150:
        moves = {server: rng.randrange(3) for server in rng.sample(range(2), rng.randrange(3))}
        number, request = rng.randrange(3), Request(rng.randrange(3), rng.randrange(3))
        answer = rng.choice([moves, moves, number, request, rng.choice(JUNK)])
        try:
            given_junk.answer(answer)
        except IllegalAnswer:
            refused += 1
        else:
            assert answer not in JUNK or type(answer) in (int, dict, Request)
            clean.answer(answer)
        assert state(given_junk) == state(clean)
    assert refused > 150


@pytest.mark.parametrize(
    ("name", "answers", "words"),
    [
        ("wks", [0, {}], "wks in round 1: request 0 is not covered"),
        ("wks", [0, {0: 0, 1: -1}], "unknown point -1"),
        ("wks", [0, None], "must be a mapping"),
        ("spc", [0, 1], "first level must be k"),
        ("rsp", [0], "needs a level"),
        ("rsp", [Request(0, 2), {0: 0}, Request(1, 0), {1: 1}, Request(2, 0)], "infeasible"),
    ],
)
def test_an_illegal_answer_is_named(name, answers, words):
    game = stepped(name, *answers[:-1])
    with pytest.raises(IllegalAnswer, match=words):
        game.answer(answers[-1])


def test_a_rejected_move_covers_nothing_later():
    game = stepped("wks", 0, {0: 0}, 1)
    with pytest.raises(IllegalAnswer):
        game.answer({0: 1, 1: 7})
    with pytest.raises(IllegalAnswer, match="not covered"):
        game.answer({})


@pytest.mark.parametrize("copier", [Game.copy, copy.copy, copy.deepcopy])
@pytest.mark.parametrize("shared", [3, 4, 5])
def test_a_copy_is_independent_even_in_mid_round(copier, shared):
    one = [0, 2, {0: 0}, 1, 0, {1: 1}, 2, 1, {0: 2}]
    other = [*one[:shared], *[1, 0, {0: 1, 1: 0}, 0, 0, {}, 2, 2, {1: 2}][shared - 3 :]]
    game = stepped("composed", *one[:shared], adaptive=True)
    clone = copier(game)
    for player, answers in ((game, one), (clone, other)):
        for answer in answers[shared:]:
            player.answer(answer)
    for player, answers in ((game, one), (clone, other)):
        assert state(player) == state(stepped("composed", *answers, adaptive=True))


def test_bad_arguments_are_named():
    with pytest.raises(BadInput, match="did you mean 'wks'"):
        Game("wsk", [1])
    with pytest.raises(BadInput, match="rounds must be"):
        Game("wks", [1], rounds=0)
    assert Game("wks", "1x3").rules.points == 4


def test_a_game_needs_no_trio():
    code = "import sys, wksgame; wksgame.Game('wks', [1]).answer(0); print('trio' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
