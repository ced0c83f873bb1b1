import tracemalloc

import attrs
import pytest

from wksgame import Optimum, Rules, play
from wksgame.game.messages import Fault
from wksgame.game.score import Score
from wksgame.match.result import Result
from wksgame.match.structuring import structure
from wksgame.model.bound import Bound


@pytest.fixture(scope="module")
def result():
    return play(trace=[0, 1, 2], spc="lazy", rsp="recent", weights=[1, 10], seed=1)


def test_a_ratio_is_never_below_1_even_if_the_bracket_reaches_past_the_cost():
    assert Bound.to_optimum(12, Optimum(8, 24)) == Bound(1, 1.5)
    assert Bound.to_optimum(12, Optimum(4, 8)) == Bound(1.5, 3)


def test_there_is_no_ratio_if_a_cost_is_missing_or_the_optimum_is_0():
    assert Bound.to_optimum(0, Optimum(0, 0)) is None
    assert Bound.to_optimum(None, Optimum(1, 1)) is Bound.to_optimum(1, None) is None


@pytest.mark.parametrize(("game", "ratio"), [("composed", 6), ("wks", 6), ("spc", 2), ("rsp", 3)])
def test_each_game_has_its_own_score(result, game, ratio):
    scored = attrs.evolve(result, game=game, cost=30, pattern_cost=10, optimum=Optimum(5, 5))
    assert scored.ratio == Bound(ratio, ratio)
    assert scored.to_dict()["ratio"] == {"lower": ratio, "upper": ratio}
    assert scored.to_dict()["factors"]["rsp"] == {"lower": 3, "upper": 3}


def test_time_and_logs_are_no_part_of_the_game(result):
    logged = attrs.evolve(result, time={}, logs={"spc": "chatter"})
    assert logged == result
    assert "chatter" not in repr(logged) + logged.to_json()


def test_the_repr_has_no_notes_and_only_the_text_has_a_traceback(result):
    fault = Fault("rsp", "crash", 4, "raised KeyError\nTraceback")
    lost = attrs.evolve(result, cost=30, pattern_cost=10, optimum=Optimum(5, 5), fault=fault)
    assert repr(lost).endswith(
        "3 rounds, cost 30, pattern cost 10, ratio 6.000, rsp (recent) forfeits in round 4>"
    )
    assert "6.000  (cost / optimum)" in str(lost)
    assert str(lost).endswith("crash: raised KeyError\nTraceback")
    assert "crash: raised KeyError</td>" in lost._repr_html_()


@pytest.mark.parametrize("change", [{"cost": 1.5}, {"weights": ["1"]}])
def test_a_stored_cost_must_be_exact(result, change):
    assert structure(result.to_dict(), Result) == result
    with pytest.raises(TypeError, match="exact number"):
        structure(result.to_dict() | change, Result)


@pytest.mark.parametrize(("points", "moves"), [(100, 0), (1, 300)])
def test_a_score_does_not_grow_with_the_rounds_or_the_moves(points, moves):
    score = Score(Rules([1], 2))
    tracemalloc.start()
    for _ in range(2000):
        score.add([0] * points, [], [0] * moves)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 1_000_000
    assert (score.rounds, score.moves()) == (2000 * points, [2000 * moves // 3])
