"""The ratio of cost to benchmark that the adversary can force in the long run, on a game graph.

An edge costs the agent `cost` and the benchmark `paid`. At a ratio `c`, the edge's *gain* is
`cost - c * paid`. A *potential* gives each node a number, and an edge's *slack* is its gain plus
the potential's increase along it. The ratio of a cycle is its total `cost` over its total `paid`.
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ..arrays import SAFE_INT64, ExactInts, Indices, linear_combination
from ..effort import Effort
from .arena import Arena
from .potentials import UnboundedGain, least_potential


def game_value(
    arena: Arena, effort: Effort, on_lower_bound: Callable[[Fraction], None]
) -> tuple[Fraction, ExactInts]:
    """A game's value, and a potential under which every node's best edge has zero slack.

    The sides must alternate, every cycle must cost something, and the value must be the same from
    every node. While the adversary has a strategy with unbounded gain at the current ratio, that
    strategy's ratio against the agent's best reply becomes the next ratio. Each such ratio is a
    lower bound on the value, and is passed to `on_lower_bound`.
    """
    ratio, potential = Fraction(0), np.zeros(arena.size, np.int64)
    adversary = arena.is_adversary_node
    while True:
        gains = arena.gains(ratio)
        found = least_potential(arena, gains, adversary, potential, effort)
        if not isinstance(found, UnboundedGain):
            break
        replies, nodes = _under_strategy(arena, found.edges)
        # If no cycle is known, start from the sum of all costs, which no finite ratio exceeds.
        known = min(_cycle_ratios(arena, found.edges), default=Fraction(sum(replies.cost.tolist())))
        start = _rescaled(found.potential[nodes], ratio, known)
        better, _ = extreme_ratio(replies, known, start, effort, largest=False)
        potential = _rescaled(found.potential, ratio, better)
        ratio = better
        on_lower_bound(ratio)
    # No best edge has positive slack. Solving with signs and sides swapped lowers the potential
    # until no best edge has negative slack either.
    tight = least_potential(arena, -gains, ~adversary, -found, effort)
    assert not isinstance(tight, UnboundedGain), "the agent beats a ratio that the adversary forces"
    return ratio, -tight


def extreme_ratio(
    arena: Arena, known: Fraction, start: ExactInts, effort: Effort, *, largest: bool
) -> tuple[Fraction, ExactInts]:
    """The largest or least ratio of any cycle, or `known` if none beats it, and a potential.

    Under the potential no slack is positive (if `largest`) or negative (if not). `start` is a first
    guess at it. If `largest`, no cycle may have a positive `cost` and zero `paid`.
    """
    sign, pick = (1, max) if largest else (-1, min)
    ratio, potential, everywhere = known, sign * start, np.ones(arena.size, bool)
    while True:
        found = least_potential(arena, sign * arena.gains(ratio), everywhere, potential, effort)
        if not isinstance(found, UnboundedGain):
            return ratio, sign * found
        better = pick(_cycle_ratios(arena, found.edges))
        ratio, potential = better, _rescaled(found.potential, ratio, better)


def _rescaled(potential: ExactInts, old: Fraction, new: Fraction) -> ExactInts:
    """Convert a potential from units of 1 / `old.denominator` to units of 1 / `new.denominator`."""
    scaled = linear_combination((new.denominator, potential))
    if old.denominator >= SAFE_INT64:
        scaled = scaled.astype(object)
    return linear_combination((1, scaled // old.denominator))


def _under_strategy(arena: Arena, edges: Indices) -> tuple[Arena, Indices]:
    """The arena that remains if the adversary uses only `edges`, and its nodes' old numbers."""
    chosen = edges[arena.is_adversary_node[arena.source[edges]]]
    inside = np.zeros(arena.size, bool)
    inside[arena.source[chosen]] = inside[arena.target[chosen]] = True
    kept = (inside & ~arena.is_adversary_node)[arena.source]
    kept[chosen] = True
    number = np.cumsum(inside) - 1
    ends = number[arena.source[kept]], number[arena.target[kept]]
    return Arena(0, *ends, arena.cost[kept], arena.paid[kept]), np.flatnonzero(inside)


def _cycle_ratios(arena: Arena, edges: Indices) -> list[Fraction]:
    """The finite ratios of the cycles in `edges`, which has one edge out of each of its nodes."""
    leaving = np.zeros(arena.size, int)
    leaving[arena.source[edges]] = np.arange(len(edges))
    following = leaving[arena.target[edges]]
    least = np.arange(len(edges))
    # Pointer doubling: `following` ends up on a cycle, and each cycle is named by its `least` edge.
    for _ in range(len(edges).bit_length()):
        least, following = np.minimum(least, least[following]), following[following]
    on_cycles = np.unique(following)
    cycles, which = np.unique(least[on_cycles], return_inverse=True)
    totals = np.zeros((2, len(cycles)), object)
    for total, amounts in zip(totals, (arena.cost, arena.paid), strict=True):
        np.add.at(total, which, amounts[edges[on_cycles]].astype(object))
    return [Fraction(cost, paid) for cost, paid in set(zip(*totals, strict=True)) if paid]
