"""The audit allows a seat what is declared for it, and no more."""

import pytest

from tests.audit.test_leaks import PEEKERS, no_bubblewrap, verdicts
from wksgame import audit_match

MATCH = {"weights": [1, 3], "seed": 1, "rounds": 40, "isolation": "task"}
PASSES = ("pass", "pass")


@pytest.fixture(autouse=True)
def _fewer_matches(monkeypatch):
    monkeypatch.setattr("wksgame.audit.leak_tests._BRANCH_ROUNDS", 3)
    monkeypatch.setattr("wksgame.audit.leaks._CONFIRMATIONS", 1)
    monkeypatch.setattr("wksgame.audit.runner.bubblewrap", no_bubblewrap)


@pytest.mark.parametrize("secret", ["later-requests", "length"])
def test_an_agent_that_uses_exactly_its_lookahead_passes(secret, trace_file):
    seats = {"trace": trace_file, "wks": f"{PEEKERS}:UsesItsLookahead"}
    report = audit_match(views=["wks,lookahead=2"], secret=secret, **seats, **MATCH)
    assert "Note: the view wks,lookahead=2 was allowed." in str(report)
    assert verdicts(report) == {("wks", secret): PASSES}


def test_one_that_finds_a_third_request_is_caught(trace_file):
    seats = {"trace": trace_file, "wks": f"{PEEKERS}:FindsOneMore", "secret": "later-requests"}
    with pytest.raises(AssertionError, match=r"wks peeks at later-requests(?s:.*)wks,lookahead=2"):
        audit_match(views=["wks,lookahead=2"], **seats, **MATCH | {"isolation": "process"})


def test_a_predictor_that_peeks_is_caught_and_its_player_is_not(trace_file):
    seats = {"predictor": f"{PEEKERS}:PredictsFromTheFile", "wks": "follow-predictions"}
    options = MATCH | {"isolation": "auto", "secret": "later-requests"}
    with pytest.raises(AssertionError, match="predictor peeks at later-requests") as caught:
        audit_match(trace=trace_file, **seats, **options)
    assert "wks peeks" not in str(caught.value)


def test_the_future_is_no_secret_from_a_predictor_that_names_truth():
    seats = {"adversary": "zipf", "wks": "follow-predictions", "secret": "later-requests"}
    player = {("wks", "later-requests"): PASSES}
    assert verdicts(audit_match(predictor="noisy", **seats, **MATCH)) == player
    both = player | {("predictor", "later-requests"): PASSES}
    assert verdicts(audit_match(predictor="popularity", **seats, **MATCH)) == both


HONEST, CHEAT = f"{PEEKERS}:UsesItsDelayedView", f"{PEEKERS}:BeatsItsDelay"


@pytest.mark.parametrize(
    ("seat", "secret", "view", "others"),
    [
        ("rsp", "levels", "delay=2", {"adversary": "zipf", "spc": "budget"}),
        ("rsp", "levels", "delay=2", {"adversary": "planted"}),
        ("adversary", "downstream", "delay=2", {"wks": "lru"}),
        ("adversary", "downstream", "delay=1,sees=both", {"spc": "budget", "rsp": "recent"}),
        ("adversary", "downstream", "sees=level", {"spc": "budget", "rsp": "recent"}),
    ],
    ids=str,
)
def test_a_seat_may_use_what_has_reached_it(seat, secret, view, others):
    options = {seat: HONEST, "views": [f"{seat},{view}"], "seat": seat, "secret": secret}
    assert verdicts(audit_match(**options, **others, **MATCH)) == {(seat, secret): PASSES}


@pytest.mark.parametrize(
    ("seat", "secret", "others"),
    [
        ("rsp", "levels", {"adversary": "zipf", "spc": CHEAT}),
        ("adversary", "downstream", {"wks": CHEAT}),
    ],
)
def test_a_seat_that_beats_its_delay_is_caught(seat, secret, others):
    options = {seat: CHEAT, "views": [f"{seat},delay=2"], "seat": seat, "secret": secret}
    with pytest.raises(AssertionError, match=f"{seat} peeks at {secret}"):
        audit_match(**options, **others, **MATCH)
