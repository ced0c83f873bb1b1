import numpy as np

from wksgame import Moves, Rules

from .._checks import check_range, check_servers
from ._plans import EqualWeightsPlan, UnequalWeightsPlan


class Planner:
    """Follows the cheapest plan for the requests that its lookahead shows.

    With the whole match in sight it pays the optimum. With less, the past decides where a plan
    should end: for equal weights as in `lru`, and otherwise by the work function. A lower `lambda`
    gives the work function more say, and so moves heavy servers sooner.
    """

    source = "Belady's rule for equal weights; otherwise adapted from work-function"
    traits = ("deterministic", "uses lookahead")

    def __init__(self, rules: Rules, rng: np.random.Generator, lambda_: float = 0.5) -> None:
        check_range("lambda", lambda_, 0.001, 1)
        self._rules, self._lambda = rules, lambda_
        self._plan: EqualWeightsPlan | UnequalWeightsPlan | None = None
        if rules.weights[0] == rules.weights[-1]:
            self._plan = EqualWeightsPlan(rules)
        else:
            check_servers("planner, with unequal weights,", rules.k, 6)
        self._heard_ahead = 0  # How many requests the last round's `ahead` held.

    def serve(self, point: int, ahead: tuple[int, ...] = ()) -> Moves:
        if self._plan is None:  # The first round shows how long the lookahead is.
            self._plan = UnequalWeightsPlan(self._rules, self._lambda, len(ahead))
        for request in ahead[self._heard_ahead - 1 :] if self._heard_ahead else (point, *ahead):
            self._plan.hear(request)
        self._heard_ahead = len(ahead)
        return self._plan.serve(point)
