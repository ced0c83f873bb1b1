import contextlib
import itertools
import json
import random
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from tests.support import DATA, ROOT, call_cli, run_cli, vectors
from wksgame import BadInput, LimitExceeded, Request, solve
from wksgame.solvers.arrays import integer_array
from wksgame.solvers.effort import Effort
from wksgame.solvers.games import graph, potentials
from wksgame.solvers.games.arena import Arena
from wksgame.solvers.games.checker import NotProven, check
from wksgame.solvers.games.cycles import worst_cycle

SAMPLE = DATA / "formats" / "certificate-1.jsonl"
# These cases are too slow for the test suite, and are left to the benchmarks.
SLOW = [("spc", [1, 1, 2], 4), ("spc", [1, 20], 3), ("rsp", [1, 10, 100], 6), ("wks", [1, 10], 4)]
QUICK = [case for case in vectors("game-values") if tuple(case.values())[:3] not in SLOW]


@pytest.mark.parametrize("case", QUICK, ids=lambda case: str([*case.values()][:3]))
def test_the_vectors(case, tmp_path):
    solution = solve(case["game"], case["weights"], case["points"], certificate=tmp_path / "c")
    assert solution.exact == Fraction(case["ratio"])
    assert solution.lower == solution.upper == float(solution.exact)
    if solution.states < 1500:
        assert check((tmp_path / "c").read_text().splitlines()).endswith(f"value {case['ratio']}")


def test_only_the_proportions_of_the_weights_matter():
    assert solve("wks", "0.25,2.5", 3).exact == solve("wks", [30, 3]).exact == Fraction(47, 11)


@pytest.mark.parametrize("b", [10**9, 10**18, 10**400], ids=["1e9", "1e18", "1e400"])
def test_rsp_at_weights_past_64_bits(b, tmp_path):
    assert solve("rsp", [1, b], certificate=tmp_path / "c").exact == 2 - Fraction(2, b + 3)
    assert check((tmp_path / "c").read_text().splitlines())


def simple_cycles(edges):
    def extend(path):
        start, here = edges[path[0]][0], edges[path[-1]][1]
        if here == start:
            yield path
        elif here > start and all(edges[at][0] != here for at in path):
            for at in (at for at, edge in enumerate(edges) if edge[0] == here):
                yield from extend([*path, at])

    return itertools.chain.from_iterable(extend([at]) for at in range(len(edges)))


@pytest.mark.parametrize(("scale", "compiled_from"), [(1, 0), (1, 999), (10**17, 0), (10**30, 0)])
def test_the_worst_cycle_against_all_cycles(scale, compiled_from, monkeypatch):
    monkeypatch.setattr(potentials, "_MIN_EDGES_TO_COMPILE", compiled_from)
    rng, kinds = random.Random(1), set()
    for _ in range(120):
        size = rng.randint(1, 6)
        edges = [
            (
                node,
                rng.randrange(size),
                rng.choice([0, 1, 2, 7 * scale]),
                rng.choice([0, 1, 1, 3, scale]),
            )
            for node in range(size)
            for _ in range(rng.randint(1, 3))
        ]

        def ratio(cycle):
            cost, paid = (sum(edges[at][part] for at in cycle) for part in (2, 3))  # noqa: B023
            return Fraction(cost, paid) if paid else np.inf if cost else 0

        source, target, cost, paid = zip(*edges, strict=True)
        arena = Arena(size, np.array(source), np.array(target), *map(integer_array, (cost, paid)))
        found, cycle = worst_cycle(arena, Effort())
        worst = max(map(ratio, simple_cycles(edges)))
        assert (np.inf if found is None else found) == ratio(cycle) == worst
        assert [target[at] for at in cycle] == [source[at] for at in [*cycle[1:], cycle[0]]]
        kinds.add(found is None)
    assert kinds == {True, False}


