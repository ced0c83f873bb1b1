"""What stored matches score under each ranking, and what a later run does with them."""

from statistics import NormalDist

import pytest

from tests.support import LONG_SEED
from wksgame import BadInput, run_tournament

# The worked game of docs/game.md at twice its weights, and then three requests that cost nothing.
ROUNDS, COST, PATTERN_COST, OPTIMUM, MISSES, HEAVIEST = 8, 18, 12, 10, 5, 6
WORKED_GAME = {
    "seed": LONG_SEED,
    "weights": [2, HEAVIEST],
    "rounds": ROUNDS,
    "repeats": 2,
    "isolation": "task",
    "adversaries": ["repeat,prefix=0:2 1:0 2:1 1:0 0:1,loop=0:0"],
    "spc": ["lazy"],
}
# The score interval of a count of none ends at z squared, which the two repeats share.
UNSEEN_MOVES = NormalDist().inv_cdf(0.975) ** 2 / 2


def standings_by_ranking(folder, **changes):
    class Scripted:
        """It draws a number, so its intervals allow for luck although its repeats agree."""

        def __init__(self, rules, rng):
            rng.random()
            self.moves = iter([{1: 0}, {0: 1}, {0: 2}, {1: 1}, {0: 0}])

        def serve(self, point):
            return next(self.moves, {})

        def follow(self, point, level):
            return self.serve(point)

    scenario = WORKED_GAME | {"rsp": [Scripted], "wks": [Scripted]} | changes
    return {
        rank_by: run_tournament(scenario | {"rank_by": rank_by}, folder, jobs=1)
        for rank_by in ("ratio", "cost", "misses")
    }


@pytest.fixture(scope="module")
def whole_game(tmp_path_factory):
    return standings_by_ranking(tmp_path_factory.mktemp("whole"))


def contestants(standings):
    return {table.game: table.contestants[0] for table in standings.tables}


@pytest.mark.parametrize(
    ("rank_by", "game", "score"),
    [
        ("ratio", "composed", COST / OPTIMUM),
        ("ratio", "spc", PATTERN_COST / OPTIMUM),
        ("ratio", "rsp", COST / PATTERN_COST),
        ("ratio", "wks", COST / OPTIMUM),
        ("cost", "composed", COST / ROUNDS),
        ("cost", "spc", PATTERN_COST / ROUNDS),
        ("cost", "rsp", COST / ROUNDS),
        ("cost", "wks", COST / ROUNDS),
        ("misses", "composed", MISSES / ROUNDS),
        ("misses", "rsp", MISSES / ROUNDS),
        ("misses", "wks", MISSES / ROUNDS),
    ],
)
def test_each_ranking_scores_each_game_by_its_own_figure(whole_game, rank_by, game, score):
    contestant = contestants(whole_game[rank_by])[game]
    assert (contestant.mean.lower, contestant.mean.upper) == pytest.approx((score, score))
    assert contestant.miss_ratio == (None if game == "spc" else MISSES / ROUNDS)


def test_the_spc_game_is_not_ranked_by_misses(whole_game):
    assert contestants(whole_game["misses"]).keys() == {"composed", "rsp", "wks"}


@pytest.mark.parametrize(
    ("rank_by", "game", "one_move", "floor"),
    [
        ("ratio", "composed", HEAVIEST / OPTIMUM, 1),
        ("ratio", "wks", HEAVIEST / OPTIMUM, 1),
        ("ratio", "rsp", HEAVIEST / PATTERN_COST, 0),
        ("ratio", "spc", 0, 1),  # Nobody draws a number in this game.
        ("cost", "composed", HEAVIEST / ROUNDS, 0),
        ("cost", "rsp", HEAVIEST / ROUNDS, 0),
        ("misses", "wks", 1 / ROUNDS, 0),
    ],
)
def test_only_a_ratio_to_the_optimum_has_an_interval_that_ends_at_one(
    whole_game, rank_by, game, one_move, floor
):
    mean, margin = contestants(whole_game[rank_by])[game].mean, one_move * UNSEEN_MOVES
    assert mean.interval == pytest.approx((max(mean.upper - margin, floor), mean.upper + margin))


