"""How far the solvers reach: `python -m tests.benchmarks.reach [WORD ...]`.

Each row runs the real command, and says whether its answer and its time are within our aims.
"""

import json
import sys
import time

from tests.support import AGENTS, run_cli, vectors


def command(verb, **options):
    words = [verb, "--json"]
    for name, value in options.items():
        words += [f"--{name}", ",".join(map(str, value)) if isinstance(value, list) else value]
    return words


def values():
    for case in vectors("game-values"):
        ratio = case.pop("ratio")
        yield command("solve", **case), lambda found, ratio=ratio: found["exact"] == ratio, 60
    for game in ("wks", "spc", "rsp"):
        yield command("solve", game=game, weights=[1, 100], points=3), is_exact, 60
    for b in (2, 10**3, 10**6, 10**30):
        yield command("solve", game="rsp", weights=[1, b, b * b], points=6), is_exact, 10


def is_exact(found):
    return found["exact"] is not None


def attacks():
    for case in vectors("agent-ratios"):
        *options, (kind, expected) = case.items()
        holds = {
            "ratio": lambda f, e=expected: ("unbounded" if f["unbounded"] else f["exact"]) == e,
            "about": lambda f, e=expected: abs(f["found"] - e) < 1e-6,
            "at_least": lambda f, e=expected: f["found"] >= e,
        }
        yield command("attack", seed=1, **dict(options)), holds[kind], 30
    for role, agent, least in (
        *(("wks", "lru", 9.9), ("wks", "work-function", 4.5)),
        *(("spc", "credit", 30), ("spc", "budget", 7)),
    ):
        box = {role: f"cmd:{sys.executable} {AGENTS / 'black_box.py'} {agent}"}
        words = command("attack", weights=[1, 10], points=3, seed=1, **box)
        yield words, lambda found, least=least: found["found"] >= least, 30


def main():
    for words, holds, seconds in (*values(), *attacks()):
        line = " ".join(map(str, words)).replace(" --json", "")
        if not all(word in line for word in sys.argv[1:]):
            continue
        started = time.perf_counter()
        found = json.loads(run_cli(*words).stdout)
        took = time.perf_counter() - started
        answer = {key: found[key] for key in ("exact", "found", "states") if found.get(key)}
        verdict = "ok" if holds(found) and took <= seconds else "MISSED"
        print(f"{verdict:6} {took:5.1f} s  {line}  {answer}", flush=True)


main()
