"""What decides a match's seed, and what decides whether its result may be reused."""

import pytest

from wksgame.tournament.scenario.reading import load_scenario
from wksgame.tournament.scenario.schedule import pairing_groups_of
from wksgame.tournament.staleness.input_hasher import InputHasher
from wksgame.tournament.staleness.tracker import StalenessTracker
from wksgame.tournament.store.results import writing

BASE = {"weights": [[1, 2], [1, 3]], "adversaries": ["zipf", "cycle"], "wks": ["lru", "fifo"]}


def pairing_groups(seed="1", **changes):
    return pairing_groups_of(load_scenario(BASE | changes), seed)


@pytest.fixture
def keys(tmp_path):
    """Stores the scenario with some changes, and returns the keys that its pairings get."""

    hasher = InputHasher(tmp_path, tmp_path)

    def adopt(seed="1", **changes):
        with writing(tmp_path) as store:
            tracker = StalenessTracker(load_scenario(BASE | changes), store, hasher)
            pairings = [
                tracker.assign_key(each)
                for group in pairing_groups(seed, **changes)
                for each in group
            ]
            store.set_current(pairings, [], tracker.manifests, {})
        return {pairing.key for pairing in pairings}

    return adopt


def test_a_pairing_group_shares_a_seed_in_each_repeat_and_nothing_else_does():
    seeds = [
        {pairing.config(repeat).seed for pairing in group}
        for seed in ("1", "2")
        for group in pairing_groups(seed)
        for repeat in (1, 2, 3)
    ]
    assert [len(shared) for shared in seeds] == [1] * 24
    assert len(set.union(*seeds)) == 24


def test_every_contestant_meets_every_adversary_at_every_list_of_weights(keys):
    found = pairing_groups(spc=["lazy"], rsp=["recent"], games=["composed", "wks"], wks=["lru"])
    assert [[(p.weights, p.adversary, p.contestant) for p in group] for group in found] == [
        [(weights, adversary, "lazy + recent"), (weights, adversary, "lru")]
        for weights in ("1,2", "1,3")
        for adversary in ("zipf", "cycle")
    ]
    assert len(keys()) == 8


@pytest.mark.parametrize(("rounds", "expected"), [({}, [1000, None]), ({"rounds": 7}, [7, 7])])
def test_a_trace_plays_to_its_end_unless_told_otherwise(rounds, expected, trace_file):
    adversaries = ["zipf,points=9", {"agent": "trace", "file": str(trace_file)}]
    configs = [
        group[0].config(1) for group in pairing_groups(adversaries=adversaries, **rounds)[:2]
    ]
    assert [config.rounds for config in configs] == expected
    assert [config.points for config in configs] == [9, None]


@pytest.mark.parametrize(
    "change",
    [
        {"seed": "2"},
        {"rounds": 999},
        {"isolation": "process"},
        {"memory": 99},
        *({"time": {clock: 3}} for clock in ("move", "bank", "startup")),
    ],
    ids=str,
)
def test_no_result_is_reused_after_a_change_of_the_rules(change, keys):
    assert keys(**change).isdisjoint(keys())


def test_more_repeats_or_contestants_keep_every_result(keys):
    assert keys(repeats=99, wks=["balance", "lru", "fifo"]) > keys()
