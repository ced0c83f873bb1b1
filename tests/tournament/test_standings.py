"""Confidence intervals, ranks and verdicts, and the text that shows them."""

import itertools
import json

import attrs
import numpy as np
import pytest
import scipy  # It loads `scipy.stats` on first use, so not in every worker.

from tests.benchmarks.coverage import coverage, false_wins, real_scores
from wksgame.model.confidence import Confidence, Sample, counts_differ, estimate, largest_mean
from wksgame.tournament.standings.comparisons import PairedTest
from wksgame.tournament.standings.leaderboards import TOO_CLOSE, StandingsData
from wksgame.tournament.standings.ranking import PairingScores, ScoreTable
from wksgame.tournament.standings.standings import Standings
from wksgame.tournament.standings.wording import standings_text, verdict
from wksgame.tournament.store.results import StoredScore

DEFAULT_CONFIDENCE = Confidence()


def exact(values, jump=0):
    """A sample in which the lower and upper end of each score are equal."""
    return Sample(np.column_stack([values, values]).astype(float), jump)


def table_of(scores, weights="1,2", rounds=100, margin=None):
    """The leaderboard of `{(contestant, adversary): scores}`.

    In place of a score, "F" is a forfeit by the contestant and "A" a forfeit by the adversary.
    """
    cells = {}
    for key, values in scores.items():
        cell = cells[key] = PairingScores(len(values))
        cell.scores = exact(
            [np.nan if isinstance(value, str) else value for value in values]
        ).scores
        cell.forfeited[:] = [isinstance(value, str) and value == "F" for value in values]
        cell.adversary_forfeits = sum(isinstance(value, str) and value == "A" for value in values)
        cell.most_rounds = rounds
    return ScoreTable("wks", weights, cells, margin).table()


def test_a_symmetric_sample_gives_students_interval():
    values = [1.2, 1.9, 1.5, 1.1, 1.8]
    expected = scipy.stats.ttest_1samp(values, 0).confidence_interval()
    assert estimate([exact(values)], DEFAULT_CONFIDENCE).interval == pytest.approx(tuple(expected))
    assert estimate([exact([1.0])], DEFAULT_CONFIDENCE).interval is None


def test_unseen_heavy_moves_widen_the_interval_like_a_poisson_count_of_zero():
    found = estimate([exact([1] * 10, jump=5)], Confidence(floor=1))
    assert found.interval == pytest.approx((1, 1 + 5 * scipy.stats.norm.ppf(0.975) ** 2 / 10))
    assert table_of({("a", "x"): [2.3, 3.0]}).leader.mean.interval[0] == 1


def test_intervals_cover_the_truth_95_times_in_100():
    rng, means, trials = np.random.default_rng(1), [1.5, 3.0, 3.05], 600
    covered = np.zeros(2)
    for _ in range(trials):
        # Skewed and of unequal spread, as ratios are.
        samples = [exact(1 + rng.gamma(8, (mean - 1) / 8, 15)) for mean in means]
        found = (
            estimate(samples, DEFAULT_CONFIDENCE).interval,
            largest_mean(samples, DEFAULT_CONFIDENCE).interval,
        )
        covered += [
            low <= truth <= high
            for (low, high), truth in zip(found, (np.mean(means), 3.05), strict=True)
        ]
    assert 0.94 < covered[0] / trials < 0.98
    assert covered[1] / trials > 0.94


@pytest.mark.parametrize("weights", ["1,10000", "1,300"])
def test_intervals_cover_the_truth_on_real_matches_with_rare_heavy_moves(weights):
    scores = real_scores(
        "harmonic", "cycle", weights, 100, rounds=1000 if "000" in weights else 600
    )
    assert all(coverage(scores, weights, repeats, 200) >= 0.92 for repeats in (2, 10, 30))
    assert false_wins(scores, weights, 20, looks=(5, 10, 20, 40)) <= 0.05


def test_looking_after_every_repeat_rarely_finds_a_winner_among_equals():
    differences = np.random.default_rng(3).normal(size=(4000, 300))
    counts = np.arange(2, 301)
    means = differences.cumsum(axis=1)[:, 1:] / counts
    variances = ((differences**2).cumsum(axis=1)[:, 1:] - counts * means**2) / (counts - 1)
    for sequential, (least, most) in ((True, (0.02, 0.05)), (False, (0.3, 1))):
        thresholds = [
            Confidence(sequential=sequential).critical_values(n - 1, n)[0] for n in counts
        ]
        assert (
            least
            < (abs(means) > thresholds * np.sqrt(variances / counts)).any(axis=1).mean()
            <= most
        )


