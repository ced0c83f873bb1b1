"""Improving the probabilities with which an adversary walks a graph, by gradient ascent."""

import numpy as np
from scipy.optimize import Bounds, minimize

from ..arrays import Floats
from ..effort import Effort
from .best_reply import ReplyProblem
from .request_graph import RequestGraph

# The range of each probability's logarithm, before those of a node are scaled to add up to 1.
# No edge is ever ruled out, so the nodes keep reaching each other.
_LOWEST, _HIGHEST = -14.0, 4.0


def normalised(graph: RequestGraph, odds: Floats) -> Floats:
    return odds / graph.total_at_source(odds)


def _typical_odds(problem: ReplyProblem) -> Floats:
    """A first guess at each edge's relative probability.

    An edge that is costly to the benchmark must be rare, or it would outweigh the others.
    """
    return 1 / np.maximum(problem.paid, 1)


def with_exploration(problem: ReplyProblem, odds: Floats, share: float) -> Floats:
    """Add a little probability to every edge. An unused edge has no gradient, and stays unused."""
    graph = problem.graph
    chances = odds / np.maximum(graph.total_at_source(odds), 1e-300)
    return normalised(graph, chances + share * normalised(graph, _typical_odds(problem)))


def improved_chances(
    problem: ReplyProblem, chances: Floats, temperature: float, steps: int, effort: Effort
) -> Floats:
    """Probabilities that do better against the softened reply, after about `steps` steps."""
    graph, typical = problem.graph, _typical_odds(problem)
    # The ratio is most sensitive to busy edges. Scaling those down saves L-BFGS many steps.
    traffic = problem.solve(chances, temperature, effort).traffic
    # An unused edge counts as a little busy, or its scale would be unbounded. The two shares are
    # rough choices, which affect only how fast the ascent goes.
    floor = 0.01 * graph.total_at_source(traffic) * typical + 1e-3 * traffic.mean() * typical
    scale = np.sqrt(temperature * typical / (traffic + floor))

    def chances_at(log_odds: Floats) -> Floats:
        return normalised(graph, typical * np.exp(log_odds * scale))

    def loss(log_odds: Floats) -> tuple[float, Floats]:
        outcome = problem.solve(chances_at(log_odds), temperature, effort)
        return -outcome.ratio, -outcome.gradient * scale

    start = np.log(normalised(graph, chances / typical)).clip(_LOWEST, _HIGHEST) / scale
    found = minimize(
        loss,
        start,
        method="L-BFGS-B",
        jac=True,
        bounds=Bounds(_LOWEST / scale, _HIGHEST / scale),
        options={"maxfun": steps, "maxcor": 20, "ftol": 1e-12, "gtol": 1e-12},
    )
    return chances_at(found.x)
