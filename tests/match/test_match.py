import json
import os
from collections import UserDict

import numpy as np
import pytest
import trio

from tests.support import Plain, run_cli, scripted
from wksgame import BadInput, FeasibleLabels, LimitExceeded, Request, Seen, play, play_async

WINDOWS = [1, 2, 7, 1000, None]
GAMES = {
    "composed": {"spc": "budget", "rsp": "uniform"},
    "spc": {"spc": "budget"},
    "rsp": {"rsp": "uniform"},
    "wks": {"wks": "harmonic"},
}


def answering(*answers):
    """An agent for any player's seat that gives these answers, or raises them."""

    class Fixed(Plain):
        round = -1

        def extend(self, *view):
            self.round += 1
            if isinstance(answer := answers[self.round], BaseException):
                raise answer
            return answer

        serve = follow = extend

    return Fixed


def test_costs_by_hand():
    result = play(
        adversary=scripted(0, 1, 2, 0),
        spc=answering(2, 0, 1, 0),
        rsp=answering({1: 0}, {0: 1, 1: 0}, {0: np.int64(2)}, UserDict()),
        weights="10,0.5",
    )
    assert (result.status, result.rounds, result.weights) == ("finished", 4, [0.5, 10])
    assert (result.moves, result.cost) == ([2, 1], 11)
    assert (result.pattern_moves, result.pattern_cost) == ([2, 1], 11)
    assert (result.optimum.upper, result.ratio.upper) == (2, 5.5)
    assert (result.factors["spc"].upper, result.factors["rsp"].upper) == (5.5, 1)


@pytest.mark.parametrize("game", GAMES)
def test_one_seed_gives_one_game_for_every_window(game):
    options = {"adversary": "planted", "weights": [1, 3, 9], "rounds": 300, **GAMES[game]}
    first, *others = (play(seed=5, window=window, **options) for window in WINDOWS)
    assert first.game == game
    assert all(other == first for other in others)
    assert play(seed=6, **options).digest != first.digest
    assert play(**options).seed != play(**options).seed


def test_one_seed_gives_one_digest_across_processes_and_hash_seeds():
    options = {
        "adversary": "zipf",
        "spc": "budget",
        "rsp": "uniform",
        "weights": "1,3",
        "seed": "5",
    }
    arguments = [word for name, value in options.items() for word in (f"--{name}", value)]
    for hash_seed in ("1", "2"):
        run = run_cli("play", *arguments, "--json", env=os.environ | {"PYTHONHASHSEED": hash_seed})
        assert json.loads(run.stdout)["digest"] == play(**options).digest


def test_the_digest_covers_requests_levels_and_moves():
    def digest(second=1, level=1, server=0):
        return play(
            adversary=scripted(0, second),
            spc=answering(2, level),
            rsp=answering({0: 0, 1: 2}, {server: 1}),
            weights=[1, 1],
        ).digest

    assert len({digest(), digest(second=2), digest(level=2), digest(server=1)}) == 4