def test_a_chance_forfeit_settles_nothing():
    scores = {("a", "x"): [2, 3] * 5, ("b", "x"): [3, 2] * 4 + [3, "F"]}
    assert (table_of(scores).rivals, table_of(scores, margin=0).is_settled) == ([], False)
    assert [counts_differ(0, n, DEFAULT_CONFIDENCE) for n in (7, 8)] == [
        False,
        True,
    ]  # 2^n / (n + 1) >= 20


def test_a_run_that_is_too_short_for_its_weights_names_no_winner():
    scores = {("a", "x"): [1, 1, 1], ("b", "x"): [9, 9, 9]}
    short = table_of(scores, "1,10000", rounds=19_999)
    assert (short.rounds_needed, verdict(short)) == (20_000, "a leads, too short to tell against b")
    assert table_of(scores, "1,10000", rounds=20_000).comparisons[0].winner == "a"
    assert table_of(scores, "5x2", rounds=1).comparisons[0].winner == "a"


def test_equal_contestants_are_rarely_told_apart_however_many_they_are():
    rng = np.random.default_rng(2)
    tables = [table_of({(c, "x"): rng.normal(3, 0.2, 10) for c in "abcdef"}) for _ in range(300)]
    assert np.mean([any(c.winner for c in table.comparisons) for table in tables]) < 0.07


def test_paired_comparison_detects_a_small_steady_lead():
    noise = np.array([1, 5, 2, 9, 4, 7])
    table = table_of({("a", "x"): noise + 0.1, ("b", "x"): noise, ("c", "x"): noise[::-1] + 0.2})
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


def test_a_score_with_bounds_gives_a_mean_with_bounds():
    found = estimate([Sample(np.array([[1.0, 2.0], [1.0, 2.0]]))], DEFAULT_CONFIDENCE)
    assert (found.lower, found.upper, found.interval) == (1, 2, (1, 2))


def test_several_samples_give_welchs_interval():
    first, second = np.array([1.2, 1.6, 1.4]), np.array([7, 3, 9, 5, 6])
    # The sum of two means is the difference between the first and the negated second.
    low, high = scipy.stats.ttest_ind(first, -second, equal_var=False).confidence_interval()
    found = estimate([exact(first), exact(second)], DEFAULT_CONFIDENCE)
    assert found.interval == pytest.approx((low / 2, high / 2))
    assert estimate([exact(first), exact([1])], DEFAULT_CONFIDENCE).interval is None
    assert (
        estimate([exact([])], DEFAULT_CONFIDENCE)
        is largest_mean([exact([])], DEFAULT_CONFIDENCE)
        is None
    )


def test_each_end_of_a_bracket_has_its_own_margin():
    lows, highs = [1, 2], [3, 9]
    found = estimate([Sample(np.column_stack([lows, highs]).astype(float))], DEFAULT_CONFIDENCE)
    low, high = (scipy.stats.ttest_1samp(ends, 0).confidence_interval() for ends in (lows, highs))
    assert found.interval == pytest.approx((low.low, high.high))


def test_the_worst_mean_has_a_bonferroni_corrected_interval():
    samples = [[1.2, 1.6, 1.4], [5, 5.1, 5.2], [1, 4, 7]]
    each = [scipy.stats.ttest_1samp(s, 0).confidence_interval(1 - 0.05 / 3) for s in samples]
    found = largest_mean([exact(sample) for sample in samples], DEFAULT_CONFIDENCE)
    assert (found.upper, *found.interval) == pytest.approx((5.1, each[1].low, each[2].high))
    assert largest_mean([exact([1, 2]), exact([3])], DEFAULT_CONFIDENCE).interval is None


def table_of_ranges(brackets, adaptive=False):
    cells = {}
    for name, ends in brackets.items():
        cell = cells[name, "x"] = PairingScores(3)
        cell.scores[:], cell.adaptive = ends, adaptive
    return ScoreTable("wks", "1,2", cells).table()


def test_overlapping_brackets_decide_only_if_they_share_their_optimum():
    brackets = {"a": (2, 3), "b": (2.5, 3.75)}
    [shared] = table_of_ranges(brackets).comparisons
    assert (shared.winner, shared.difference.interval) == ("a", (-0.75, -0.5))
    [separate] = table_of_ranges(brackets, adaptive=True).comparisons
    assert (separate.winner, separate.difference.interval) == (None, (-1.75, 0.5))


