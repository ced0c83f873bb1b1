"""How narrow `solve --randomized` is at the default effort, beside the vectors' brackets.

    python -m tests.benchmarks.randomized [GAME:WEIGHTS:POINTS ...]

Each board is solved by the command, in a process of its own, and its certificate is verified. The
exit status is 1 if a bracket misses its row in the vectors or is wider, if it differs from the one
in `SOLVED_BOARDS`, or if it takes over 2 GB.
"""

import json
import os
import subprocess
import sys
import tempfile

from tests.support import vectors
from wksgame.solvers.randomized.known import SOLVED_BOARDS

MOST_MEGABYTES = 2_000
ROWS = {
    (row["game"], tuple(row["weights"]), row["points"]): (row["lower"], row["upper"])
    for row in vectors("randomized-values")
}


def run(*arguments):
    """The command's output, CPU seconds and peak megabytes."""
    command = [sys.executable, "-m", "wksgame", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(arguments)} failed: {output}")
    return output, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def measure(board):
    game, weights, points = board
    options = ["--game", game, "--weights", ",".join(map(str, weights)), "--points", str(points)]
    with tempfile.NamedTemporaryFile() as file:
        output, seconds, megabytes = run(
            "solve", *options, "--randomized", "--json", "--certificate", file.name
        )
        _, verifying, _ = run("verify", file.name)
    lower, upper = (json.loads(output)[end] for end in ("lower", "upper"))
    line = f"{game} {options[3]:<12} {points} points  {lower:.5f} to {upper:.5f}"
    line += f"  {upper / lower - 1:6.2%}  {seconds:3.0f} s  {megabytes:4.0f} MB"
    line += f"  verified in {verifying:.1f} s"
    is_good = megabytes < MOST_MEGABYTES
    if board in ROWS:
        low, high = map(float, ROWS[board])
        is_good &= lower <= high and low <= upper and upper - lower <= high - low + 1e-12
        line += f"  vectors: {low} to {high}"
    if SOLVED_BOARDS.get(board, (lower, upper)) != (lower, upper):
        is_good = False
        line += f"  SOLVED_BOARDS has {SOLVED_BOARDS[board]}"
    print(line + ("" if is_good else "  MISSED"), flush=True)
    return is_good


def parse_board(text):
    game, weights, points = text.split(":")
    return game, tuple(map(int, weights.split(","))), int(points)


if __name__ == "__main__":
    boards = list(map(parse_board, sys.argv[1:])) or ROWS | SOLVED_BOARDS
    missed = [board for board in boards if not measure(board)]
    sys.exit(bool(missed))
