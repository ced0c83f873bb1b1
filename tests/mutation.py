"""Do the tests notice a break? `python -m tests.mutation [--sample N] [--jobs J] [WORD ...]`.

cosmic-ray makes the mutants, and a seeded sample of them is tested, each in a copy of the checkout.
Those that survive are printed: each either changes no behaviour, or asks for a test.
"""

import argparse
import difflib
import functools
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parent.parent
MATCHES = ["match/test_match.py", "match/test_record.py", "test_released.py"]
STORE = ["tournament/test_store.py", "report/test_details.py", "tournament/test_running.py"]
STALENESS = ["tournament/test_staleness_inputs.py", "tournament/test_freshness.py"]
VALUES = ["solvers/test_values.py"]
RANDOMIZED = ["solvers/test_randomized.py"]
KERNEL_CACHE = ["solvers/test_kernel_cache.py"]
ATTACKS = [f"attacks/test_{name}.py" for name in ("plan", "upper_bounds", "verdicts", "attack")]
OPTIMUM = ["solvers/test_optimum.py"]
# Each module with its tests, the likeliest to fail first.
TARGETS = {
    "game/referee.py": ["game/test_referee.py", "game/test_stepping.py", *MATCHES],
    "game/views.py": ["game/test_views.py", "game/test_stepping.py"],
    "game/clocks.py": ["game/test_clocks.py", "match/test_match.py"],
    "game/score.py": ["game", *MATCHES],
    "match/result.py": ["game/test_result.py", *MATCHES],
    "tournament/scenario/schedule.py": ["tournament/test_schedule.py", "test_released.py"],
    "model/confidence.py": ["tournament/test_standings.py", "test_released.py"],
    "tournament/standings/ranking.py": [
        "tournament/test_standings.py",
        "tournament/test_store.py",
        "test_released.py",
    ],
    "tournament/standings/standings.py": ["tournament/test_standings.py", "test_released.py"],
    "tournament/store/results.py": STORE,
    "tournament/staleness/declared_inputs.py": STALENESS,
    "tournament/staleness/input_hasher.py": STALENESS,
    "tournament/staleness/tracker.py": STALENESS,
    # Not test_sandbox.py, whose agents swarm and fill disks, and need walls that hold.
    "processes/sandbox.py": ["processes/test_sandbox_options.py"],
    "processes/mounts.py": ["processes/test_rivals.py", "processes/test_sandbox_options.py"],
    "tournament/store/attacks.py": ["tournament/test_attacks.py"],
    "tournament/standings/columns.py": ["tournament/test_summary.py"],
    "formatting.py": ["test_formatting.py", "game/test_result.py"],
    "report/tournament.py": ["report/test_witness_files.py"],
    "report/details.py": ["report/test_details.py"],
    "report/contest/feedback.py": ["report/test_feedback.py", "report/test_public.py"],
    "report/contest/public.py": ["report/test_public.py"],
    "report/contest/redaction.py": ["report/test_public.py"],
    "solvers/arrays.py": [*VALUES, *RANDOMIZED],
    "solvers/compiling.py": [*KERNEL_CACHE, *OPTIMUM],
    "solvers/effort.py": [*VALUES, *RANDOMIZED],
    "solvers/kernel_cache.py": KERNEL_CACHE,
    "solvers/verifying.py": RANDOMIZED,
    "solvers/games/algorithm_one.py": ["solvers/test_algorithm_one.py"],
    "solvers/games/arena.py": VALUES,
    "solvers/games/board.py": [*VALUES, *RANDOMIZED],
    "solvers/games/certificate.py": VALUES,
    "solvers/games/checker.py": VALUES,
    "solvers/games/cycles.py": [*VALUES, *RANDOMIZED],
    "solvers/games/graph.py": VALUES,
    "solvers/games/potentials.py": VALUES,
    "solvers/games/ratios.py": VALUES,
    "solvers/games/solving.py": [*VALUES, *RANDOMIZED],
    "solvers/games/strategy.py": ["agents/test_solved.py", *VALUES],
    "solvers/offline/bracket.py": OPTIMUM,
    "solvers/offline/loops.py": ["solvers/test_loops.py"],
    "solvers/offline/pattern.py": OPTIMUM,
    "solvers/offline/prices.py": OPTIMUM,
    "solvers/offline/schedules.py": OPTIMUM,
    "solvers/offline/sequence.py": OPTIMUM,
    "solvers/offline/tables.py": OPTIMUM,
    "solvers/randomized/agent_states.py": RANDOMIZED,
    "solvers/randomized/best_adversary.py": RANDOMIZED,
    "solvers/randomized/best_agent.py": RANDOMIZED,
    "solvers/randomized/best_reply.py": RANDOMIZED,
    "solvers/randomized/certificate.py": RANDOMIZED,
    "solvers/randomized/checker.py": RANDOMIZED,
    "solvers/randomized/known.py": RANDOMIZED,
    "solvers/randomized/narrowing.py": RANDOMIZED,
    "solvers/randomized/proofs.py": RANDOMIZED,
    "solvers/randomized/request_graph.py": RANDOMIZED,
    "solvers/randomized/strategy.py": ["agents/test_randomized_solutions.py"],
} | {
    path.relative_to(ROOT / "wksgame").as_posix(): ATTACKS
    for path in sorted((ROOT / "wksgame" / "attacks").rglob("[!_]*.py"))
}
SLOWEST = 3  # Times as long as the unmutated tests took, after which a mutant is taken to hang.


