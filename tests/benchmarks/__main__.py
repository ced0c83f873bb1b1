"""wksgame beside its peers, in one run: `python -m tests.benchmarks [--runs N] [WORD ...]`.

Each measurement has a process of its own, the measurements take turns, and medians are
reported. The peers are installed into an environment of their own on first use.
"""

import argparse
import itertools
import os
import platform
import statistics
import subprocess
import sys
from pathlib import Path

from wksgame.text import text_table

HERE = Path(__file__).parent
PEERS = ["pettingzoo==1.28.0", "pygame", "libcachesim==0.3.5", "axelrod==4.13.1"]
# Its rps game needs only these two of its dependencies, which otherwise run to gigabytes.
KAGGLE, KAGGLE_NEEDS = "kaggle-environments==1.33.2", ["jsonschema", "requests"]

# (ours, beside, unit, the ratio ours / beside that we aim for). A commit and a dot before a name
# stand for that measurement of the wksgame that was released at that commit.
ROWS = [
    ("composed", "peers.pettingzoo", "rounds/s", ">= 5"),
    ("lru", "peers.libcachesim", "rounds/s", ">= 1.5"),
    ("lru", "peers.axelrod", "rounds/s", ">= 3"),
    *(
        (name, f"880048a.{name}", "rounds/s", ">= 0.95")
        for name in ("composed", "lru", "lock_step")
    ),
    ("follow_predictions", "lru", "rounds/s", ">= 0.2"),
    ("lock_step", "bare_channels", "rounds/s", ">= 0.7"),
    ("process", "bare_pipe", "rounds/s", ">= 0.7"),
    ("sandbox", "bare_pipe", "rounds/s", ">= 0.5"),  # In lock-step.
    ("short_process", "e009326.short_process", "matches/s", ">= 6"),
    ("short_sandbox", "e009326.short_sandbox", "matches/s", ">= 2.5"),
    ("process", "peers.kaggle", "rounds/s", ">= 10"),
    ("sandbox", "peers.kaggle", "rounds/s", ">= 10"),
    ("labels_lower_bound", "enumeration_lower_bound", "rounds/s", ">= 500"),
    ("labels", "enumeration", "rounds/s", ">= 500"),
    ("labels_million_points", "labels", "rounds/s", ">= 1"),
    ("labels_after_million_rounds", "labels", "rounds/s", ">= 1"),
    ("tournament_2_jobs", "tournament_1_job", "matches/s", ">= 1.7"),
    ("memory_10m_rounds", "memory_1m_rounds", "MB", "<= 1.1"),
    ("memory_5m_predicted", "memory_1m_predicted", "MB", "<= 1.1"),
    ("memory_5m_planned", "memory_1m_planned", "MB", "<= 1.1"),
    ("help", "imports", "ms", "<= 2"),
    ("short_play", "imports", "ms", "<= 2"),
    ("lru_1000_servers", "lru_10_servers", "rounds/s", ""),
    ("fifo_1000_servers", "fifo_10_servers", "rounds/s", ""),
    ("marking_1000_servers", "marking_10_servers", "rounds/s", ""),
    ("trace_10m_requests", "trace_1m_requests", "MB", ""),
]


def peers_python(folder):
    python = folder / "bin" / "python"
    if not (folder / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        for packages in ([*PEERS, *KAGGLE_NEEDS], ["--no-deps", KAGGLE]):
            subprocess.run([python, "-m", "pip", "install", "-q", *packages], check=True)
        (folder / "ready").touch()
    return python


def released_python(folder, commit):
    python = folder / "bin" / "python"
    if not (folder / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        source = f"git+{HERE.parents[1].as_uri()}@{commit}"
        subprocess.run([python, "-m", "pip", "install", "-q", source], check=True)
        (folder / "ready").touch()
    return python


def measure(name, peers_folder):
    if name.startswith("peers."):
        # An empty environment, because kaggle-environments can be configured to post telemetry.
        command, environment = [peers_python(peers_folder), HERE / "peers.py", name[6:]], {}
    elif "." in name:
        commit = name.partition(".")[0]
        python = released_python(peers_folder.with_name(commit), commit)
        command, environment = [python, HERE / "ours.py", name.partition(".")[2]], None
    else:
        command, environment = [sys.executable, HERE / "ours.py", name], None
    output = subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout
    return float(output.split()[-1])


def figure(value):
    return f"{value:,.{0 if value > 100 else 1}f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the rows that mention one of these")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--peers", type=Path, default=HERE.parents[1] / "build" / "peers")
    options = parser.parse_args()

    rows = [
        row
        for row in ROWS
        if not options.words or any(word in " ".join(row[:2]) for word in options.words)
    ]
    # A measurement that several rows mention is still one figure.
    runs = {name: [] for row in rows for name in row[:2]}
    for _, name in itertools.product(range(options.runs), runs):
        runs[name].append(measure(name, options.peers))
        print(name, f"{runs[name][-1]:,.1f}", file=sys.stderr)

    table = [["ours", "", "beside", "", "unit", "ratio", "aim", ""]]
    for ours, beside, unit, aim in rows:
        first, second = statistics.median(runs[ours]), statistics.median(runs[beside])
        ratio = first / second
        missed = aim and (ratio < float(aim[2:]) if aim[0] == ">" else ratio > float(aim[2:]))
        figures = [ours, figure(first), beside, figure(second), unit, f"{ratio:,.2f}"]
        table.append([*figures, aim, "MISSED" if missed else ""])
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores, medians of {options.runs}")
    os.environ["COLUMNS"] = "200"
    print(text_table(table, right=(1, 3, 5)))


main()
