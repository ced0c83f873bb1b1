"""How tight the optimum is at the default effort: `python -m tests.benchmarks.brackets [WORD ...]`.

Each row runs `wksgame opt` in a process of its own. Rows on public traces need `../shared/traces`.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.support import PUBLIC_TRACES, WKSGAME, vectors
from wksgame import read_trace

FIVE, EIGHT, MANY = "1,2,4,8,16", "1,2,4,8,16,32,64,128", "1x100,10x20"
PUBLIC = "cpp.trace.gz gli.trace.gz cs.trace.gz web07.trace.xz cloudPhysicsIO.txt P3.head2000.lis"
GIVEN = {(case["trace"], case["weights"]): case for case in vectors("optimum-brackets")}
# (requests, weights, the width in percent that we aim for)
ROWS = [
    *((*case, 0.5) for case in GIVEN),
    ("cloudPhysicsIO.txt", "1,4,16", 0.5),
    ("zipf 100 30000", FIVE, 0.5),
    *((f"zipf {points} 300000", EIGHT, 0.5) for points in (100, 10_000)),
    *(("cloudPhysicsIO.txt web07.trace.xz cloudPhysicsIO.txt", w, 0.5) for w in ("1,2,4,8", EIGHT)),
    *((name, MANY, 2) for name in PUBLIC.split()),
    *((f"zipf 100 {count}", f"{FIVE} --effort inf", None) for count in (100_000, 1_000_000)),
    ("zipf 100 30000", "1x8,5x8", None),
    ("uniform 12 10000", "1,2,4,8,16,32", None),
    ("uniform 12 10000", "1x4,3x4", None),
    ("uniform 30 10000", EIGHT, None),
]


def requests_of(name):
    kind, *numbers = name.split()
    if kind in ("zipf", "uniform"):
        points, count = map(int, numbers)
        odds = np.arange(1.0, points + 1) ** (-1 if kind == "zipf" else 0)
        return np.random.default_rng(1).choice(points, count, p=odds / odds.sum()).tolist()
    traces = [
        read_trace(PUBLIC_TRACES / file, format="int32be" if "web07" in file else None)
        for file in name.split()
    ]
    return [trace.keys[point] for trace in traces for point in trace.requests]


def measure(requests, weights):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "trace")).write_text("".join(f"{key}\n" for key in requests))
        command = [*WKSGAME, "opt", "--trace", path, "--json", "--weights", *weights.split()]
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.PIPE)
        found = json.load(process.stdout)
        megabytes = os.wait4(process.pid, 0)[2].ru_maxrss / 1024
    return found["lower"], found["upper"], time.perf_counter() - started, megabytes


def main():
    for name, weights, aim in ROWS:
        is_wanted = all(word in f"{name} {weights}" for word in sys.argv[1:])
        if not is_wanted or ("." in name and not PUBLIC_TRACES.is_dir()):
            continue
        lower, upper, seconds, megabytes = measure(requests_of(name), weights)
        width, given = 100 * (upper - lower) / lower, GIVEN.get((name, weights))
        overlaps = not given or max(lower, given["lower"]) <= min(upper, given["upper"])
        verdict = "ok" if overlaps and width <= (aim or 100) else "MISSED"
        figures = f"{lower:,} to {upper:,}, {width:.2f}%, {seconds:.1f} s, {megabytes:.0f} MB"
        print(f"{verdict:6} {name} at {weights}: {figures}", flush=True)


main()