def is_in_a_type(node):
    """Mutating the `|` of an annotation says nothing of the tests."""
    while parent := node.parent:
        before = node.get_previous_sibling()
        if getattr(before, "value", None) == "->" or (
            parent.type in ("tfpdef", "annassign") and getattr(before, "value", None) == ":"
        ):
            return True
        node = parent
    return False


def mutations_of(module):
    from cosmic_ray import plugins
    from cosmic_ray.ast import ast_nodes, get_ast

    tree = get_ast((ROOT / "wksgame" / module).read_text("utf-8"))
    for name in sorted(plugins.operator_names()):
        if not (kind := plugins.get_operator(name)).arguments():
            operator = kind()
            nodes = [node for node in ast_nodes(tree) for _ in operator.mutation_positions(node)]
            for occurrence, node in enumerate(nodes):
                if not is_in_a_type(node):
                    yield module, operator, occurrence


def outcome_of(changes, tests, seconds=None):
    """How `tests` end in a copy of the checkout with `changes`, the new text of some modules."""
    with tempfile.TemporaryDirectory() as folder:
        for name in ("wksgame", "agents", "tests", "docs"):
            shutil.copytree(ROOT / name, Path(folder, name))
        shutil.copytree(ROOT / "agents", Path(folder, "wksgame_agents"))
        shutil.copy(ROOT / "pyproject.toml", folder)
        for module, text in changes.items():
            Path(folder, "wksgame", module).write_text(text, "utf-8")
        command = [sys.executable, "-m", "pytest", "-x", *(f"tests/{test}" for test in tests)]
        environment = os.environ | {"PYTHONPATH": folder}
        try:
            run = subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, timeout=seconds
            )
        except subprocess.TimeoutExpired:
            return "timed out"
        return "caught" if run.returncode else "survived"


def time_limits(modules):
    """Seconds for each module's tests, once they are seen to pass and to load the copy."""

    @functools.cache
    def limit(tests):
        started = time.monotonic()
        if outcome_of({}, tests) != "survived":
            sys.exit(f"{' '.join(tests)} fail without any mutation")
        return 60 + SLOWEST * (time.monotonic() - started)

    for module in modules:
        if outcome_of({module: "raise SystemExit(1)"}, TARGETS[module]) != "caught":
            sys.exit(f"the tests of {module} don't load its mutated copy")
    return {module: limit(tuple(TARGETS[module])) for module in modules}


def try_out(mutation, limits):
    from cosmic_ray.mutating import mutate_code

    module, operator, occurrence = mutation
    source = (ROOT / "wksgame" / module).read_text("utf-8")
    mutant = mutate_code(source, operator, occurrence)
    outcome = outcome_of({module: mutant}, TARGETS[module], limits[module])
    if outcome != "caught":
        _, _, *change = difflib.unified_diff(source.splitlines(), mutant.splitlines(), n=0)
        print("\n".join([f"{outcome} in {module} {change[0].strip()}", *change[1:]]), flush=True)
    return outcome


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="mutate only the modules that mention one")
    parser.add_argument("--sample", type=int, default=150)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()

    modules = [m for m in TARGETS if not options.words or any(w in m for w in options.words)]
    mutations = [mutation for module in modules for mutation in mutations_of(module)]
    sample = random.Random(options.seed).sample(mutations, min(options.sample, len(mutations)))
    limits = time_limits(sorted({module for module, _, _ in sample}))
    with ThreadPoolExecutor(options.jobs) as pool:
        counts = Counter(pool.map(functools.partial(try_out, limits=limits), sample))
    print(
        f"of {len(sample)} sampled from {len(mutations)}: {counts['caught']} caught, "
        f"{counts['timed out']} timed out, {counts['survived']} survived"
    )


if __name__ == "__main__":
    main()
