import pytest

from tests.support import vectors
from wksgame import FeasibleLabels, Rules
from wksgame.progress import no_progress
from wksgame.solvers.effort import Effort, OutOfEffort
from wksgame.solvers.games.algorithm_one import algorithm_one_ratio

QUICK = [c for c in vectors("agent-ratios") if c.get("rsp") == "uniform" and c["points"] < 5]


@pytest.mark.parametrize("case", QUICK, ids=lambda case: str([*case.values()][1:3]))
def test_the_ratio_agrees_with_the_vectors_and_its_requests_are_feasible(case):
    rules = Rules(case["weights"], case["points"])
    worst = algorithm_one_ratio(rules, Effort(), no_progress)
    assert float(worst.ratio) == pytest.approx(float(case["about"]), abs=1e-6)
    labels = FeasibleLabels(rules.k)
    for request in worst.prefix + 3 * worst.loop:
        labels.push(*request)


def test_a_small_board_fits_a_small_effort_but_not_a_tiny_one():
    rules = Rules([1, 10], 3)
    algorithm_one_ratio(rules, Effort(0.05), no_progress)
    with pytest.raises(OutOfEffort):
        algorithm_one_ratio(rules, Effort(1e-4), no_progress)
