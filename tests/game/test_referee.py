import copy

import pytest

from wksgame import Rules
from wksgame.game.messages import Ready
from wksgame.game.referee import Referee


def asked_for(requests, game="wks", observers=()):
    referee = Referee(game, Rules([1, 10], 3), 10, Ready(), observers)
    referee.views(len(requests))
    referee.judge(requests)
    return referee


@pytest.mark.parametrize(
    ("game", "answers"), [("wks", []), ("wks", [((0, 0),)]), ("spc", []), ("spc", [2])]
)
def test_a_round_without_an_answer_is_a_forfeit_and_is_not_scored(game, answers):
    referee = asked_for([0, 1], game)
    referee.judge(answers)
    assert (referee.turn, referee.score.rounds) == (None, len(answers))
    assert (referee.fault.seat, referee.fault.kind) == (game, "protocol")
    assert referee.fault.round == len(answers) + 1


def test_answers_that_nobody_asked_for_are_refused():
    with pytest.raises(ValueError, match="did not ask"):
        asked_for([0]).judge([((0, 0),), ()])
    with pytest.raises(ValueError, match="did not ask"):
        asked_for([3]).judge([])  # An unknown point has ended this one.


def test_a_copy_tells_no_observer():
    heard = []
    referee = asked_for([0], observers=[lambda *window: heard.append(window)])
    copy.deepcopy(referee).judge([((1, 0),)])
    referee.judge([((0, 0),)])
    assert heard == [([0], [], [((0, 0),)])]
    assert referee.score.moves() == [1, 0]
