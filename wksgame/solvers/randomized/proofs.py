"""Turning floating-point solutions into strategies whose bounds hold in exact arithmetic."""

import math
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import attrs
import numpy as np

from ..arrays import ExactInts, Floats, Indices, integer_array, starts_of
from ..effort import Effort
from ..games.arena import Arena
from ..games.ratios import extreme_ratio
from .best_agent import FloatAgent
from .best_reply import ReplyProblem
from .request_graph import RequestGame, RequestGraph

# Probabilities and potentials are rounded to multiples of 1 / UNIT. Every number up to 16 divides
# it, so a solution in simple fractions is recovered exactly, and so is its ratio.
_SIMPLE_UNIT = math.lcm(*range(1, 17))
UNIT = _SIMPLE_UNIT << 16
_LARGEST_SIMPLE_DENOMINATOR = 1_000


class Transfer(NamedTuple):
    """Part of a transport plan. The slots are numbered within their nodes."""

    old: int
    new: int
    mass: int


@attrs.frozen(eq=False)
class ProvenAgent:
    """A randomized agent, and the potential that shows its ratio to be at most `ratio`."""

    graph: RequestGraph
    ratio: Fraction
    states: list[list[int]]  # By node.
    masses: list[list[int]]  # Those states' probabilities, times `UNIT`.
    plans: list[list[Transfer]]  # By edge.
    potentials: list[Fraction]  # By node.


@attrs.frozen(eq=False)
class ProvenAdversary:
    """Random requests, and the potential that shows every agent to pay at least `ratio` on them."""

    graph: RequestGraph
    ratio: Fraction
    odds: list[int]  # By edge. A node's edges are taken in proportion to these.
    states: list[list[int]]  # By node, the states that a replying agent can be in.
    potentials: list[list[int]]  # Those states' potentials, times `UNIT`.


@attrs.frozen(eq=False)
class BracketProof:
    game: RequestGame
    adversary: ProvenAdversary
    agent: ProvenAgent


def proven_agent(game: RequestGame, agent: FloatAgent) -> ProvenAgent:
    """Round the distributions, repair the plans so that they add up, and find the exact ratio."""
    graph, first_slot = agent.graph, starts_of(agent.slot_counts)
    states = _by_node(agent.slot_state, agent.slot_counts)
    masses = _by_node(np.rint(agent.slot_chance * UNIT).astype(np.int64), agent.slot_counts)
    for at_node in masses:
        at_node[at_node.index(max(at_node))] += UNIT - sum(at_node)

    wanted: dict[int, list[Transfer]] = defaultdict(list)
    pair_mass = np.rint(agent.pair_chance * UNIT).astype(np.int64)
    old = agent.pair_from - first_slot[graph.source[agent.pair_edge]]
    new = agent.pair_to - first_slot[graph.target[agent.pair_edge]]
    for edge, *transfer in (
        np.stack([agent.pair_edge, old, new, pair_mass]).T[pair_mass > 0].tolist()
    ):
        wanted[edge].append(Transfer(*transfer))

    plans, costs, prices = [], [], game.states.prices
    for edge, (source, target) in enumerate(zip(graph.source, graph.target, strict=True)):
        arriving = game.state_before_renaming(graph.step[edge], np.array(states[target]))
        moves = game.states.move[np.ix_(states[source], arriving)].tolist()
        price = [[prices[move] for move in row] for row in moves]
        plans.append(_repaired(wanted[edge], masses[source], masses[target], price))
        costs.append(sum(price[old][new] * mass for old, new, mass in plans[-1]))

    arena = Arena(0, graph.source, graph.target, integer_array(costs), game.exact_paid[graph.step])
    start = np.zeros(graph.size, np.int64)
    ratio, potential = extreme_ratio(arena, Fraction(0), start, Effort(), largest=True)
    potentials = [Fraction(each, ratio.denominator * UNIT) for each in potential.tolist()]
    return ProvenAgent(graph, ratio / UNIT, states, masses, plans, potentials)


