"""Attacks on agents that have a predictor or a declared view."""

import json
import shlex

import pytest

from tests.support import AGENTS, Plain, call_cli
from wksgame import BadInput, attack, view

OPTIONS = {"weights": [1, 1], "effort": 0.4, "seed": 1}


def test_the_witness_of_a_wrong_predictor_plays_as_found():
    seats = {"wks": "follow-predictions", **OPTIONS}
    assert attack(predictor="noisy,sigma=0", **seats).found == pytest.approx(1, abs=0.01)
    found = attack(predictor="reversed", **seats)
    assert (found.unbounded, found.uses_future, found.value) == (True, True, None)
    assert "(uses the future)" in str(found)
    played = json.loads(call_cli(*shlex.split(found.command)[1:], "--json").stdout)
    assert played["ratio"]["lower"] > 100
    assert view(found).result.predictions.uses_future


def test_with_lookahead_the_figure_is_a_lower_bound_that_its_command_reproduces():
    found = attack(
        wks=f"{AGENTS}/attacked.py:LooksAhead",
        views=["wks,lookahead=1"],
        isolation="task",
        **OPTIONS,
    )
    assert (found.upper, found.views) == (None, {"wks": {"lookahead": 1}})
    assert found.found > 1.3
    played = json.loads(call_cli(*shlex.split(found.command)[1:], "--json").stdout)
    assert played["ratio"]["lower"] == pytest.approx(found.found, rel=0.02)


def test_the_agent_hears_the_true_next_requests_in_every_round_that_counts():
    class Checks(Plain):
        promised = ()

        def serve(self, point, ahead):
            assert self.promised in ((), (point, *ahead[:2]))
            assert len(ahead) == 3
            self.promised = ahead
            return {point % 2: point}

    assert attack(wks=Checks, views=["wks,lookahead=3"], **OPTIONS).fault is None


def test_a_forfeit_keeps_the_requests_that_the_agent_had_heard_of():
    class Panics(Plain):
        def serve(self, point, ahead):
            assert ahead != (2, 2)
            return {0: point}

    found = attack(wks=Panics, views=["wks,lookahead=2"], **OPTIONS)
    assert found.prefix[found.fault.round :][:2] == [2, 2]


def test_a_predictors_fault_is_no_forfeit_of_the_player():
    class Tires(Plain):
        def predict(self, point):
            return 1 / point

    with pytest.raises(BadInput, match="the predictor forfeits"):
        attack(wks="follow-predictions", predictor=Tires, **OPTIONS)


def test_a_predictor_in_a_process_may_say_never(tmp_path):
    assert call_cli("new", "predictor", tmp_path / "mine.py").returncode == 0
    found = attack(
        wks="follow-predictions", predictor=tmp_path / "mine.py", **OPTIONS | {"effort": 1}
    )
    assert (found.fault, found.uses_future, found.value) == (None, False, 2)


def test_the_adversary_of_an_attack_takes_no_view():
    with pytest.raises(BadInput, match="takes no view"):
        attack(wks="lru", views=["adversary,delay=1"], **OPTIONS)
