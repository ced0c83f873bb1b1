"""Lookahead, delay and predictions, against the definitions of what each seat hears."""

import itertools
import math
import random

import pytest

from wksgame import BadInput, Game, LimitExceeded, Request, Rules, Seen
from wksgame.game.declared import parse_views, view_texts
from wksgame.game.messages import AgentFault, Ready
from wksgame.game.referee import Referee
from wksgame.game.views import SEATS, seats_of


def random_match(rng, game):
    """Legal answers for every seat, and the views that are declared."""
    rounds = [
        {
            "adversary": Request(point, level := rng.choice([1, 2]) if at else 2),
            "predictor": float(rng.randrange(40)),
            "spc": level,
            **dict.fromkeys(("rsp", "wks"), ((rng.randrange(2), point),)),
        }
        for at, point in enumerate(rng.choices(range(4), k=rng.randrange(1, 25)))
    ]
    is_adaptive, views = rng.random() < 0.3, {role: {} for role in SEATS[game]}
    for role in () if is_adaptive else SEATS[game][1:]:
        views[role]["lookahead"] = rng.choice([0, 1, 2, 5, 100])
    if "rsp" in views:
        views["rsp"]["delay"] = rng.choice([0, 1, 3, 100])
    if is_adaptive:
        views["adversary"]["delay"] = rng.choice([0, 1, 3])
        if game == "composed":
            views["adversary"]["sees"] = rng.choice(["servers", "level", "both"])
    ready = {"adversary": Ready(is_adaptive)}
    if rng.random() < 0.6:
        ready["predictor"] = Ready(truth=not is_adaptive and rng.random() < 0.5)
    return rounds, views, ready


def by_the_definitions(game, rounds, views, ready, role, at):
    """What a seat hears in the round of this index, if these are all the requests."""
    view, points = views.get(role, {}), [each["adversary"].point for each in rounds]
    last_heard = at - view.get("delay", 0) - (role == "adversary")
    level = rounds[last_heard]["spc"] if last_heard >= 0 else None
    if role == "adversary":
        positions = dict(each["wks"][0] for each in rounds[: max(last_heard + 1, 0)])
        both = {"servers": (positions.get(0), positions.get(1)), "level": level}
        sees = view.get("sees", "level" if game == "spc" else "servers")
        return {f: v for f, v in both.items() if ready[role].adaptive and sees in (f, "both")}
    heard = {"point": points[at]} | ({"level": level} if role == "rsp" else {})
    if role == "predictor":
        later = (
            number for number, p in enumerate(points, 1) if number > at + 1 and p == points[at]
        )
        return heard | ({"truth": next(later, math.inf)} if ready[role].truth else {})
    if view.get("lookahead"):
        heard["ahead"] = tuple(points[at + 1 :][: view["lookahead"]])
    return heard | ({"prediction": rounds[at]["predictor"]} if "predictor" in ready else {})


@pytest.mark.parametrize("game", SEATS)
def test_in_any_windows_each_seat_hears_what_the_definitions_say(game, monkeypatch):
    monkeypatch.setattr("wksgame.game.time_shifts._FEWEST_TO_FORGET", 2)
    rng, endings = random.Random(game), set()
    for _ in range(600):
        rounds, views, ready = random_match(rng, game)
        seats = seats_of(game, ready, parse_views(views, game))
        # The match ends at its limit, when the adversary runs out, or at the first of some faults.
        limit = rng.choice([len(rounds), len(rounds) + 3, rng.randint(1, len(rounds))])
        fails_at = {role: rng.choice([99, 99, 99, rng.randrange(25)]) for role in seats}
        requests = rounds[: min(limit, fails_at["adversary"])]
        referee, asked = Referee(Rules([1, 10], 4), limit, seats, True), dict.fromkeys(seats, 0)
        while role := referee.turn:
            window, answers, failure = referee.window(rng.randint(1, 7)), [], None
            assert window.rounds
            for at, row in zip(itertools.count(asked[role]), window.rows()):
                heard = dict(zip(window.facts, row, strict=True))
                assert heard == by_the_definitions(game, requests, views, ready, role, at)
                if at == len(rounds):
                    break
                if at == fails_at[role]:
                    failure = AgentFault("crash", "")
                    break
                answers.append(rounds[at][role])
            asked[role] += len(answers)
            referee.judge(answers, failure)
        culprit = min(seats, key=fails_at.get)
        length = min(limit, len(rounds))
        expected = (culprit, fails_at[culprit] + 1) if fails_at[culprit] < length else None
        assert (referee.fault and (referee.fault.seat, referee.fault.round)) == expected
        assert referee.score.rounds == min(length, fails_at[culprit])
        endings.add(expected and culprit)
    assert endings == {None, "predictor", *SEATS[game]}


