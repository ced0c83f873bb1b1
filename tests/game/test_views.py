"""One table says who sees what, and every part of the harness follows from it."""

import importlib.util
import json
import re

import pytest

from tests.support import Plain, require
from wksgame import Game, Seen, pettingzoo_env, play, view
from wksgame.game.stepping import window_of
from wksgame.game.views import GAMES, PlayerView, RspView, Window
from wksgame.hosts import wire
from wksgame.hosts.human.seats import QUESTIONERS


@pytest.mark.parametrize(
    ("window", "typed", "argument", "line"),
    [
        (Window("wks", 1, {"point": [3]}), PlayerView(3), 3, '"request","point":3'),
        (Window("spc", 1, {"point": [3]}), PlayerView(3), 3, '"request","point":3'),
        (
            Window("rsp", 1, {"point": [3], "level": [1]}),
            RspView(3, level=1),
            (3, 1),
            '"request","point":3,"level":1',
        ),
        (Window("adversary", 1, {}), Seen(), None, '"next"'),
        (Window("adversary", 1, {"level": [None]}), Seen(), Seen(), '"next","level":null'),
        (
            Window("adversary", 1, {"servers": [(None, 2)]}),
            *[Seen((None, 2))] * 2,
            '"next","servers":[null,2]',
        ),
    ],
)
def test_a_view_has_its_roles_type_and_crosses_the_wire_whole(window, typed, argument, line):
    assert (window.views(), list(window.arguments())) == ([typed], [argument])
    [sent] = wire.view_lines(window)
    assert sent == b'{"type":%b}\n' % line.encode()
    assert wire.parse_view(window.role, sent) == window


class Echo(Plain):
    def request(self, seen):
        return seen.level or 0


def test_a_change_to_the_table_reaches_every_part(monkeypatch):
    """Here the adversary of the composed game hears the levels in place of the servers."""
    seat = GAMES["composed"]["adversary"]._replace(hears=("level",))
    monkeypatch.setitem(GAMES["composed"], "adversary", seat)

    game = Game("composed", [1, 10], adaptive=True)
    for answer in (0, 2, {0: 0}):
        game.answer(answer)
    assert game.view == Seen(level=2)
    assert list(wire.view_lines(window_of(game))) == [b'{"type":"next","level":2}\n']

    told = " ".join(QUESTIONERS["adversary"]("composed", game.rules, seat).introduction().split())
    assert "a level, which you see" in told
    assert "where the player's servers stand" not in told

    result = play(adversary=Echo, spc="lazy", rsp="recent", weights=[1, 10], rounds=2)
    assert [row["point"] for row in result.round_rows()] == [0, 2]
    data = json.loads(re.search('id="match">(.*?)</script>', view(result).html)[1])
    shown = data["views"]["adversary"]
    assert (shown["levels"], shown["servers"]) == (True, False)

    require(importlib.util.find_spec("pettingzoo"), "PettingZoo")
    environment = pettingzoo_env(game="composed", weights=[1, 10], adaptive=True)
    assert environment.observation_space("adversary")["observation"].nvec.tolist() == [4]