def test_rank_follows_the_upper_end():
    table = table_of_ranges({"wide": (1, 9), "narrow": (2, 3)})
    assert [contestant.name for contestant in table.contestants] == ["narrow", "wide"]


def test_identical_results_are_a_tie():
    table = table_of({("a", "x"): [1, 2], ("b", "x"): [1, 2]})
    assert [(c.winner, c.verdict) for c in table.comparisons] == [(None, "tie")]
    assert (table.leader.name, table.rivals) == ("a", ["b"])


def test_comparisons_are_corrected_for_their_number():
    scores = {"a": [1, 2, 4], "b": [3, 3, 7], "c": [9, 9, 9]}
    first, *_ = table_of({(name, "x"): each for name, each in scores.items()}).comparisons
    expected = scipy.stats.ttest_rel(scores["a"], scores["b"]).confidence_interval(1 - 0.05 / 3)
    assert first.difference.interval == pytest.approx(tuple(expected))


def test_fewer_forfeits_win_and_forfeiting_every_match_gives_no_score():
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
    cell = PairingScores(4)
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
    assert (cell.adversary_forfeits, cell.adaptive, cell.total_rounds, cell.thinking_seconds) == (
        2,
        True,
        40,
        2,
    )


def test_one_repeat_or_no_score_decides_nothing():
    for scores, words in (([1], TOO_CLOSE), (["A"], "no score")):
        [comparison] = table_of({("a", "x"): scores, ("b", "x"): [9]}).comparisons
        assert (comparison.winner, comparison.verdict) == (None, words)


def test_a_narrow_terminal_puts_headings_on_two_lines_before_it_drops_columns(monkeypatch):
    def lines(width):
        monkeypatch.setenv("COLUMNS", str(width))
        found = standings_text(StandingsData("s", "1", 3, 2, [table], [], False)).splitlines()
        assert max(map(len, found)) <= width
        return [" ".join(line.split()) for line in found]

    cells = {(name, "x"): PairingScores(2) for name in ("budget + uniform", "lazy + uniform")}
    for score, cell in enumerate(cells.values(), 2):
        for repeat in (1, 2):
            cell.add(StoredScore("key", repeat, None, 0, score, score, 100, 0.001, miss_ratio=0.5))
    table = ScoreTable("composed", "1,2", cells).table()
    headings = "rank contestant average [95%] worst average miss ratio time per move vs next"
    assert lines(100)[2] == headings
    assert lines(80)[2:4] == [
        "worst miss time per",
        "rank contestant average [95%] average ratio move vs next",
    ]
    assert "rank adversary mean ratio forced [95%] forfeits" in lines(80)
    assert lines(80)[-1] == "Run the same command to play more."
    assert lines(50)[2] == "rank contestant average [95%] vs next"
    assert lines(48)[1:3] == ["budget + uniform wins,", "clear of every ranked rival"]


def seeded_scores(contestants):
    rng = np.random.default_rng(4)
    pairings = itertools.product(map(str, range(contestants)), "xy")
    return {pairing: 1 + rng.gamma(2, 1, 6) for pairing in pairings}


def test_a_comparison_is_the_same_however_it_is_read():
    scores = seeded_scores(7)
    del scores["2", "x"], scores["5", "y"]
    table = table_of(scores)
    listed, names = list(table.comparisons), [each.name for each in table.contestants]
    assert [(c.first, c.second) for c in listed] == list(itertools.combinations(names, 2))
    assert [table.comparison(b, a) for a, b in itertools.combinations(range(7), 2)] == listed
    assert (table.comparisons[-1], table.comparisons[3::2]) == (listed[-1], listed[3::2])
    assert table == table_of(scores)
    assert table.comparisons != listed[::-1]
    standings = Standings("s", "1", 6, 6, [table], [], False)
    expected = json.dumps([attrs.asdict(each) for each in listed])
    assert f'"comparisons": {expected}' in standings.to_json()


def test_ranking_compares_only_the_leader(monkeypatch):
    compare, pairs = PairedTest.compare, []

    def counting(self, names, first, seconds):
        pairs.extend(seconds)
        return compare(self, names, first, seconds)

    monkeypatch.setattr(PairedTest, "compare", counting)
    table_of(seeded_scores(30))
    assert len(pairs) == 29


def test_huge_scores_have_an_interval():
    small, huge = (estimate([exact([x, x, 9 * x])], DEFAULT_CONFIDENCE) for x in (1, 1e140))
    assert huge.interval == pytest.approx([1e140 * end for end in small.interval])
