"""The exact ratio of deterministic agents: that of the worst cycle of their state machine."""

import itertools
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from ...solvers.effort import Effort
from ...solvers.games.arena import Arena
from ...solvers.games.cycles import worst_cycle
from ..target import Target
from ..witness import Item, Witness, blocks_of, each_point_once
from .benchmark_moves import actions_of, benchmark_moves
from .state_machine import Machine

_ROTATIONS = 8  # How many places in the cycle are tried as the start of the witness's loop.


def exact_ratio(
    target: Target, machine: Machine, effort: Effort
) -> tuple[Fraction | None, Witness]:
    """The ratio, or None if it is unbounded, and an input that reaches it. Raises `OutOfEffort`."""
    moves, table = benchmark_moves(target, machine.requests), machine.table
    actions = actions_of(machine, moves)
    outcome, placements = table.first[actions.row], len(moves.placements)
    leads_to = table.state[outcome] * placements + actions.after
    # No cycle passes through a node that nothing leads to, and those are many.
    is_reached = np.zeros(len(machine.steps) * placements, bool)
    is_reached[leads_to] = True
    number, kept = np.cumsum(is_reached) - 1, is_reached[actions.node]
    ends = number[actions.node[kept]], number[leads_to[kept]]
    arena = Arena(int(is_reached.sum()), *ends, table.cost[outcome[kept]], actions.paid[kept])
    rows = actions.row[kept]
    del actions, outcome, leads_to  # They are large, and so are the solver's own arrays.
    ratio, cycle = worst_cycle(arena, effort)
    lap = [divmod(row, len(machine.requests)) for row in rows[cycle].tolist()]
    states, loop = [state for state, _ in lap], [machine.requests[index] for _, index in lap]
    return ratio, _simplest_witness(target, machine, states, loop)


def _simplest_witness(
    target: Target, machine: Machine, states: list[int], loop: list[Item]
) -> Witness:
    """Of the ways into the cycle, and into renamed copies of it, the shortest to write down."""
    lengths = [len(items) * count for items, count in blocks_of(loop)]
    starts = [0, 1, *itertools.accumulate(lengths[:_ROTATIONS])]
    options = []
    for opening in ([], each_point_once(target.rules.points, target.first_level)):
        start, _ = _after(machine, opening, 0)
        if (path := machine.path(start, set(states))) is not None:
            at = states.index(_after(machine, path, start)[0])
            options.append(Witness(opening + path, loop[at:] + loop[:at]))
            starts.append(at)
    worst = _cost_per_round(machine, options[0])
    for at, points in itertools.product(starts, (0, 1, target.rules.points)):
        options.append(Witness(each_point_once(points, target.first_level), loop[at:] + loop[:at]))
    options += [option.renamed_in_order() for option in options]
    # The benchmark's cost depends neither on the prefix nor on the points' names.
    by_simplicity = sorted(options, key=Witness.complexity)
    return next(each for each in by_simplicity if _cost_per_round(machine, each) == worst)


def _after(machine: Machine, requests: Iterable[Item], state: int) -> tuple[int, int]:
    """The state after these requests, and their cost. An illegal request raises `KeyError`."""
    total = 0
    for request in requests:
        [outcome] = machine.steps[state][request]
        state, total = outcome.state, total + outcome.cost
    return state, total


def _cost_per_round(machine: Machine, witness: Witness) -> Fraction | None:
    """The agents' cost in the long run, or None if the witness's levels are infeasible."""
    seen: dict[int, tuple[int, int]] = {}
    try:
        state, total = _after(machine, witness.prefix, 0)
        while state not in seen:
            seen[state] = len(seen), total
            state, cost = _after(machine, witness.loop, state)
            total += cost
    except KeyError:
        return None
    laps, earlier = seen[state]
    return Fraction(total - earlier, (len(seen) - laps) * len(witness.loop))
