"""The bounds of `solve` for randomized agents, and the certificates that prove them."""

import copy
import functools
import json
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from tests.support import DATA, ROOT, call_cli, vectors
from wksgame import BadInput, LimitExceeded, attack, solve
from wksgame.progress import no_progress
from wksgame.solvers.effort import Effort
from wksgame.solvers.games.checker import NotProven
from wksgame.solvers.randomized.best_adversary import with_exploration
from wksgame.solvers.randomized.best_reply import Replies, ReplyProblem
from wksgame.solvers.randomized.known import SOLVED_BOARDS
from wksgame.solvers.randomized.request_graph import RequestGame
from wksgame.solvers.verifying import check

SAMPLE = DATA / "formats" / "certificate-2.jsonl"
ROWS = {(r["game"], tuple(r["weights"]), r["points"]): r for r in vectors("randomized-values")}


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """A quick solution of a board, with the lines of its certificate."""

    @functools.cache
    def solved(game, weights, points, effort=0.3):
        file = tmp_path_factory.mktemp("proof") / "certificate"
        found = solve(game, weights, points, randomized=True, effort=effort, certificate=file)
        return found, list(map(json.loads, file.read_text().splitlines()))

    return solved


@pytest.mark.parametrize("board", [b for b in ROWS if b[0] == "rsp" or b[1][-1] < 5], ids=str)
def test_a_bracket_overlaps_the_vectors_and_is_what_its_certificate_proves(board, solved):
    found, lines = solved(*board)
    assert found.lower <= ROWS[board]["upper"]
    assert ROWS[board]["lower"] <= found.upper <= solve(*board).upper + 1e-5
    lower, upper = (Fraction(lines[0][end]) for end in ("lower", "upper"))
    step = Fraction(1, 10**5)
    assert 0 <= lower - Fraction(str(found.lower)) < step
    assert 0 <= Fraction(str(found.upper)) - upper < step
    claim = found.exact or f"from {found.lower:.10g} to {found.upper:.10g}"
    assert check(map(json.dumps, lines)).endswith(f"the best randomized ratio is {claim}")


@pytest.mark.parametrize(
    ("weights", "points", "harmonic"),
    [((1,), 3, "1"), ((1, 1), 3, "3/2"), ((2.5, 2.5), 5, "3/2"), ((1, 1, 1), 4, "11/6")],
)
def test_equal_weights_give_the_harmonic_number_exactly(weights, points, harmonic, solved):
    found, lines = solved("wks", weights, points, 2)
    assert found.exact == Fraction(harmonic)
    assert check(map(json.dumps, lines)).endswith(f" is {harmonic}")


def test_bounds_that_all_but_meet_are_made_to_meet(solved):
    assert solved("spc", (1, 1), 3)[0].exact == Fraction(3, 2)


def test_the_rsp_value_is_below_algorithm_ones_ratio(solved):
    assert (
        solved("rsp", (1, 100), 4)[0].upper < attack(rsp="uniform", weights="1,100", points=4).found
    )


def test_more_effort_narrows_both_ends_and_shows_it():
    stages = []
    rough = solve("wks", [1, 2], randomized=True, effort=0.1)
    fine = solve("wks", [1, 2], randomized=True, effort=1, progress=lambda *s: stages.append(s[0]))
    assert rough.lower < fine.lower < fine.upper < 1.66 < rough.upper
    assert len({stage for stage in stages if stage.endswith("so far")}) > 3


def test_the_bounds_that_are_known_in_advance_agree_with_the_vectors_and_the_manual():
    manual = (ROOT / "docs" / "results.md").read_text("utf-8")
    for board, (lower, upper) in SOLVED_BOARDS.items():
        _, weights, points = board
        start = f"| {','.join(map(str, weights))} |" + (f" {points} |" if points > 3 else "")
        lines = [line for line in manual.splitlines() if line.startswith(start)]
        assert any(f" {lower:.10g} to {upper:.10g} " in line for line in lines) or lower == upper
        if row := ROWS.get(board):
            assert max(lower, row["lower"]) <= min(upper, row["upper"])
            assert upper - lower <= row["upper"] - row["lower"]


def test_exploration_keeps_the_proportions_of_the_odds_and_reaches_unused_edges():
    game = RequestGame("wks", [1, 2], 3, Effort(), no_progress)
    problem = ReplyProblem(game, Replies(game), graph := game.graph())
    odds = np.arange(1.0, len(graph.step) + 1)
    assert with_exploration(problem, odds, 0) == pytest.approx(odds / graph.total_at_source(odds))
    odds[0] = 0
    assert with_exploration(problem, odds, 0.1).min() > 0


def changed(lines, path, change):
    lines = copy.deepcopy(lines)
    parent = functools.reduce(lambda part, key: part[key], path[:-1], lines)
    parent[path[-1]] = change(parent[path[-1]])
    return lines


def paths_to_numbers(part, path=()):
    if isinstance(part, int):
        yield path
    elif isinstance(part, list | dict):
        for key in part if isinstance(part, dict) else range(len(part)):
            yield from paths_to_numbers(part[key], (*path, key))


def is_proof(lines):
    try:
        return bool(check(map(json.dumps, lines)))
    except NotProven:
        return False


