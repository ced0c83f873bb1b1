"""What predictions and lookahead are worth: `python -m tests.benchmarks.predictions [TABLE ...]`.

`weighted` compares agents at unequal weights. `brightkite` repeats a published experiment, and
needs its traces.
"""

import argparse
import itertools
import statistics
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from tests.support import PUBLIC_TRACES
from wksgame import LimitExceeded, Rules, load_agent, optimum, play, read_trace

WEIGHTS = ["1,10", "1,10,100", "1x4,10x4"]
ADVERSARIES = ["zipf", "working-set", "planted", "random", "cycle"]
SEEDS = [1, 2, 3]  # The agents' defaults were chosen on seed 100.
ROUNDS = 4_000
PREDICTORS = ["noisy,sigma=0", "noisy,sigma=2", "popularity", "reversed"]
# Each row has a label, and the options of `play` for each figure in its cells.
ROWS = {
    **{wks: [{"wks": wks}] for wks in ("lru", "balance", "memoryless")},
    "credit + recent": [{"spc": "credit", "rsp": "recent"}],
    **{
        wks: [{"wks": wks, "predictor": predictor} for predictor in PREDICTORS]
        for wks in (
            "follow-predictions",
            "predictive-credit",
            "predictive-credit,trust=0,price=1",
            "switch",
            "switch,trusting=follow-predictions",
        )
    },
    "planner": [{"wks": "planner", "views": f"wks,lookahead={n}"} for n in (0, 10, 100, 1000)],
}

SIGMAS = [0, 2, 5, 10, 20, 50]
RUNS = 3  # Of each figure that depends on chance.


def requests_of(adversary, weights, seed):
    cls, _ = load_agent(adversary, "adversary")
    rules = Rules(weights, 1)
    points = cls.universe(rules.weights, None) if hasattr(cls, "universe") else rules.k + 1
    made = cls(Rules(weights, points), np.random.default_rng(seed)).requests()
    return [getattr(request, "point", request) for request in itertools.islice(made, ROUNDS)]


def cost(**options):
    result = play(opt=False, **options)
    assert not result.fault, result.fault
    return result.cost


def weighted():
    inputs = {weights: [] for weights in WEIGHTS}
    for weights, adversary, seed in itertools.product(WEIGHTS, ADVERSARIES, SEEDS):
        requests = requests_of(adversary, weights, seed)
        inputs[weights].append((requests, seed, optimum(requests, weights)))
    for weights, cases in inputs.items():
        width = max(best.upper / best.lower - 1 for *_, best in cases)
        print(f"At {weights}, the optimum's bounds are at most {float(width):.1%} apart.")

    def mean_ratio(weights, options):
        return statistics.fmean(
            cost(trace=requests, weights=weights, seed=seed, **options) / best.lower
            for requests, seed, best in inputs[weights]
        )

    def cell(weights, row):
        try:
            return " / ".join(f"{mean_ratio(weights, options):.2f}" for options in row)
        except LimitExceeded:
            return "past its limit"

    for label, row in ROWS.items():
        print(label, *(cell(weights, row) for weights in WEIGHTS), sep=" | ", flush=True)


def brightkite_traces():
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(PUBLIC_TRACES / "brightkite.tar.xz") as archive:
            for member in filter(tarfile.TarInfo.isfile, archive):
                Path(folder, Path(member.name).name).write_bytes(archive.extractfile(member).read())
        return [list(read_trace(path).requests) for path in sorted(Path(folder).iterdir())]


def brightkite():
    traces = brightkite_traces()
    best = sum(optimum(trace, "1x10").lower for trace in traces)
    print(f"optimum | {best:,}")

    def report(runs, **seats):
        totals = [
            sum(
                cost(trace=trace, weights="1x10", seed=seed, **seats)
                for seed, trace in enumerate(traces, run * len(traces))
            )
            for run in range(runs)
        ]
        ratios = [total / best for total in totals]
        error = f" ± {statistics.stdev(ratios) / runs**0.5:.4f}" if runs > 1 else ""
        mean = f"{statistics.fmean(ratios):.4f}{error}"
        print(*seats.values(), ", ".join(f"{n:,}" for n in totals), mean, sep=" | ", flush=True)

    report(1, wks="lru")
    report(1, wks="follow-predictions", predictor="popularity")
    report(RUNS, wks="predictive-marking", predictor="popularity")
    for wks, sigma in itertools.product(("follow-predictions", "predictive-marking"), SIGMAS):
        report(RUNS if sigma else 1, wks=wks, predictor=f"noisy,sigma={sigma}")


def main():
    tables = {"weighted": weighted, "brightkite": brightkite}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help="by default, both")
    for name in parser.parse_args().tables or tables:
        if name not in tables:
            parser.error(f"the tables are {' and '.join(tables)}")
        if name == "brightkite" and not PUBLIC_TRACES.is_dir():
            print("brightkite is skipped: the public traces are not in ../shared/traces")
        else:
            tables[name]()


if __name__ == "__main__":
    main()