def test_by_hand_the_adversary_has_extra_turns_to_stay_ahead():
    game, turns = Game("wks", [1], 3, views={"wks": {"lookahead": 2}}, predictor=True), []
    for answer in (0, 1, 2, 9.5, {0: 0}, None, math.inf, {0: 1}, 7, {0: 2}):
        turns.append((game.turn, game.view))
        copy = game.copy()
        copy.answer(answer)
        assert (game.turn, game.view) == turns[-1]
        game.answer(answer)
    assert turns == [
        *[("adversary", None)] * 3,
        *[("predictor", 0), ("wks", (0, (1, 2), 9.5)), ("adversary", None)],
        *[("predictor", 1), ("wks", (1, (2,), math.inf)), ("predictor", 2), ("wks", (2, (), 7))],
    ]
    assert (game.turn, game.rounds) == (None, 3)


def test_a_copy_has_its_own_delayed_past():
    game = Game("wks", [1], adaptive=True, views=["adversary,delay=1"])
    other = game.copy()
    for player, point in ((game, 0), (other, 1)):
        for answer in (point, {0: point}) * 2:
            player.answer(answer)
    assert (game.view, other.view) == (Seen((0,)), Seen((1,)))


def test_views_as_text_and_as_tables_are_the_same():
    texts = ["rsp, delay = 1,lookahead=3", "adversary,sees=both", "spc,lookahead=0"]
    views = parse_views(texts, "composed")
    assert views == {"adversary": {"sees": "both"}, "rsp": {"lookahead": 3, "delay": 1}}
    assert parse_views(view_texts(views), "composed") == views == parse_views(views, "composed")


@pytest.mark.parametrize(
    ("views", "words"),
    [
        (["wks"], "as in wks,lookahead=2"),
        (7, "as in wks,lookahead=2"),
        (["wks,lookahead=1", "wks,lookahead=2"], "twice"),
        (["wsk,lookahead=1"], "did you mean 'wks'"),
        (["wks,delay=1"], "it takes lookahead"),
        (["wks,lookahead=-1"], "whole number"),
        ({"wks": {"lookahead": True}}, "whole number"),
        ({"wks": {"lookahead": 1.5}}, "whole number"),
        ({"wks": 2}, "must be a table"),
        (["wks,lookahead=100001"], "limit is 100,000"),
        (["spc,lookahead=1"], "has no spc seat"),
        (["predictor,lookahead=1"], "a parameter `truth`"),
        (["adversary,sees=all"], "servers, level or both"),
        (["adversary,sees=both"], "no player decides the level"),
        (["adversary,delay=1"], "oblivious"),
    ],
)
def test_a_view_that_makes_no_sense_is_refused(views, words):
    with pytest.raises(BadInput, match=words):
        Game("wks", [1], views=views)


@pytest.mark.parametrize("future", [{"views": ["wks,lookahead=1"]}, {"predictor": "truth"}])
def test_nobody_sees_ahead_of_an_adaptive_adversary(future):
    with pytest.raises(BadInput, match="must be oblivious"):
        Game("wks", [1], adaptive=True, **future)


def test_truth_has_a_limit_on_the_rounds(monkeypatch):
    with pytest.raises(LimitExceeded, match="10,000,000 rounds"):
        Game("wks", [1], rounds=10**7 + 1, predictor="truth")
    monkeypatch.setattr("wksgame.game.time_shifts.MAX_ROUNDS_WITH_TRUTH", 1)
    game = Game("wks", [1], predictor="truth")
    game.answer(0)
    with pytest.raises(LimitExceeded):
        game.answer(0)
