"""Do the tests notice a break? `python -m tests.mutation [--sample N] [--seed S] [WORD ...]`.

cosmic-ray makes the mutants, and a seeded sample of them is tested, each in a copy of the checkout.
Those that survive are printed: each either changes no behaviour, or asks for a test.
"""

import argparse
import difflib
import os
import random
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parent.parent
MATCHES = ["match/test_match.py", "match/test_record.py", "test_released.py"]
# Each module with its tests, the likeliest to fail first.
TARGETS = {
    "game/referee.py": ["game/test_referee.py", "game/test_stepping.py", *MATCHES],
    "game/clocks.py": ["game/test_clocks.py", "match/test_match.py"],
    "game/score.py": ["game", *MATCHES],
    "game/result.py": ["game/test_result.py", *MATCHES],
    "tournament/scenario/schedule.py": ["tournament/test_schedule.py", "test_released.py"],
    "model/intervals.py": ["tournament/test_standings.py", "test_released.py"],
    "tournament/standings/ranking.py": ["tournament/test_standings.py", "test_released.py"],
    "tournament/standings/standings.py": ["tournament/test_standings.py", "test_released.py"],
}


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


def survives(path, text, tests):
    """Whether `tests` pass with `text` in place of the file at `path`."""
    with tempfile.TemporaryDirectory() as folder:
        for name in ("wksgame", "tests"):
            shutil.copytree(ROOT / name, Path(folder, name))
        shutil.copytree(ROOT / "agents", Path(folder, "wksgame_agents"))
        shutil.copy(ROOT / "pyproject.toml", folder)
        Path(folder, path).write_text(text, "utf-8")
        command = [sys.executable, "-m", "pytest", "-x", *(f"tests/{test}" for test in tests)]
        environment = os.environ | {"PYTHONPATH": folder}
        try:
            run = subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, timeout=120
            )
        except subprocess.TimeoutExpired:
            return False
        return run.returncode == 0


def try_out(mutation):
    from cosmic_ray.mutating import mutate_code

    module, operator, occurrence = mutation
    source = (ROOT / "wksgame" / module).read_text("utf-8")
    mutant = mutate_code(source, operator, occurrence)
    if survived := survives(f"wksgame/{module}", mutant, TARGETS[module]):
        _, _, *change = difflib.unified_diff(source.splitlines(), mutant.splitlines(), n=0)
        print("\n".join([f"survived in {module} {change[0].strip()}", *change[1:]]), flush=True)
    return survived


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="mutate only the modules that mention one")
    parser.add_argument("--sample", type=int, default=150)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()

    modules = [m for m in TARGETS if not options.words or any(w in m for w in options.words)]
    tests = sorted({test for module in modules for test in TARGETS[module]})
    if not survives("unused", "", tests):
        sys.exit("the tests fail without any mutation")
    mutations = [mutation for module in modules for mutation in mutations_of(module)]
    sample = random.Random(options.seed).sample(mutations, min(options.sample, len(mutations)))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        survivors = sum(pool.map(try_out, sample))
    print(f"caught {len(sample) - survivors} of {len(sample)}, sampled from {len(mutations)}")


if __name__ == "__main__":
    main()
