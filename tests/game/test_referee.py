import copy
import itertools
import random

import pytest

from wksgame import BadInput, Request, Rules
from wksgame.game.messages import Played
from wksgame.game.referee import Referee
from wksgame.game.views import SEATS, seats_of


def referee_of(game, rules, rounds, observers=(), reveals=None):
    return Referee(rules, rounds, seats_of(game, {}), reveals, observers)


def after_requests(requests, game="wks", observers=()):
    referee = referee_of(game, Rules([1, 10], 3), 10, observers)
    referee.window(len(requests))
    referee.judge(requests)
    return referee


@pytest.mark.parametrize(
    ("game", "answers"), [("wks", []), ("wks", [((0, 0),)]), ("spc", []), ("spc", [2])]
)
def test_a_round_without_an_answer_is_a_forfeit_and_is_not_scored(game, answers):
    referee = after_requests([0, 1], game)
    referee.judge(answers)
    assert (referee.turn, referee.score.rounds) == (None, len(answers))
    assert (referee.fault.seat, referee.fault.kind) == (game, "protocol")
    assert referee.fault.round == len(answers) + 1


def test_answers_that_nobody_asked_for_are_refused():
    with pytest.raises(ValueError, match="did not ask"):
        after_requests([0]).judge([((0, 0),), ()])
    with pytest.raises(ValueError, match="did not ask"):
        after_requests([3]).judge([])  # An unknown point has ended this match.


def test_a_copy_tells_no_observer():
    observed = []
    referee = after_requests([0], observers=[observed.append])
    copy.deepcopy(referee).judge([((1, 0),)])
    referee.judge([((0, 0),)])
    assert observed == [Played([0], [], [((0, 0),)], [])]
    assert referee.score.moves() == [1, 0]


def by_the_definitions(game, rounds):
    """By brute force: the legal rounds' moves and intervals, and the first seat at fault."""
    servers, labellings = [None, None], set()
    moved, intervals = [0, 0], [0, 0]
    for number, (point, level, moves) in enumerate(rounds, 1):
        every = (each for each in itertools.product(range(3), repeat=2) if point in each)
        kept = {labelling[max(level, 0) :] for labelling in labellings} if number > 1 else {()}
        labellings = {each for each in every if each[max(level, 0) :] in kept}
        after = [dict(moves).get(server, at) for server, at in enumerate(servers)]
        if not 0 <= point < 3:
            culprit = "adversary"
        elif game != "wks" and not (0 <= level <= 2 and labellings):
            culprit = "adversary" if game == "rsp" else "spc"
        elif game != "spc" and not (
            point in after and all(s in (0, 1) and p in (0, 1, 2) for s, p in moves)
        ):
            culprit = SEATS[game][-1]
        else:
            for server in (0, 1):
                moved[server] += game != "spc" and after[server] != servers[server]
                intervals[server] += game != "wks" and level > server
            servers = after
            continue
        return moved, intervals, (culprit, number)
    return moved, intervals, None


def mostly_legal_round(rng, is_first):
    def usually(value):
        return value if rng.random() < 0.97 else rng.choice([-1, 0, 1, 2, 3])

    point, server = rng.randrange(3), rng.randrange(2)
    moves = {usually(server): usually(point)}
    if rng.random() < 0.4:
        moves[1 - server] = usually(rng.randrange(3))
    level = 2 if is_first else rng.choice([0, 1, 1, 2])
    return usually(point), usually(level), tuple(sorted(moves.items())) * (rng.random() < 0.9)


@pytest.mark.parametrize("game", SEATS)
def test_any_answers_in_any_windows_are_judged_as_the_definitions_say(game):
    rng, endings = random.Random(game), set()
    for _ in range(400):
        rounds = [mostly_legal_round(rng, at == 0) for at in range(rng.randrange(1, 12))]
        observed = []
        observer = lambda played: observed.extend(played.points)  # noqa: B023, E731
        referee = referee_of(game, Rules([1, 10], 3), len(rounds), [observer], reveals=True)
        while seat := referee.turn:
            views = referee.window(rng.randrange(1, 6)).arguments()
            window = rounds[referee.score.rounds :][: len(views)]
            told = {"adversary": lambda p, level: None, "rsp": lambda *both: both}
            assert views == [told.get(seat, lambda p, _: p)(p, level) for p, level, _ in window]
            answer = {"adversary": lambda r: Request(*r[:2]), "spc": lambda r: r[1]}
            referee.judge([*map(answer.get(seat, lambda r: r[2]), window)])
        fault, score = referee.fault, referee.score
        ending = fault and (fault.seat, fault.round)
        assert (score.moves(), score.pattern_moves(), ending) == by_the_definitions(game, rounds)
        assert observed == [point for point, *_ in rounds[: fault and fault.round - 1]]
        endings.add(fault and fault.seat)
    assert endings == {None, *SEATS[game]}


@pytest.mark.parametrize(
    ("moves", "words"),
    [
        (((2, 0),), "unknown server 2: the servers are 0..1"),
        (((0, 3),), "unknown point 3: the points are 0..2"),
    ],
)
def test_a_fault_names_the_legal_range(moves, words):
    referee = after_requests([0])
    referee.judge([moves])
    assert referee.fault.message == words


def test_only_the_rsp_game_needs_an_adversary_that_reveals():
    assert referee_of("wks", Rules([1], 2), 1, reveals=False).turn == "adversary"
    with pytest.raises(BadInput, match="reveals levels"):
        referee_of("rsp", Rules([1], 2), 1, reveals=False)


def test_a_point_is_uncovered_once_the_last_of_its_servers_has_left():
    referee = referee_of("wks", Rules("1x3", 2), 9)
    referee.window(4)
    referee.judge([0] * 4)
    referee.judge([((0, 0), (1, 0), (2, 0)), ((0, 1),), ((1, 1),), ((2, 1),)])
    assert referee.fault.round == 4


def test_a_limit_names_the_round_that_passed_it(monkeypatch):
    monkeypatch.setattr("wksgame.model.help_set_families.MAX_FAMILY", 1)
    referee = after_requests([0, 0, 1], "spc")
    referee.judge([2, 0, 0])
    assert (str(referee.refusal)[:8], referee.fault, referee.score.rounds) == ("round 3:", None, 2)