@pytest.mark.parametrize(("game", "weights"), [("wks", (1, 2)), ("spc", (1, 2)), ("rsp", (1, 9))])
def test_no_single_number_can_be_changed_to_claim_more(game, weights, solved):
    _, lines = solved(game, weights, 3, 0.1)
    assert is_proof(lines)
    tiny, huge = Fraction(1, 10**40), 1000
    forgeries = {
        (0, "lower"): lambda text: str(Fraction(text) + tiny),
        (0, "upper"): lambda text: str(Fraction(text) - tiny),
        (0, "weights", 1): lambda text: "10",
    }
    for at, line in enumerate(lines[1:], 1):
        if line["side"] == "agent":
            forgeries[at, "potential"] = lambda text: str(Fraction(text) - huge)
    for path in paths_to_numbers(lines):
        # Potentials have some slack, and other odds are another input that may prove as much.
        if "potentials" in path:
            forgeries[path] = lambda number: number + huge * lines[0]["unit"]
        elif "odds" in path:
            forgeries[path] = lambda number: -number
        elif "states" not in path:
            forgeries[path] = lambda number: number + 1
    paths = list(forgeries)
    tried = paths[:3] + paths[3 :: len(paths) // 60 + 1]
    assert [path for path in tried if is_proof(changed(lines, path, forgeries[path]))] == []
    # A weaker claim is still proven, so those forgeries failed on their merits.
    assert is_proof(
        changed(changed(lines, (0, "upper"), lambda _: "9"), (0, "lower"), lambda _: "1/2")
    )


def first_node(lines, side):
    return next(at for at, line in enumerate(lines) if line.get("side") == side)


def without_a_state(lines):
    at = first_node(lines, "adversary")
    return changed(
        changed(lines, (at, "states"), lambda s: s[:1]), (at, "potentials"), lambda h: h[:1]
    )


def with_a_negative_mass(lines):
    return changed(lines, (2, "edges", 0, "plan"), lambda plan: [*plan, [0, 0, 1], [0, 0, -1]])


def unserving(lines):
    return changed(lines, (2, "states"), lambda states: [[-1, -1]] * len(states))


@pytest.mark.parametrize(
    ("forge", "reason"),
    [
        (lambda lines: changed(lines, (2, "edges"), lambda edges: edges[1:]), "an edge is missing"),
        (lambda lines: [lines[0], *lines[2:]], "first node is not the start"),
        (lambda lines: lines[: first_node(lines, "adversary")], "the adversary has no node"),
        (lambda lines: changed(lines, (0, "unit"), lambda unit: 2 * unit), "no distribution"),
        (with_a_negative_mass, "a plan has a negative number"),
        (without_a_state, "a reply is missing"),
        (unserving, "a request is unserved|upper bound fails"),
        (lambda lines: changed(lines, (1, "masses", 0), float), "not whole"),
        (lambda lines: changed(lines, (0, "version"), lambda _: 3), "too new"),
        (lambda lines: [lines[0], {"side": "agent"}], "no field 'edges'"),
    ],
)
def test_a_proof_with_a_part_left_out_is_refused(forge, reason, solved):
    with pytest.raises(NotProven, match=reason):
        check(map(json.dumps, forge(solved("wks", (1, 2), 3, 0.1)[1])))


def test_version_2_still_verifies_and_with_the_checker_alone():
    checker = ROOT / "wksgame" / "solvers" / "randomized" / "checker.py"
    claim = subprocess.check_output([sys.executable, "-IS", checker, SAMPLE], text=True)
    assert claim.startswith("Proven: in the spc game at weights 0.5,1 on 3 points, the best random")
    assert call_cli("verify", SAMPLE).stdout == claim


def test_the_command_prints_the_bracket_as_numbers():
    run = call_cli("solve", "--game", "wks", "--weights", "1,1", "--randomized", "--json")
    fields = json.loads(run.stdout)
    assert (fields["lower"], fields["upper"], fields["randomized"]) == (1.5, 1.5, True)


@pytest.mark.parametrize(
    ("board", "reason"),
    [
        (("wks", [1, 10], 3), "needs an effort of at least 2 s; raise the effort"),
        (("wks", [1, 20], 3), "needs an effort of at least 30 s"),
        (("wks", [1, 100], 3), "too large"),
        (("spc", [1, 1, 1], 4), "more than 1,500 states"),
        (("rsp", [1, 10**7], 3), "at most 1,000,000 times"),
        (("rsp", "1x1000000", None), "the limits are"),
    ],
)
def test_a_board_past_a_limit_is_refused(board, reason):
    with pytest.raises(LimitExceeded, match=reason):
        solve(*board, randomized=True, effort=0.5)


def test_a_large_board_with_equal_weights_gets_the_known_value_and_no_certificate(tmp_path):
    found = solve("wks", "1x6", 30, randomized=True, certificate=tmp_path / "c")
    assert (found.exact, found.lower, found.upper) == (Fraction(49, 20), 2.45, 2.45)
    assert not (tmp_path / "c").exists()
    with pytest.raises(LimitExceeded, match="harmonic number"):
        found.randomized_strategy()


def test_each_kind_of_solution_names_its_own_strategy(solved):
    with pytest.raises(BadInput, match=r"with randomized_strategy\(\)"):
        solved("wks", (1, 1), 3, 2)[0].strategy()
    with pytest.raises(BadInput, match=r"with strategy\(\)"):
        solve("wks", [1, 1]).randomized_strategy()