def test_no_interval_goes_below_zero_or_above_missing_every_request(tmp_path):
    # The first three requests all miss, and both the moves and the levels cost 10.
    found = standings_by_ranking(tmp_path, rounds=3, games=["rsp"], opt=False)
    assert {name: contestants(each)["rsp"].mean.interval for name, each in found.items()} == {
        "ratio": pytest.approx((0, 1 + HEAVIEST / 10 * UNSEEN_MOVES)),
        "cost": pytest.approx((0, 10 / 3 + HEAVIEST / 3 * UNSEEN_MOVES)),
        "misses": pytest.approx((1 - UNSEEN_MOVES / 3, 1)),
    }


def test_a_forfeit_is_not_scored_by_the_cheap_rounds_before_it(tmp_path):
    class Quits:
        def __init__(self, rules, rng):
            pass

        def serve(self, point):
            return {0: point} if point == 0 else {}

    scenario = WORKED_GAME | {"wks": ["cheapest", Quits], "games": ["wks"], "rank_by": "cost"}
    [table] = run_tournament(scenario | {"repeats": 1}, tmp_path, jobs=1).tables
    assert [(c.forfeits, c.mean and c.mean.upper, c.miss_ratio) for c in table.contestants] == [
        (0, OPTIMUM / ROUNDS, MISSES / ROUNDS),
        (1, None, None),
    ]


def test_what_was_skipped_is_tried_again_though_nothing_in_the_scenario_changed(tmp_path):
    (machine := tmp_path / "machine").write_text("busy")
    path = str(machine)

    class Fussy:
        def __init__(self, rules, rng):
            with open(path, "r+") as file:  # A file that it may write is none of its inputs.
                if file.read() == "busy":
                    raise BadInput("not now")

        def serve(self, point):
            return {0: point}

    scenario = {"seed": LONG_SEED, "weights": [1], "rounds": 4, "repeats": 1, "isolation": "task"}
    scenario |= {"adversaries": ["cycle"], "wks": [Fussy], "attack": {"effort": 1}}
    first = run_tournament(scenario, tmp_path / "out", jobs=1)
    assert (len(first.skipped), first.all_skipped, first.match_rows()) == (2, True, [])

    machine.write_text("free")
    second = run_tournament(scenario, tmp_path / "out", jobs=1)
    assert (second.skipped, second.all_skipped) == ([], False)
    assert [row["cost"] for row in second.match_rows()] == [4]
    assert second.tables[0].contestants[0].worst_found.found == 1


def test_only_the_last_scenarios_contestants_and_repeats_count_and_in_its_order(tmp_path):
    def run(wks, repeats):
        scenario = WORKED_GAME | {"games": ["wks"], "wks": wks, "repeats": repeats}
        standings = run_tournament(scenario, tmp_path, jobs=1)
        assert standings.complete_repeats == repeats
        return {(row["repeat"], row["wks"]): row for row in standings.match_rows()}

    first = run(["lru", "fifo"], 2)
    assert list(first) == [(1, "lru"), (1, "fifo"), (2, "lru"), (2, "fifo")]
    assert list(run(["fifo"], 1)) == [(1, "fifo")]
    last = run(["fifo", "lru"], 2)
    assert list(last) == [(1, "fifo"), (1, "lru"), (2, "fifo"), (2, "lru")]
    assert last == first  # Their thinking times too, so none was played again.


def test_the_time_for_a_move_is_that_of_the_contestants_seats(whole_game):
    standings = whole_game["cost"]
    for game, seats in (("composed", ["spc", "rsp"]), ("rsp", ["rsp"]), ("wks", ["wks"])):
        played = [row for row in standings.match_rows() if row["game"] == game]
        thinking = sum(row[f"time_{seat}_thinking"] for row in played for seat in seats)
        found = contestants(standings)[game].seconds_per_move
        assert found == pytest.approx(thinking / (2 * ROUNDS))