@pytest.mark.parametrize("game", ["wks", "spc", "rsp"])
def test_any_change_to_a_certificate_is_rejected(game, tmp_path):
    solve(game, [1, 2], certificate=tmp_path / "c")
    header, *states = map(json.loads, (tmp_path / "c").read_text().splitlines())
    ratio = Fraction(header["ratio"])
    forgeries = [
        *([header | {"ratio": str(ratio + d)}, *states] for d in (Fraction(1, 10**9), -1)),
        [header | {"weights": ["1", "3"]}, *states],
        [header | {"points": 4}, *states],
        [header],
        [header, *states, states[-1]],
    ]
    for at in range(0, len(states), len(states) // 20 + 1):
        before, state, after = [header, *states[:at]], states[at], states[at + 1 :]
        forgeries.append([*before, *after])
        for change in (-1, 1, 0.0):
            forgeries.append([*before, state | {"potential": state["potential"] + change}, *after])
    for forgery in forgeries:
        with pytest.raises(NotProven):
            check(map(json.dumps, forgery))


@pytest.mark.parametrize(
    "text",
    ["", "[]", "7\n", "{", '{"format": "wksgame-record"}', "[" * 100_000],
    ids=lambda text: text[:9],
)
def test_other_files_prove_nothing(text):
    with pytest.raises(NotProven, match="not a"):
        check(text.splitlines())


def test_version_1_still_verifies_however_it_was_saved_and_with_the_checker_alone(tmp_path):
    claim = "Proven: the spc game at weights 0.5,1 on 3 points has the value 2.\n"
    (tmp_path / "c").write_bytes(SAMPLE.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert run_cli("verify", tmp_path / "c").stdout == claim
    checker = ROOT / "wksgame" / "solvers" / "games" / "checker.py"
    assert subprocess.check_output([sys.executable, "-IS", checker, SAMPLE], text=True) == claim
    (tmp_path / "c").write_text(SAMPLE.read_text().replace('"ratio": "2"', '"ratio": "3"'))
    run = call_cli("verify", tmp_path / "c")
    assert (run.returncode, run.stdout[:10]) == (1, "Not proven")


def test_the_command_prints_the_value():
    run = run_cli("solve", "--game", "wks", "--weights", "1,10", "--points", 3, "--json")
    fields = json.loads(run.stdout)
    assert (fields["exact"], fields["states"]) == ("47/11", 1000)
    assert fields["lower"] == fields["upper"] == 47 / 11


def test_past_the_limit_there_is_a_proven_bracket_or_a_refusal(monkeypatch, tmp_path):
    monkeypatch.setattr(graph, "MAX_STATES", 300)
    solution = solve("spc", [1, 3], 4, certificate=tmp_path / "c")
    assert (solution.exact, solution.lower, solution.upper) == (None, 9 / 4, 4)  # The value is 7/3.
    assert "limit of 300 states" in str(solution)
    assert not (tmp_path / "c").exists()
    with pytest.raises(LimitExceeded, match="not solved"):
        solution.strategy()
    with pytest.raises(LimitExceeded, match="limit of 300 states"):
        solve("spc", [1, 10], 4)


def test_effort_that_runs_out_leaves_a_true_bracket():
    brackets = set()
    for effort in np.geomspace(0.02, 1, 7):
        with contextlib.suppress(LimitExceeded):
            solution = solve("spc", [1, 5], effort=effort)
            assert solution.lower <= 3 <= solution.upper
            brackets.add(solution.exact)
    assert brackets == {None, 3}


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        (("composed", [1]), {}, "unknown game"),
        (("wks", [1, 2], 2), {}, "cover every point"),
        (("wks", [1, 10**6]), {}, "grow with the weights"),
        (("rsp", "1x1000"), {}, "placements"),
        (("wks", [1]), {"effort": float("nan")}, "effort must be"),
        (("wks", [1]), {"certificate": "/no/such/folder/c"}, "can't write"),
    ],
)
def test_bad_input_is_named(arguments, options, words):
    with pytest.raises(BadInput, match=words):
        solve(*arguments, **options)


def test_a_strategy_takes_only_moves_of_the_game():
    strategy = solve("spc", [1, 2]).strategy()
    for point in (0, 1):
        strategy.advance(Request(point), 0)
    assert strategy.best_answer(Request(0)) is None
    for answer in (0, -1, 3):
        with pytest.raises(ValueError, match="no move"):
            strategy.advance(Request(2), answer)
