import numpy as np
import pytest
from scipy import stats

from wksgame.model.intervals import estimate, largest_mean
from wksgame.tournament.standings import TOO_CLOSE, _Cell, _Grid
from wksgame.tournament.store import StoredScore


def exact(values):
    return np.column_stack([values, values]).astype(float)


def table_of(scores):
    """From `{(contestant, adversary): scores}`, where "F" is a forfeit and "A" the adversary's."""
    cells = {}
    for key, values in scores.items():
        cell = cells[key] = _Cell(len(values))
        cell.scores = exact([np.nan if isinstance(value, str) else value for value in values])
        cell.forfeited[:] = [isinstance(value, str) and value == "F" for value in values]
        cell.adversary_forfeits = sum(isinstance(value, str) and value == "A" for value in values)
    return _Grid(cells).table("wks", "1,2")


def test_one_sample_gives_students_interval():
    values = [1.2, 1.9, 1.4, 1.1, 1.6]
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert estimate([exact(values)]).interval == pytest.approx(tuple(expected))
    assert estimate([exact([1.0])]).interval is None


def test_intervals_cover_the_truth_95_times_in_100():
    rng, means, trials = np.random.default_rng(1), [1.5, 3.0, 3.05], 1500
    covered = np.zeros(2)
    for _ in range(trials):
        # Skewed and of unequal spread, as ratios are.
        samples = [exact(1 + rng.gamma(8, (mean - 1) / 8, 15)) for mean in means]
        found = estimate(samples).interval, largest_mean(samples).interval
        covered += [
            low <= truth <= high
            for (low, high), truth in zip(found, (np.mean(means), 3.05), strict=True)
        ]
    assert 0.93 < covered[0] / trials < 0.97
    assert covered[1] / trials > 0.94


def test_equal_contestants_are_rarely_told_apart_however_many_they_are():
    rng = np.random.default_rng(2)
    tables = [table_of({(c, "x"): rng.normal(3, 0.2, 10) for c in "abcdef"}) for _ in range(300)]
    assert np.mean([any(c.winner for c in table.comparisons) for table in tables]) < 0.07


def test_pairing_shows_a_small_steady_lead():
    luck = np.array([1, 5, 2, 9, 4, 7])
    table = table_of({("a", "x"): luck + 0.1, ("b", "x"): luck, ("c", "x"): luck[::-1] + 0.2})
    assert [(c.first, c.second, c.verdict) for c in table.comparisons] == [
        ("b", "a", "better"),
        ("b", "c", TOO_CLOSE),
        ("a", "c", TOO_CLOSE),
    ]
    assert table.rivals == ["c"]


def test_neither_a_forfeit_nor_a_skip_improves_a_rank():
    table = table_of(
        {
            ("quitter", "easy"): [1, 1],
            ("quitter", "hard"): [1, "F"],
            ("dodger", "easy"): [1, 1],
            ("steady", "easy"): [2, 2],
            ("steady", "hard"): [5, 9],
        }
    )
    assert [(c.name, c.rank) for c in table.contestants] == [
        ("steady", 1),
        ("quitter", 2),
        ("dodger", None),
    ]
    assert table.contestants[1].mean.upper == (1 + (1 + 9) / 2) / 2
    assert (table.contestants[0].worst.upper, table.contestants[0].worst_adversary) == (7, "hard")
    assert [adversary.name for adversary in table.adversaries] == ["hard", "easy"]


def test_an_adversarys_forfeit_costs_no_contestant():
    table = table_of({("a", "x"): [2, "A", 2], ("b", "x"): [2, 50, 2]})
    assert [(c.rank, c.forfeits, c.mean.upper) for c in table.contestants] == [(1, 0, 2)] * 2
    assert table.adversaries[0].forfeits == 1


def test_a_bracket_stays_a_range():
    found = estimate([np.array([[1.0, 2.0], [1.0, 2.0]])])
    assert (found.lower, found.upper, found.interval) == (1, 2, (1, 2))


def test_several_samples_give_welchs_interval():
    first, second = np.array([1.2, 1.9, 1.4]), np.array([7, 3, 9, 4, 4.5])
    # The sum of two means is the difference between the first and the negated second.
    low, high = stats.ttest_ind(first, -second, equal_var=False).confidence_interval()
    assert estimate([exact(first), exact(second)]).interval == pytest.approx((low / 2, high / 2))
    assert estimate([exact(first), exact([1])]).interval is None
    assert estimate([exact([])]) is largest_mean([exact([])]) is None


