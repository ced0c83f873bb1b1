"""The ratio of cost to benchmark that an arena's adversary can force in the long run."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ..arrays import SAFE, Indices, Numbers, linear_combination
from ..effort import Effort
from .arena import Arena
from .potentials import Runaway, least_potential


def game_value(
    arena: Arena, effort: Effort, forced: Callable[[Fraction], None]
) -> tuple[Fraction, Numbers]:
    """A game's value, and a potential under which every node's best edge has no slack.

    The sides must alternate, every cycle must cost something, and every node must have one value.
    While the adversary can run away from the ratio, the strategy by which it does is scored against
    the agent's best reply. That is the next ratio, and `forced` hears of it.
    """
    ratio, potential = Fraction(0), np.zeros(arena.size, np.int64)
    adversary = arena.adversary_moves
    while True:
        gains = arena.gains(ratio)
        found = least_potential(arena, gains, adversary, potential, effort)
        if not isinstance(found, Runaway):
            break
        replies, nodes = _under_strategy(arena, found.edges)
        # No cycle that pays anything has a higher ratio than all the costs together.
        known = min(_cycle_ratios(arena, found.edges), default=Fraction(sum(replies.cost.tolist())))
        start = _rescaled(found.potential[nodes], ratio, known)
        better, _ = extreme_ratio(replies, known, start, effort, largest=False)
        potential = _rescaled(found.potential, ratio, better)
        ratio = better
        forced(ratio)
    # Now lower it wherever the adversary's best edge falls short, which is the mirror image.
    tight = least_potential(arena, -gains, ~adversary, -found, effort)
    assert not isinstance(tight, Runaway), "the agent beats a ratio that the adversary forces"
    return ratio, -tight


def extreme_ratio(
    arena: Arena, known: Fraction, start: Numbers, effort: Effort, *, largest: bool
) -> tuple[Fraction, Numbers]:
    """The largest or least ratio of any cycle, or `known` if none beats that; and its potential.

    A cycle that costs something and pays nothing is not allowed in a search for the largest.
    """
    sign, pick = (1, max) if largest else (-1, min)
    ratio, potential, everywhere = known, sign * start, np.ones(arena.size, bool)
    while True:
        found = least_potential(arena, sign * arena.gains(ratio), everywhere, potential, effort)
        if not isinstance(found, Runaway):
            return ratio, sign * found
        better = pick(_cycle_ratios(arena, found.edges))
        ratio, potential = better, _rescaled(found.potential, ratio, better)


def _rescaled(potential: Numbers, old: Fraction, new: Fraction) -> Numbers:
    """A potential for one ratio in the units of another, to start from."""
    scaled = linear_combination((new.denominator, potential))
    if old.denominator >= SAFE:
        scaled = scaled.astype(object)
    return linear_combination((1, scaled // old.denominator))


def _under_strategy(arena: Arena, edges: Indices) -> tuple[Arena, Indices]:
    """The choices left to the agent once the adversary keeps to `edges`, and their nodes."""
    chosen = edges[arena.adversary_moves[arena.source[edges]]]
    inside = np.zeros(arena.size, bool)
    inside[arena.source[chosen]] = inside[arena.target[chosen]] = True
    kept = (inside & ~arena.adversary_moves)[arena.source]
    kept[chosen] = True
    number = np.cumsum(inside) - 1
    ends = number[arena.source[kept]], number[arena.target[kept]]
    return Arena(0, *ends, arena.cost[kept], arena.paid[kept]), np.flatnonzero(inside)


def _cycle_ratios(arena: Arena, edges: Indices) -> list[Fraction]:
    """The ratios of those cycles of a runaway that pay something."""
    leaving = np.zeros(arena.size, int)
    leaving[arena.source[edges]] = np.arange(len(edges))
    following = leaving[arena.target[edges]]
    least = np.arange(len(edges))
    for _ in range(len(edges).bit_length()):  # Each doubling looks twice as far ahead.
        least, following = np.minimum(least, least[following]), following[following]
    on_cycles = np.unique(following)
    cycles, which = np.unique(least[on_cycles], return_inverse=True)
    totals = np.zeros((2, len(cycles)), object)
    for total, amounts in zip(totals, (arena.cost, arena.paid), strict=True):
        np.add.at(total, which, amounts[edges[on_cycles]].astype(object))
    return [Fraction(cost, paid) for cost, paid in set(zip(*totals, strict=True)) if paid]
