"""The best long-run ratio of a Markov decision process, in floating point.

In each node the adversary picks an action. That costs the agent `cost` on average, makes the
adversary pay `paid`, and leads to a random next node. The best ratio is the least `c` for which
some potential `h` on the nodes has, for every action,

    cost - c * paid + expected h(next node) <= h(node).

Nothing here is trusted: `upper_bound.py` checks the result in exact arithmetic.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from ...errors import LimitExceeded
from ...solvers.arrays import BoolArray, Floats, Indices, first_greatest
from ...solvers.effort import Effort
from ...solvers.games.cycles import Digraph

_SECONDS_PER_ENTRY = 15e-9  # Of the transitions, in one iteration.
_SECONDS_PER_NODE = 1.5e-6
_SECONDS_PER_FACTOR_ENTRY = 60e-9
_MOST_FACTOR_ENTRIES = 20e6  # About 300 MB.
_TOO_RARE = "some of its chances are too small for floating point"


class Process(NamedTuple):
    """The arrays and the matrix's rows have an entry for each action, in order of `node`."""

    node: Indices
    cost: Floats
    paid: Floats
    transitions: "sparse.csr_array"


class BestPolicy(NamedTuple):
    ratio: float
    potential: Floats
    policy: Indices  # The best action in each node.
    worst_node: int  # A node to which the adversary keeps coming back while it forces the ratio.


def end_components(process: Process, allowed: BoolArray) -> tuple[Indices, BoolArray]:
    """Group the nodes among which the adversary can stay for ever, using only `allowed` actions.

    Returns each node's group, and the actions by which it stays. Other nodes get a group each.
    """
    size, entries = process.transitions.shape[1], process.transitions.tocoo()
    action, target = entries.row, entries.col
    while True:
        action, target = action[allowed[action]], target[allowed[action]]
        group = Digraph(size, process.node[action], target).components()
        leaving = action[group[process.node[action]] != group[target]]
        if not len(leaving):
            return group, allowed
        allowed = allowed.copy()
        allowed[leaving] = False


def best_ratio(process: Process, effort: Effort, policy: Indices | None = None) -> BestPolicy:
    """Howard's policy iteration. There must be no way to stay among actions that pay nothing.

    A policy's potential is the expected `cost - c * paid` until play reaches an *anchor*, a node
    whose potential is 0. Each recurrent class of the policy gets one, and `c` is the best ratio
    that any such class has had so far.

    Raises:
        OutOfEffort: The policy has not settled within the effort.
        LimitExceeded: The equations can't be solved in floating point.
    """
    size = process.transitions.shape[1]
    first = np.searchsorted(process.node, np.arange(size))
    if policy is None:
        policy = first_greatest(process.cost - process.paid, process.node, first)
    is_anchor, ratio, worst_node = np.zeros(size, bool), 0.0, 0
    while True:
        effort.spend(1e-3 + process.transitions.nnz * _SECONDS_PER_ENTRY + size * _SECONDS_PER_NODE)
        chain = process.transitions[policy]
        new_anchors = _anchors_needed(chain, is_anchor)
        is_anchor[new_anchors] = True
        amounts = np.stack([process.cost[policy], process.paid[policy]], axis=1)
        totals = _totals_until_an_anchor(chain, amounts, is_anchor, effort)
        for anchor, (cost, paid) in zip(
            new_anchors.tolist(), amounts[new_anchors] + chain[new_anchors] @ totals, strict=True
        ):
            if paid > 0 and cost / paid > ratio:
                ratio, worst_node = float(cost / paid), anchor
        potential = totals[:, 0] - ratio * totals[:, 1]
        values = process.cost - ratio * process.paid + process.transitions @ potential
        best = first_greatest(values, process.node, first)
        # An improvement must stand clear of the rounding errors, or the policy could cycle.
        improves = values[best] - potential > 1e-12 * (1 + np.abs(totals[:, 0]).max())
        if not improves.any():
            return BestPolicy(ratio, potential, policy, worst_node)
        policy, is_anchor = np.where(improves, best, policy), is_anchor & ~improves


def _anchors_needed(chain: "sparse.csr_array", is_anchor: BoolArray) -> Indices:
    """A node from each recurrent class that has no anchor."""
    entries = chain.tocoo()
    component, is_recurrent = Digraph(len(is_anchor), entries.row, entries.col).closed_components()
    is_recurrent[component[is_anchor]] = False
    nodes = np.flatnonzero(is_recurrent[component])
    # An anchor that play seldom visits would make the equations ill-conditioned.
    within, visits = chain[nodes][:, nodes].T, np.ones(len(nodes))
    for _ in range(30):
        visits = (visits + within @ visits) / 2
    nodes = nodes[np.argsort(-visits, kind="stable")]
    return nodes[np.unique(component[nodes], return_index=True)[1]]


def _totals_until_an_anchor(
    chain: "sparse.csr_array", amounts: Floats, is_anchor: BoolArray, effort: Effort
) -> Floats:
    goes_on, size = ~is_anchor[:, None], len(is_anchor)
    equations = sparse.csc_matrix(sparse.identity(size) - chain.multiply(goes_on))
    # With no tolerance this is the full LU decomposition, unless that would take too much memory.
    fill_factor = min(_MOST_FACTOR_ENTRIES / equations.nnz, 100)
    try:
        factors = linalg.spilu(equations, drop_tol=0, fill_factor=fill_factor)
    except RuntimeError:  # The matrix is singular once it is rounded.
        raise LimitExceeded(_TOO_RARE) from None
    effort.spend(factors.nnz * _SECONDS_PER_FACTOR_ENTRY)
    wanted = amounts * goes_on
    totals: Floats = factors.solve(wanted)
    totals += factors.solve(wanted - equations @ totals)  # One step of iterative refinement.
    if not np.isfinite(totals).all():
        raise LimitExceeded(_TOO_RARE)
    return totals
