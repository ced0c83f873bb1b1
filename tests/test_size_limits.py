"""Oversized input is refused in a sentence, before the work that would make it slow."""

import pytest

from tests.support import call_cli
from wksgame import LimitExceeded, attack, play, solve
from wksgame.model import labels, rules
from wksgame.tournament.scenario import reading


def sweep(count):
    return {"entry": "zipf", "sweep": {"alpha": list(range(count))}}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"weights": ["7x1000000"] * 399}, "10,000,000 servers in all the lists"),
        ({"wks": [sweep(6000)] * 2}, "wks: .* limit of 10,000 agents"),
        ({"spc": [sweep(400)], "rsp": [sweep(400)]}, "100,000 pairings.* = 160,801"),
        ({"adversaries": [sweep(5001)], "weights": [[w] for w in range(1, 21)]}, "= 100,020"),
        ({"adversaries": [sweep(101)], "weights": ["1x1000000"]}, "have 101,000,000"),
    ],
)
def test_a_scenario_is_refused_before_its_sweeps_are_expanded(changes, words, monkeypatch):
    monkeypatch.delattr(reading, "parse_entries")
    scenario = {"weights": [1, 2], "adversaries": ["zipf"], "wks": ["lru"]}
    with pytest.raises(LimitExceeded, match=words):
        reading.load_scenario(scenario | changes)


def test_repeats_must_fit_the_store():
    scenario = {"weights": [1, 2], "adversaries": ["zipf"], "wks": ["lru"], "repeats": 1 << 63}
    with pytest.raises(LimitExceeded, match="repeats: the limit"):
        reading.load_scenario(scenario)


def test_a_million_equal_weights_are_not_parsed_one_by_one(monkeypatch):
    parse, parsed = rules._parse_weight, []
    monkeypatch.setattr(rules, "_parse_weight", lambda each: parsed.append(each) or parse(each))
    with pytest.raises(LimitExceeded, match="placements"):
        solve("spc", "1x1000000")
    assert len(parsed) < 10


def test_an_attack_refuses_weights_whose_ratio_is_no_float():
    with pytest.raises(LimitExceeded, match="factor of at most"):
        attack(wks="lru", weights="1,1e400")


@pytest.mark.parametrize(
    ("text", "ending"),
    [
        ("x" * (2 << 20), "line 1: longer than the limit of 1,048,576 characters."),
        ('{"format": "wksgame-certificate"}', "a line has no field 'version'."),
        ("[1]", "a line has the wrong form."),
    ],
    ids=["long", "incomplete", "list"],
)
def test_verify_objects_in_a_sentence(text, ending, tmp_path):
    (tmp_path / "proof").write_text(text)
    assert " ".join(call_cli("verify", tmp_path / "proof").stdout.split()).endswith(ending)


def test_only_choosing_labels_limits_the_servers_of_a_game_with_levels():
    options = {"spc": "lazy", "adversary": "random", "weights": "1x10001", "rounds": 2}
    assert play(**options).rounds == 2
    with pytest.raises(LimitExceeded, match="limit of 10,000 servers"):
        play(rsp="uniform", **options)


def test_levels_that_need_no_help_take_no_search(monkeypatch):
    search, searches = labels._candidate_slots, []
    monkeypatch.setattr(labels, "_candidate_slots", lambda *a: searches.append(1) or search(*a))
    pattern = labels.FeasibleLabels(3000)
    pattern.push(7, 3000)
    found = [pattern.candidates(level, [0] * (3000 - level)) for level in (1, 2, 3000)]
    assert (found, len(searches)) == ([{7}, None, None], 1)
