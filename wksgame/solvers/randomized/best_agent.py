"""The linear program for the best agent whose distribution over states depends only on the node.

Its variables are the ratio `c`, a potential and a distribution for each node, and for each edge a
*transport plan*: how much probability goes from each state to each next state. It minimises `c`
subject to `the plan's cost + potential(target) - potential(source) <= c * paid` on every edge,
where `paid` is what that request costs the benchmark: the optimum, or in `rsp` the pattern.

Moving every server reaches any state. So the program charges that much by default, and a plan
needs variables only for the pairs of states that cost less.
"""

import attrs
import numpy as np
from scipy.optimize import linprog
from scipy.sparse import bmat, csr_array

from ..arrays import BoolArray, Floats, Indices, ranges_of
from .agent_states import is_subset
from .request_graph import RequestGame, RequestGraph

# HiGHS's typical running time grows with the square of the program's size.
_SECONDS_PER_PROGRAM = 5e-3
_SECONDS_PER_ROW_SQUARED = 1.8e-8
_ROWS_PER_PAIR = 0.25
_SECONDS_WITH_ALL_STATES = 3.0  # A larger program in the rsp game uses `_widest_feasible_states`.


@attrs.frozen(eq=False)
class FloatAgent:
    """A solution of the program. A *slot* is a node with one of the states that it may use."""

    graph: RequestGraph
    ratio: float
    slot_counts: Indices  # By node.
    slot_state: Indices
    slot_chance: Floats
    # The transport plans, with an item for each pair of slots, sorted by edge.
    pair_edge: Indices
    pair_from: Indices
    pair_to: Indices
    pair_chance: Floats
    traffic: Floats  # The dual solution: how often the worst adversary takes each edge.


def usable_states(game: RequestGame) -> BoolArray:
    """By position, the states that the program may use. The first position has only the start."""
    usable = game.serves_idle.copy()
    usable[0, 1:] = False
    if game.name == "rsp" and seconds_to_solve(game.graph(), usable) > _SECONDS_WITH_ALL_STATES:
        return usable & _widest_feasible_states(game)
    return usable


def _widest_feasible_states(game: RequestGame) -> BoolArray:
    """By position, a small set of states that keeps the linear program affordable.

    A state is *feasible* if every placement that it leaves possible is feasible. Of two feasible
    states, the one that leaves more placements possible can become the other for nothing. So only
    the widest are kept. That can raise the upper bound, but never makes it false.
    """
    tables, feasible_placements = game.states.tables, game.tables.astype(bool)
    is_feasible = is_subset(tables, feasible_placements).T
    # With three servers on four points, it happens that each point for the heaviest server is
    # feasible with some placement of the others, but that no one placement suits all those points.
    # Then no feasible state has that server in the air. If the next position put it in the air
    # again, the agent would pay its weight over and over. So on such a board it always has a point.
    is_in_the_air = _heaviest_can_be_anywhere(game, tables)
    must_land = ~(is_feasible & is_in_the_air).any(axis=1)
    if (must_land & _heaviest_can_be_anywhere(game, feasible_placements)).any():
        is_feasible[1:] &= ~is_in_the_air
    is_narrower = is_subset(tables, tables) & ~np.eye(len(tables), dtype=bool)
    return is_feasible & is_subset(is_feasible, ~is_narrower)


def _heaviest_can_be_anywhere(game: RequestGame, tables: BoolArray) -> BoolArray:
    by_its_point = np.asarray(tables.reshape(len(tables), -1, game.board.points).any(axis=1))
    return np.asarray(by_its_point.all(axis=1))


def seconds_to_solve(graph: RequestGraph, usable: BoolArray) -> float:
    counts = usable.sum(axis=1)[graph.position]
    before, after = counts[graph.source], counts[graph.target]
    rows, pairs = float((before + after + 1).sum()), float((before * after).sum())
    return _SECONDS_PER_PROGRAM + _SECONDS_PER_ROW_SQUARED * rows * (rows + _ROWS_PER_PAIR * pairs)


def best_agent(game: RequestGame, graph: RequestGraph, usable: BoolArray) -> FloatAgent | None:
    """Returns None if HiGHS fails, as it may for weights that are very far apart."""
    slot_node, slot_state = np.nonzero(usable[graph.position])
    slot_counts = np.bincount(slot_node)
    # A plan has a *departure* for each slot at its edge's source, and an *arrival* at its target.
    departure_edge, departure_slot = ranges_of(slot_counts, graph.source)
    _, arrival_slot = ranges_of(slot_counts, graph.target)
    departure, arrival = ranges_of(slot_counts[graph.target], departure_edge)

    edge, old = departure_edge[departure], slot_state[departure_slot[departure]]
    new = game.state_before_renaming(graph.step[edge], slot_state[arrival_slot[arrival]])
    full_cost = game.states.cost.max(axis=1)
    saving = full_cost[old] - game.states.cost[old, new]
    edge, departure, arrival, saving = (a[saving > 0] for a in (edge, departure, arrival, saving))

    edges, nodes, slots, pairs = len(graph.step), graph.size, len(slot_node), len(edge)
    default_cost = full_cost[slot_state[departure_slot]]
    # The columns are the ratio, the potentials, the slots' chances and the pairs' chances. The rows
    # bound each edge's cost, and then what each departure gives and each arrival takes.
    inequalities = bmat(
        [
            [
                csr_array(-game.paid[graph.step, None]),
                _one_in_each_row(graph.target, nodes) - _one_in_each_row(graph.source, nodes),
                csr_array((default_cost, (departure_edge, departure_slot)), (edges, slots)),
                csr_array((-saving, (edge, np.arange(pairs))), (edges, pairs)),
            ],
            *(
                [None, None, -_one_in_each_row(slot, slots), _one_in_each_row(end, len(slot)).T]
                for slot, end in ((departure_slot, departure), (arrival_slot, arrival))
            ),
        ]
    )
    rows, columns = inequalities.shape
    first_slot = 1 + nodes
    totals = csr_array(
        (np.ones(slots), (slot_node, first_slot + np.arange(slots))), (nodes, columns)
    )
    solved = linprog(  # type: ignore[call-overload]  # The stubs leave out sparse matrices.
        np.eye(1, columns)[0],
        inequalities,
        np.zeros(rows),
        totals,
        np.ones(nodes),
        method="highs-ipm",
    )
    if not solved.success:
        return None
    _, slot_chance, pair_chance = np.split(solved.x.clip(0), [first_slot, first_slot + slots])
    return FloatAgent(
        graph=graph,
        ratio=solved.fun,
        slot_counts=slot_counts,
        slot_state=slot_state,
        slot_chance=slot_chance,
        pair_edge=edge,
        pair_from=departure_slot[departure],
        pair_to=arrival_slot[arrival],
        pair_chance=pair_chance,
        traffic=(-solved.ineqlin.marginals[:edges]).clip(0),
    )


def _one_in_each_row(columns: Indices, width: int) -> csr_array:
    rows = np.arange(len(columns))
    return csr_array((np.ones(len(columns)), (rows, columns)), (len(columns), width))