def _repaired(
    wanted: list[Transfer], before: list[int], after: list[int], price: list[list[int]]
) -> list[Transfer]:
    """A plan that takes exactly the masses `before` to those `after`. It follows `wanted` as far as
    they allow, and moves the rest by the cheapest pairs first."""
    to_give, to_take = before.copy(), after.copy()
    plan: dict[tuple[int, int], int] = defaultdict(int)

    def transfer(old: int, new: int, most: int) -> None:
        if mass := min(most, to_give[old], to_take[new]):
            plan[old, new] += mass
            to_give[old] -= mass
            to_take[new] -= mass

    for each in wanted:
        transfer(*each)
    olds, news = ([slot for slot, mass in enumerate(left) if mass] for left in (to_give, to_take))
    for _, old, new in sorted((price[old][new], old, new) for old in olds for new in news):
        transfer(old, new, UNIT)
    return [Transfer(old, new, mass) for (old, new), mass in sorted(plan.items())]


def proven_adversary(
    game: RequestGame, problem: ReplyProblem, chances: Floats, effort: Effort
) -> ProvenAdversary | None:
    """Round the probabilities and the best reply's potential, and see what ratio those prove.
    Returns None if rounding errors leave nothing proven."""
    odds = np.rint(chances * UNIT).astype(np.int64).clip(1)
    chances = odds / problem.graph.total_at_source(odds.astype(np.float64))
    start = problem.ratio, problem.potential
    best = None
    # A colder reply gives a higher bound, but its equations are harder to solve accurately. A small
    # margin in each of them absorbs the errors.
    for temperature in (1e-3, 1e-4, 1e-5, 1e-6):
        problem.solve(chances, temperature, effort, margin=temperature / 100)
        best = _better(best, _rounded(game, problem, odds, UNIT)) if temperature < 1e-3 else None
    if best and abs(best.ratio - best.ratio.limit_denominator(_LARGEST_SIMPLE_DENOMINATOR)) < 1e-5:
        problem.solve(chances, 1e-9, effort)
        best = _better(best, _rounded(game, problem, odds, _SIMPLE_UNIT))
    problem.ratio, problem.potential = start
    return best


def _better(one: ProvenAdversary | None, other: ProvenAdversary | None) -> ProvenAdversary | None:
    return max(filter(None, (one, other)), key=lambda each: each.ratio, default=None)


def _rounded(
    game: RequestGame, problem: ReplyProblem, odds: Indices, unit: int
) -> ProvenAdversary | None:
    """What the problem's potential proves once it is rounded to multiples of 1 / `unit`."""
    if not np.isfinite(problem.potential).all():
        return None
    graph, scale = problem.graph, game.board.weights[0] * (UNIT // unit)
    potential = np.array([round(h * unit) * scale for h in problem.potential.tolist()], object)
    cost = np.array([price * UNIT for price in game.states.prices], object)[problem.option_move]
    best = np.minimum.reduceat(cost + potential[problem.option_slot], problem.first_option)

    # For each slot, these are expectations times the sum of the odds at its node.
    turn_odds = odds.astype(object)[problem.turn_edge]
    surplus, paid = np.zeros((2, len(potential)), object)
    np.add.at(surplus, problem.turn_slot, turn_odds * (best - potential[problem.turn_slot]))
    turn_paid = game.exact_paid.astype(object)[graph.step[problem.turn_edge]]
    np.add.at(paid, problem.turn_slot, turn_odds * turn_paid)
    if (surplus < 0).any():
        return None
    ratio = min(map(Fraction, surplus[paid > 0], UNIT * paid[paid > 0]))
    by_node = (_by_node(each, problem.slot_counts) for each in (problem.slot_state, potential))
    return ProvenAdversary(graph, ratio, odds.tolist(), *by_node)


def _by_node(values: ExactInts, slot_counts: Indices) -> list[list[int]]:
    return [part.tolist() for part in np.split(values, np.cumsum(slot_counts)[:-1])]
