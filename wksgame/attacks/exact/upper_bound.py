"""A proven upper bound on the ratio of randomized agents, from their state machine.

The bound is the ratio against a stronger adversary, which sees the agents' state before each
request but must serve that request at once with servers of its own. An oblivious adversary is one
of those, since it can plan the optimum's schedule ahead and ignore what it sees.

The proof is a number `c` and a potential `h` on pairs of a state and a placement of the adversary's
servers, such that for each of the adversary's moves

    expected cost + expected h(after) - c * paid <= h(before).

Summed over any input, that gives `expected cost <= c * benchmark + a constant`. Floating point
finds `c` and `h`, and `holds` checks every inequality in whole numbers.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...errors import LimitExceeded
from ...solvers.arrays import ExactInts, Indices
from ...solvers.effort import Effort, OutOfEffort
from ..target import Target
from .benchmark_moves import BenchmarkMoves, actions_of, benchmark_moves
from .policy_iteration import BestPolicy, Process, best_ratio, end_components
from .state_machine import Floats, Machine

MAX_TRANSITIONS = 4_000_000
MAX_WEIGHT = 10**9  # Once the weights are whole numbers. Beyond it, floats lose too many digits.

_MARGINS = (1e-9, 1e-7, 1e-5, 1e-3)  # Added to each cost, to outweigh the rounding errors.
_UNIT = 1 << 50  # A potential is rounded to multiples of one part in this many.
_SECONDS_PER_TRANSITION = 0.3e-6
_SIMPLE_DENOMINATOR = 10_000
_MOST_NODES_FOR_A_SIMPLE_PROOF = 5_000

_PROVEN = "The upper bound was checked in exact arithmetic."
_NO_BOUND = (
    "There is no upper bound, since an adversary that saw the agent's state could make it pay for "
    "ever at no cost."
)


class UpperBound(NamedTuple):
    """`ratio` is None if no bound was proven. The `note` tells the user why, or what it rests on.

    The rest guides the search for a witness: the `potential` by state and placement, and a state
    that the stronger adversary keeps coming back to.
    """

    ratio: Fraction | None
    note: str
    potential: Floats
    worst_state: int = 0


def upper_bound(target: Target, machine: Machine, effort: Effort) -> UpperBound:
    moves = benchmark_moves(target, machine.requests)
    shape = len(machine.steps), len(moves.placements)
    try:
        return _upper_bound(machine, moves, effort)
    except LimitExceeded as limit:
        reason = "it needs more effort" if isinstance(limit, OutOfEffort) else limit
        return UpperBound(None, f"There is no upper bound, since {reason}.", np.zeros(shape))


def _upper_bound(machine: Machine, moves: BenchmarkMoves, effort: Effort) -> UpperBound:
    shape = len(machine.steps), len(moves.placements)
    process = _process(machine, moves, effort)
    group, stays = end_components(process, process.paid == 0)
    if len(costly := np.flatnonzero(stays & (process.cost > 0))):
        return UpperBound(
            None, _NO_BOUND, np.zeros(shape), int(process.node[costly[0]]) // shape[1]
        )

    # The potential must be constant wherever the adversary can circle for free, and no margin
    # can help there. So each such group of nodes becomes one node.
    merged = _merged(process, group, np.flatnonzero(~stays))
    best = best_ratio(merged, effort)
    worst_state = int(np.flatnonzero(group == best.worst_node)[0]) // shape[1]
    ratio = _proven_ratio(machine, moves, merged, best, group.reshape(shape), effort)
    return UpperBound(ratio, _PROVEN, best.potential[group].reshape(shape), worst_state)


def _proven_ratio(
    machine: Machine,
    moves: BenchmarkMoves,
    process: Process,
    best: BestPolicy,
    group: Indices,
    effort: Effort,
) -> Fraction:
    def is_proof(ratio: Fraction, potential: list[int], unit: int) -> bool:
        effort.count(len(machine.table.state) * len(moves.placements) * _SECONDS_PER_TRANSITION)
        return holds(machine, moves, ratio, np.array(potential, object)[group], unit)

    # On a small machine the true values are often simple fractions, and the bound is then tight.
    if len(best.potential) <= _MOST_NODES_FOR_A_SIMPLE_PROOF:
        ratio, *potential = (
            Fraction(value).limit_denominator(_SIMPLE_DENOMINATOR)
            for value in (best.ratio, *best.potential.tolist())
        )
        unit = math.lcm(*(value.denominator for value in potential))
        is_near = abs(ratio - best.ratio) < 1e-9
        if is_near and unit < _UNIT and is_proof(ratio, [int(h * unit) for h in potential], unit):
            return ratio
    for margin in _MARGINS:
        best = best_ratio(process._replace(cost=process.cost + margin), effort, best.policy)
        scaled_potential = [round(value * _UNIT) for value in best.potential.tolist()]
        ratio = Fraction(math.ceil(best.ratio * 10**6), 10**6)
        if is_proof(ratio, scaled_potential, _UNIT):
            return ratio
    raise LimitExceeded("rounding errors spoiled every attempt at a proof")


def holds(
    machine: Machine, moves: BenchmarkMoves, ratio: Fraction, potential: ExactInts, unit: int
) -> bool:
    """Whether `ratio` and `potential / unit`, by state and placement, satisfy every inequality."""
    table, chances = machine.table, [outcome.chance for outcome in machine.outcomes]
    denominator = math.lcm(*{chance.denominator for chance in chances})
    numerators = np.array([int(chance * denominator) for chance in chances], object)
    rows = np.flatnonzero(table.is_legal)
    state, request = np.divmod(rows, len(machine.requests))
    for after in range(len(moves.placements)):
        totals = numerators * (table.cost.astype(object) * unit + potential[table.state, after])
        expected = np.add.reduceat(totals, table.first[rows])
        for move in np.flatnonzero(moves.after == after):
            chosen = request == moves.request[move]
            rise = expected[chosen] - denominator * potential[state[chosen], moves.before[move]]
            if max(rise, default=0) > ratio * int(moves.paid[move]) * denominator * unit:
                return False
    return True


def expected_costs(machine: Machine) -> Floats:
    """For each row of the machine's table."""
    table = machine.table
    return np.bincount(table.row, table.chance * table.cost, len(table.first) - 1).astype(float)


