"""Checks that every shipped agent must pass."""

import ast

import pytest

import wksgame
from tests.support import ROOT
from wksgame import BadInput, LimitExceeded, check_agent, play
from wksgame.loading.catalogue import catalogue, shipped_class

LISTED = [
    entry
    for entry in catalogue()
    if entry["traits"] and not getattr(shipped_class(entry["name"]), "plays_trace", False)
]
SMALL_BOARDS_ONLY = [entry["name"] for entry in LISTED if "small boards" in entry["traits"]]
ANY_BOARD = [entry for entry in LISTED if entry["name"] not in SMALL_BOARDS_ONLY]
VARIANTS = [
    "uniform,lazy=true",
    "phases,rule=weights",
    "work-function,lambda=1",
    "follow,agent=phases",
    "follow,agent=predictive-marking",
]


@pytest.mark.parametrize("name", [entry["name"] for entry in ANY_BOARD] + VARIANTS)
def test_an_agent_passes_check_agent(name):
    assert sum(line.split()[0] == "ok" for line in check_agent(name).games) >= 6


@pytest.mark.parametrize("name", ["planner", "follow,agent=planner"])
def test_an_agent_passes_check_agent_with_lookahead(name):
    games = check_agent(name, views=["wks,lookahead=3", "spc,lookahead=3"]).games
    assert sum(line.split()[0] == "ok" for line in games) >= 6


@pytest.mark.parametrize("name", SMALL_BOARDS_ONLY)
def test_a_small_board_agent_plays_the_small_checks_and_skips_the_large(name):
    lines = [" ".join(line.split()) for line in check_agent(f"{name},effort=0.1").games]
    assert "ok one server" in lines
    # An adversary chooses its own number of points.
    assert name.startswith(("worst", "oblivious")) or lines[-1].startswith(
        "skipped a large universe"
    )


@pytest.mark.parametrize("entry", ANY_BOARD, ids=lambda entry: entry["name"])
def test_an_agents_traits_are_true_and_it_handles_huge_weights(entry):
    seats = (
        {"wks": "lru"} if entry["role"] == "adversary" else {"trace": [0, 1, 2, 3, 1, 4, 0] * 30}
    )
    if entry["role"] == "rsp":
        seats["spc"] = "budget"
    if is_predictor := entry["role"] == "predictor":
        seats["wks"] = "follow-predictions"
    seats[entry["role"]] = entry["name"]
    if "needs a predictor" in entry["traits"]:
        with pytest.raises(BadInput, match="give it a predictor"):
            play(weights=[1, 2, 4], **seats)
        seats["predictor"] = "reversed"
    if "uses lookahead" in entry["traits"]:
        seats["views"] = "wks,lookahead=3"
    results = [play(weights=[1, 2, 4], seed=seed, rounds=200, **seats) for seed in (1, 2)]
    outcomes = [result.predictions for result in results] if is_predictor else results
    assert (outcomes[0].digest != outcomes[1].digest) == ("randomized" in entry["traits"])
    assert (is_predictor and outcomes[0].uses_future) == ("uses the future" in entry["traits"])
    assert results[0].adaptive == ("adaptive" in entry["traits"])
    assert play(weights=["0.5", 10**400, 10**900], rounds=50, **seats).ratio.lower >= 1
    assert entry["summary"].endswith(".")


@pytest.mark.parametrize(
    "seat", [{"wks": "work-function"}, {"wks": "phases"}, {"spc": "pattern-work-function"}]
)
def test_an_agent_whose_tables_would_not_fit_refuses(seat):
    with pytest.raises(LimitExceeded, match="limit is"):
        play(adversary="random", points=10**6, weights=[1, 2, 4], **seat)


def test_agents_use_the_public_api_alone():
    imports = [
        node
        for path in (ROOT / "agents").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("wksgame")
    ]
    assert {node.module for node in imports} == {"wksgame"}
    assert {alias.name for node in imports for alias in node.names} <= set(wksgame.__all__)
