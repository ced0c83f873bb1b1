import copy
import importlib.util
import itertools
import pickle

import numpy as np
import pytest

from tests.support import Plain, require, scripted
from wksgame import BadInput, IllegalAnswer, pettingzoo_env, play

BOARD = {"weights": [1, 3], "points": 4, "rounds": 30}


@pytest.fixture(autouse=True)
def _pettingzoo():
    require(importlib.util.find_spec("pettingzoo"), "PettingZoo")


@pytest.mark.filterwarnings("ignore")  # PettingZoo warns about names and kinds of spaces.
@pytest.mark.parametrize("game", ["composed", "spc", "rsp", "wks"])
@pytest.mark.parametrize("seats", [{}, {"adaptive": True}, {"adversary": "planted"}], ids=str)
def test_pettingzoos_own_tests(game, seats):
    from pettingzoo.test import api_test, seed_test

    api_test(pettingzoo_env(game=game, **BOARD, **seats), num_cycles=100)
    seed_test(lambda: pettingzoo_env(game=game, **BOARD, **seats), num_cycles=100)


def episode(env, choose, seed=1):
    """What each seat observed and was rewarded, turn by turn."""
    env.reset(seed=seed)
    observed = {seat: [] for seat in env.agents}
    for seat in env.agent_iter():
        seen, reward, *ends, info = env.last()
        observed[seat].append(([part.tolist() for part in seen.values()], reward, info))
        env.step(None if any(ends) else choose(seat, seen))
    return observed


def test_an_episode_is_the_match_that_play_plays():
    class Light(Plain):
        def follow(self, point, level):
            return {0: point}

    seats = {"adversary": "zipf", "spc": "credit", **BOARD}
    env = pettingzoo_env(game="composed", **seats)
    observed, result = episode(env, lambda *_: 0, seed=7), play(rsp=Light, seed=7, **seats)
    assert env.game.digest == result.digest
    assert sum(reward for _, reward, _ in observed["rsp"]) == -result.cost


def test_no_seat_observes_the_answers_of_later_seats():
    def policy(server):
        requests = iter([0, 1, 2] * 10)
        return lambda seat, seen: (
            {"spc": 2, "rsp": server}[seat] if seat != "adversary" else next(requests)
        )

    light, heavy = (episode(pettingzoo_env(game="composed", **BOARD), policy(s)) for s in (0, 1))
    assert (light["spc"], light["adversary"][:-1]) == (heavy["spc"], heavy["adversary"][:-1])
    assert 3 * light["adversary"][-1][1] == pytest.approx(heavy["adversary"][-1][1])
    assert light["rsp"] != heavy["rsp"]


@pytest.mark.parametrize("game", ["spc", "rsp", "wks"])
def test_the_mask_is_exactly_what_the_referee_allows(game):
    env, rng = pettingzoo_env(game=game, **BOARD), np.random.default_rng(1)

    def choose(seat, seen):
        for action in np.flatnonzero(seen["action_mask"] == 0):
            with pytest.raises(IllegalAnswer):
                env.step(action)
        return rng.choice(np.flatnonzero(seen["action_mask"]))

    episode(env, choose)
    assert env.game.rounds == 30


def test_an_adversary_that_stops_ends_the_episode_and_mistakes_are_named():
    env = pettingzoo_env(game="wks", adversary=scripted(1, 2), **BOARD)
    assert len(episode(env, lambda *_: 0)["wks"]) == 3
    for seats, words in (({"spc": "lazy"}, "no spc seat"), ({"wsk": "lru"}, "did you mean 'wks'")):
        with pytest.raises(BadInput, match=words):
            pettingzoo_env(game="wks", **BOARD, **seats)


def play_on(env, steps=1000):
    """Take the last legal action, and return all that the learners saw."""
    seen = []
    for _ in env.agent_iter(steps):
        observation, reward, *ends, _ = env.last()
        seen.append((observation["observation"].tolist(), reward, ends))
        env.step(None if any(ends) else observation["action_mask"].nonzero()[0][-1])
    return seen


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("seats", [{"adversary": "zipf"}, {"rsp": "uniform", "adaptive": True}])
@pytest.mark.parametrize("steps", [0, 7, 61])
def test_a_copy_plays_on_like_its_original(clone, seats, steps):
    env = clone(pettingzoo_env(game="composed", **BOARD, **seats))
    env.reset(seed=3)
    play_on(env, steps)
    other = clone(env)
    assert play_on(other) == play_on(env) != []
    for each in (env, other):
        each.reset()
        play_on(each)
    assert other.game.digest == env.game.digest


def test_copies_of_a_new_environment_draw_their_own_seeds():
    env = pettingzoo_env(game="wks", adversary="random", **BOARD)
    first, second = (episode(copy.deepcopy(env), lambda *_: 0, seed=None) for _ in range(2))
    assert first != second


def test_an_episode_that_does_not_repeat_is_not_copied_wrongly():
    counter = itertools.count()

    class Drifting(Plain):
        def requests(self):
            return (number % 4 for number in counter)

    env = pettingzoo_env(game="wks", adversary=Drifting, **BOARD)
    env.reset(seed=1)
    with pytest.raises(BadInput, match="played differently"):
        copy.deepcopy(env)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "declared",
    [
        {"adversary": "zipf", "predictor": "noisy", "views": ["spc,lookahead=2", "rsp,delay=2"]},
        {"views": ["rsp,lookahead=3"]},
        {"adaptive": True, "predictor": "popularity", "views": ["adversary,sees=both,delay=1"]},
    ],
    ids=str,
)
def test_pettingzoos_own_test_with_declared_views(declared):
    from pettingzoo.test import api_test

    api_test(pettingzoo_env(game="composed", **BOARD, **declared), num_cycles=100)


def test_a_learner_observes_its_lookahead_and_the_prediction():
    seats = {"adversary": scripted(2, 1, 2), "predictor": "reversed", "views": ["wks,lookahead=2"]}
    env = pettingzoo_env(game="wks", **BOARD, **seats)
    env.reset(seed=1)
    seen = []
    for _ in range(3):
        seen.append([env.observe("wks")[key].tolist() for key in ("observation", "prediction")])
        env.step(0)
    # The request, the two servers, and two requests ahead. The number 4 stands for none.
    assert seen == [
        [[2, 4, 4, 1, 2], [-3]],
        [[1, 2, 4, 2, 4], [-np.inf]],
        [[2, 1, 4, 4, 4], [-np.inf]],
    ]