def _process(machine: Machine, moves: BenchmarkMoves, effort: Effort) -> Process:
    table, placements = machine.table, len(moves.placements)
    transitions = len(table.state) * len(moves.paid) // len(machine.requests)
    if transitions > MAX_TRANSITIONS:
        raise LimitExceeded(f"its states need more than {MAX_TRANSITIONS:,} transitions")
    effort.spend(transitions * _SECONDS_PER_TRANSITION)
    actions = actions_of(machine, moves)
    shape = len(table.first) - 1, len(machine.steps)
    by_state = sparse.csr_array((table.chance, table.state, table.first), shape)[actions.row]
    # An action leads to the agents' next state together with the adversary's next placement, so
    # each column, which stood for a state, becomes the number of that node.
    columns = by_state.indices * placements + np.repeat(actions.after, np.diff(by_state.indptr))
    by_node = sparse.csr_array(
        (by_state.data, columns, by_state.indptr), (len(actions.row), shape[1] * placements)
    )
    cost = expected_costs(machine)[actions.row]
    return Process(actions.node.astype(np.int64), cost, actions.paid.astype(float), by_node)


def _merged(process: Process, group: Indices, kept: Indices) -> Process:
    """The process on groups of nodes, with only the `kept` actions."""
    rows, size = process.transitions[kept], int(group.max()) + 1
    transitions = sparse.csr_array((rows.data, group[rows.indices], rows.indptr), (len(kept), size))
    # Policy iteration needs an action in every node. If the servers can cover all the points, all
    # of a group's actions may have been free, and so dropped. Such a group gets a stand-in: a loop
    # that costs the agents 0 and the adversary 1, and so can't raise the ratio.
    stuck = np.setdiff1d(np.arange(size), group[process.node[kept]])
    staying = sparse.csr_array(
        (np.ones(len(stuck)), (np.arange(len(stuck)), stuck)), (len(stuck), size)
    )
    node = np.append(group[process.node[kept]], stuck)
    cost, paid = (
        np.append(amounts[kept], np.full(len(stuck), amount))
        for amounts, amount in ((process.cost, 0), (process.paid, 1))
    )
    order = np.argsort(node, kind="stable")
    both = sparse.csr_array(sparse.vstack([transitions, staying], format="csr"))
    return Process(node[order], cost[order], paid[order], both[order])