def test_each_end_of_a_bracket_has_its_own_margin():
    lows, highs = [1, 2], [3, 9]
    found = estimate([np.column_stack([lows, highs]).astype(float)])
    low, high = (stats.ttest_1samp(ends, 0).confidence_interval() for ends in (lows, highs))
    assert found.interval == pytest.approx((low.low, high.high))


def test_the_worst_is_corrected_for_having_been_chosen():
    samples = [[1.2, 1.9, 1.4], [5, 5.1, 5.2], [1, 4, 7]]
    each = [stats.ttest_1samp(s, 0).confidence_interval(1 - 0.05 / 3) for s in samples]
    found = largest_mean([exact(sample) for sample in samples])
    assert (found.upper, *found.interval) == pytest.approx((5.1, each[1].low, each[2].high))
    assert largest_mean([exact([1, 2]), exact([3])]).interval is None


def bracketed(brackets, adaptive=False):
    cells = {}
    for name, ends in brackets.items():
        cell = cells[name, "x"] = _Cell(3)
        cell.scores[:], cell.adaptive = ends, adaptive
    return _Grid(cells).table("wks", "1,2")


def test_overlapping_brackets_decide_only_if_they_share_their_optimum():
    brackets = {"a": (2, 3), "b": (2.5, 3.75)}
    [shared] = bracketed(brackets).comparisons
    assert (shared.winner, shared.difference.interval) == ("a", (-0.75, -0.5))
    [separate] = bracketed(brackets, adaptive=True).comparisons
    assert (separate.winner, separate.difference.interval) == (None, (-1.75, 0.5))


def test_rank_follows_the_upper_end():
    table = bracketed({"wide": (1, 9), "narrow": (2, 3)})
    assert [contestant.name for contestant in table.contestants] == ["narrow", "wide"]


def test_a_difference_of_exactly_nothing_has_no_winner():
    table = table_of({("a", "x"): [1, 2], ("b", "x"): [1, 2]})
    assert [(c.winner, c.verdict) for c in table.comparisons] == [(None, TOO_CLOSE)]
    assert (table.leader.name, table.rivals) == ("a", ["b"])


def test_comparisons_are_corrected_for_their_number():
    scores = {"a": [1, 2, 4], "b": [3, 3, 7], "c": [9, 9, 9]}
    first, *_ = table_of({(name, "x"): each for name, each in scores.items()}).comparisons
    expected = stats.ttest_rel(scores["a"], scores["b"]).confidence_interval(1 - 0.05 / 3)
    assert first.difference.interval == pytest.approx(tuple(expected))


def test_fewer_forfeits_win_and_only_forfeits_give_no_score():
    table = table_of({("a", "x"): ["F", "F"], ("b", "x"): [1, "F"], ("c", "x"): [5, 7]})
    assert [(c.name, c.forfeits, c.mean and c.mean.upper) for c in table.contestants] == [
        ("c", 0, 6),
        ("b", 1, 4),
        ("a", 2, None),
    ]
    assert [(c.winner, c.verdict) for c in table.comparisons] == [
        (name, "fewer forfeits") for name in "ccb"
    ]
    assert table.adversaries[0].forced.upper == (3 + 7) / 2
    assert table_of({("a", "x"): ["F", "F"]}).leader is None


def test_an_unranked_contestant_is_no_rival_and_can_be_the_better():
    table = table_of({("a", "x"): [3, 3], ("a", "y"): [4, 4], ("b", "x"): [2, 2]})
    assert [(c.first, c.winner, c.verdict) for c in table.comparisons] == [("a", "b", "better")]
    assert table.rivals == []
    assert [(a.name, a.forced.upper) for a in table.adversaries] == [("y", 4), ("x", 3)]


def test_stored_matches_add_up_in_their_cell():
    cell = _Cell(4)
    for repeat, forfeited_by, ends in (
        (3, None, (2, 1e200)),
        (1, "adversary", (None, None)),
        (2, "wks", (None, None)),
        (4, "adversary", (None, None)),
    ):
        cell.add(StoredScore("key", repeat, forfeited_by, repeat == 1, *ends, 10, 0.5))
    assert cell.scores[2].tolist() == [2, 1e150]
    assert np.isnan(cell.scores[[0, 1, 3]]).all()
    assert cell.forfeited.tolist() == [False, True, False, False]
    assert (cell.adversary_forfeits, cell.adaptive, cell.rounds, cell.thinking) == (2, True, 40, 2)


def test_one_repeat_or_no_score_decides_nothing():
    for scores in ([1], ["A"]):
        [comparison] = table_of({("a", "x"): scores, ("b", "x"): [9]}).comparisons
        assert (comparison.winner, comparison.verdict) == (None, TOO_CLOSE)