@pytest.mark.parametrize(
    ("seat", "answers", "words"),
    [
        ("spc", [1], "first level must be k = 2, not 1"),
        ("spc", [2, 0, 0], "level 0 is infeasible"),
        ("spc", [2, 3], "level 3 is outside 0..2"),
        ("spc", [2, True], "got bool True"),
        ("spc", [2, np.True_], "must be an integer"),
        ("spc", [2.0], "got float 2.0"),
        ("spc", [10**5000], "outside 0..2"),
        ("wks", [{0: 0}, {1: 2}], "request 1 is not covered: after the moves {1: 2}"),
        ("wks", [{0: 0}, {0: 1, 2: 1}], "unknown server 2"),
        ("wks", [{-1: 0}], "unknown server -1"),
        ("wks", [{0: 3}], "unknown point 3"),
        ("wks", [{0: 0, 1: -1}], "unknown point -1"),
        ("wks", [{0: 0.0}], "got float"),
        ("wks", [{False: 0}], "got bool"),
        ("wks", [None], "must be a mapping"),
        ("wks", [[(0, 0)]], "must be a mapping"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_illegal_answer_forfeits(seat, answers, words):
    result = play(adversary=scripted(0, 1, 2), weights=[1, 2], **{seat: answering(*answers)})
    fault = result.fault
    assert (result.status, fault.seat, fault.kind) == ("forfeit", seat, "illegal")
    assert (fault.round, result.rounds) == (len(answers), len(answers) - 1)
    assert words in fault.message
    assert result.ratio is None
    assert seat == "spc" or result.moves == [len(answers) - 1, 0]


@pytest.mark.parametrize(
    "bad", [Request(3, 1), Request(-1, 1), Request(2, 0), 2, "2", (2, 1), None]
)
def test_an_illegal_request_forfeits(bad):
    adversary = scripted(Request(0, 2), Request(1, 0), bad)
    fault = play(adversary=adversary, rsp="uniform", weights=[1, 2]).fault
    assert (fault.seat, fault.kind, fault.round) == ("adversary", "illegal", 3)


@pytest.mark.parametrize(
    "error", [ValueError("oops"), SystemExit(0), StopIteration(), BadInput("x")]
)
def test_an_exception_forfeits_with_its_traceback(error):
    fault = play(adversary="cycle", spc=answering(1, error), weights=[1]).fault
    assert (fault.seat, fault.kind, fault.round) == ("spc", "crash", 2)
    assert type(error).__name__ in fault.message
    assert "in extend" in fault.message
    assert "task_host" not in fault.message


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize(
    ("bad_rounds", "culprit"),
    [((9, 7, 5), ("rsp", 5)), ((6, 6, 6), ("adversary", 6)), ((7, 6, 6), ("spc", 6))],
)
def test_the_earliest_round_and_then_the_earliest_seat_counts(window, bad_rounds, culprit):
    good_requests, good_levels, good_moves = (round - 1 for round in bad_rounds)
    result = play(
        adversary=scripted(*[0] * good_requests, 99),
        spc=answering(*[1] * good_levels, KeyError()),
        rsp=answering(*[{0: 0}] * good_moves, {5: 5}),
        weights=[1],
        window=window,
    )
    assert (result.fault.seat, result.fault.round) == culprit
    assert result.pattern_cost == result.rounds == culprit[1] - 1


def test_an_answer_object_may_be_reused():
    class Reuser(Plain):
        moves = {}  # noqa: RUF012

        def serve(self, point):
            self.moves[0] = point
            return self.moves

    assert play(adversary="cycle", wks=Reuser, weights=[1], rounds=50, window=50).cost == 50


@pytest.mark.parametrize(
    ("players", "second_view"),
    [
        ({"spc": "lazy"}, Seen(level=2)),
        ({"wks": "lru"}, Seen((1, None))),
        ({"spc": "lazy", "rsp": "recent"}, Seen((1, 1))),
    ],
)
def test_an_adaptive_adversary_sees_the_last_round_and_may_stop(players, second_view):
    views = []

    class Watcher(Plain):
        def request(self, seen):
            views.append(seen)
            return 1 if len(views) == 1 else None

    assert play(adversary=Watcher, weights=[1, 2], window=100, **players).rounds == 1
    assert views == [Seen() if list(players) == ["spc"] else Seen((None, None)), second_view]


async def test_async_agents_play_in_tasks_of_their_own_with_their_own_randomness():
    tasks, draws = set(), set()

    class Async(Plain):
        def __init__(self, rules, rng):
            tasks.add(trio.lowlevel.current_task())
            draws.add(rng.random())

        async def requests(self):
            for point in (0, 1, 0):
                await trio.lowlevel.checkpoint()
                yield point

        async def extend(self, point):
            return 1

        async def follow(self, point, level):
            await trio.lowlevel.checkpoint()
            return {0: point}

    result = await play_async(adversary=Async, spc=Async, rsp=Async, weights=[2])
    assert (result.rounds, result.cost, len(tasks), len(draws)) == (3, 6, 3, 3)


def test_passing_the_limit_on_help_sets_is_no_forfeit():
    class Greedy(Plain):
        labels = FeasibleLabels(30)

        def extend(self, point):
            self.labels.push(point, level := 0 if point else 30)
            return level

    for spc in (Greedy, answering(30, *[0] * 30)):
        with pytest.raises(LimitExceeded, match="help sets"):
            play(adversary="cycle", spc=spc, weights="1x30", rounds=30)


def test_ctrl_c_is_never_a_forfeit():
    with pytest.raises(KeyboardInterrupt):
        play(adversary="cycle", spc=answering(1, KeyboardInterrupt()), weights=[1])
