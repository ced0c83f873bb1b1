"""How much `attack` finds, and what each of its methods adds.

python -m tests.benchmarks.worst_cases            # the vectors, on three seeds
python -m tests.benchmarks.worst_cases --methods  # with each method left out in turn
"""

import argparse
import contextlib
import resource
import sys
import time

import trio

from tests.support import AGENTS, vectors
from wksgame import attack
from wksgame.attacks.attacking import run_attack
from wksgame.attacks.exact.methods import list_states
from wksgame.attacks.method import Findings
from wksgame.attacks.plan import PLAN
from wksgame.attacks.search.loop_scorer import MachineScorer
from wksgame.attacks.target import Target
from wksgame.hosts.config import HostConfig
from wksgame.loading.spec import parse_agent
from wksgame.model.rules import rules_of
from wksgame.progress import no_progress
from wksgame.solvers.effort import Effort

# Deterministic agents whose ratio, or a lower bound on it, is known.
MORE = [
    {"wks": "work-function", "weights": [1, 10], "at_least": 5},
    {"wks": "recursive", "weights": [1, 10], "at_least": 6.5},
    {"spc": "pattern-work-function", "weights": [1, 5], "at_least": 10 / 3},
    {"spc": "hedge", "weights": [1, 10], "at_least": 4.25},
    {"rsp": "recent", "weights": [1, 10, 100], "at_least": 2.92},
]


def run(case, **options):
    case = {k: v for k, v in case.items() if k not in ("at_least", "at_most")}
    with contextlib.chdir(AGENTS):
        return attack(**case, **options)


def name_of(case):
    seats = " + ".join(case[role] for role in ("spc", "rsp", "wks") if role in case)
    return f"{seats} at {','.join(map(str, case['weights']))}"


def targets(seeds):
    """Whether every row reaches 95% of `at_least`, with an upper bound within `at_most`."""
    is_met = True
    for case in vectors("randomized-agents"):
        started = time.monotonic()
        found = [run(case, seed=seed) for seed in range(1, seeds + 1)]
        least, uppers = case["at_least"], [each.upper for each in found]
        reaches = min(each.found for each in found) >= 0.95 * least
        most = case.get("at_most")
        is_bounded = not most or all(upper and least <= upper <= most for upper in uppers)
        is_met &= reaches and is_bounded
        print(
            f"{name_of(case):42} found {', '.join(f'{each.found:.3f}' for each in found)} of "
            f"{least}; upper {uppers[0]} of {most}; {(time.monotonic() - started) / seeds:.0f} s"
            f"{'' if reaches and is_bounded else '  MISSED'}",
            flush=True,
        )
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10} MB")
    return is_met


def target_of(case):
    with contextlib.chdir(AGENTS):
        agents = {role: parse_agent(case[role]) for role in ("spc", "rsp", "wks") if role in case}
    game = "composed" if len(agents) > 1 else next(iter(agents))
    rules = rules_of(case["weights"], case.get("points"))
    return Target(game, agents, rules, HostConfig(isolation="task"))


def true_ratio(case, found):
    """The exact expectation on a witness, where that can be had, so that noise blurs no row."""
    if "at_most" not in case:
        return found.found
    findings = Findings(target_of(case), "1", PLAN)

    async def measure():
        await list_states(findings, Effort(60))
        scorer = MachineScorer(findings.target, findings.machine)
        return (await scorer.measure(found.witness, Effort())).found

    return trio.run(measure)


def methods(effort, chosen):
    """The share of each reference that is found without each method.

    States are not listed, as for a program in another language, except in the rows that say so.
    """
    names = ["none", "library", "walks", "blocks", "adaptive", "parts", "beam"]
    hard = [case for case in vectors("randomized-agents") if len(case["weights"]) == 3]
    # Listing `credit`'s or `ski.py`'s states fails anyway.
    rows = [(case, case.get("spc") == "budget") for case in hard]
    rows += [(case, True) for case in hard if "wks" in case] + [(case, False) for case in MORE]
    print(f"{'left out:':52}", *(f"{name:>8}" for name in names))
    covered = []
    for case, is_listed in rows[chosen]:
        shares = []
        for name in names:
            applies = {
                "parts": "spc" in case and "rsp" in case,
                "beam": is_listed and "wks" in case,
                "adaptive": case in MORE or case.get("rsp") == "recent",
            }
            if not applies.get(name, True) or (is_listed and name == "adaptive"):
                shares.append(f"{'':8}")
                continue
            plan = PLAN.without(name) if is_listed else PLAN.without(name, "listing")
            found = trio.run(run_attack, target_of(case), effort, "1", no_progress, None, plan)
            if found.interval and "at_most" in case:
                covered.append(found.interval[0] <= true_ratio(case, found))
            shares.append(f"{true_ratio(case, found) / case['at_least']:8.0%}")
        print(f"{name_of(case) + ', listed' * is_listed:52}", *shares, flush=True)
    print(f"{sum(covered)} of {len(covered)} intervals began below the exact expectation")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", action="store_true")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--effort", type=float, default=8, help="with --methods")
    parser.add_argument("--half", type=int, choices=(0, 1), help="only every other row")
    arguments = parser.parse_args()
    if not arguments.methods:
        sys.exit(not targets(arguments.seeds))
    methods(
        arguments.effort, slice(None) if arguments.half is None else slice(arguments.half, None, 2)
    )
