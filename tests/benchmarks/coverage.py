"""How often a 95% interval holds the truth: `python -m tests.benchmarks.coverage`.

Many real matches stand for all that luck can bring, and tournaments are drawn from them.
"""

import sys
import tempfile

import numpy as np

from wksgame import run_tournament
from wksgame.text import text_table
from wksgame.tournament.standings.ranking import PairingScores, ScoreTable
from wksgame.tournament.store.results import reading

CASES = [
    *(("harmonic", "cycle", f"1,{heavy}") for heavy in (10_000, 3_000, 1_000, 300, 30)),
    ("harmonic", "zipf", "1,1000"),
    ("memoryless", "working-set", "1,30,900"),
    ("balance", "zipf,points=12", "1,400"),
    ("marking", "working-set,points=12", "1x4"),
    ("lru", "zipf,alpha=3,points=6", "1,10,100"),
]


def real_scores(wks, adversary, weights, matches, rounds=1000):
    scenario = {"seed": 1, "repeats": matches, "rounds": rounds, "weights": [weights]}
    with tempfile.TemporaryDirectory() as folder:
        run_tournament(scenario | {"adversaries": [adversary], "wks": [wks]}, folder)
        with reading(folder) as store:
            return list(store.scores(matches))


def cell_of(scores):
    cell = PairingScores(len(scores))
    for repeat, score in enumerate(scores, 1):
        cell.add(score._replace(repeat=repeat))
    return cell


def drawn(scores, count, rng):
    return [scores[at] for at in rng.integers(len(scores), size=count)]


def coverage(scores, weights, repeats, trials):
    rng, truth = np.random.default_rng(1), np.mean([score.score_upper for score in scores])
    grids = (
        ScoreTable("wks", weights, {("a", "x"): cell_of(drawn(scores, repeats, rng))})
        for _ in range(trials)
    )
    intervals = (grid.table().contestants[0].mean.interval for grid in grids)
    return np.mean([low - 1e-9 <= truth <= high + 1e-9 for low, high in intervals])


def false_wins(scores, weights, trials, looks=(5, 6, 8, 10, 13, 16, 20, 25, 32, 40, 50, 70, 100)):
    """How often one of two equal contestants is ever called the winner."""
    rng, wins = np.random.default_rng(1), 0
    for _ in range(trials):
        runs = {name: drawn(scores, looks[-1], rng) for name in "ab"}
        cells = ({(name, "x"): cell_of(run[:n]) for name, run in runs.items()} for n in looks)
        wins += any(
            ScoreTable("wks", weights, each, 0.0).table().comparisons[0].winner for each in cells
        )
    return wins / trials


if __name__ == "__main__":
    repeats = (2, 3, 5, 10, 30, 100)
    rows = [["contestant", "adversary", "weights", *map(str, repeats), "false wins"]]
    for case in CASES:
        scores = real_scores(*case, 1000)
        shares = [coverage(scores, case[2], count, 1000) for count in repeats]
        shares.append(false_wins(scores, case[2], 300, range(2, 101, 3)))
        rows.append([*case, *(f"{share:.1%}" for share in shares)])
        print(*rows[-1], file=sys.stderr)
    print(text_table(rows, right=range(3, 10)))
