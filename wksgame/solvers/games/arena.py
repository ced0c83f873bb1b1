"""A game on a graph, in exact whole numbers.

At a ratio `c`, an edge *gains* `cost - c * paid`. Its *slack* under a potential `h` is its gain
plus the rise of `h` along it. If the adversary has no edge of positive slack, and the agent always
has one that isn't positive, then no play gains more than the range of `h`: the agent can hold `c`.
"""

from fractions import Fraction

import numpy as np

from ..arrays import Flags, Indices, Numbers, linear_combination


class Arena:
    """A graph: the adversary moves from the first `adversary_nodes`, and the agent elsewhere.

    An edge costs the agent `cost`, and the benchmark `paid`. Edges come in the order of their
    sources, and one at least leaves each node.
    """

    def __init__(
        self, adversary_nodes: int, source: Indices, target: Indices, cost: Numbers, paid: Numbers
    ) -> None:
        self.source, self.target, self.cost, self.paid = source, target, cost, paid
        self.size = int(source[-1]) + 1
        nodes = np.arange(self.size + 1)
        self.adversary_moves: Flags = nodes[:-1] < adversary_nodes
        self.first = np.searchsorted(source, nodes)  # Where each node's edges begin.
        self.by_target = np.argsort(target, kind="stable")
        self.source_by_target = source[self.by_target]
        self.first_by_target = np.searchsorted(target[self.by_target], nodes)

    def gains(self, ratio: Fraction) -> Numbers:
        """`cost - ratio * paid` for each edge, times the ratio's denominator."""
        return linear_combination((ratio.denominator, self.cost), (-ratio.numerator, self.paid))

    def slacks(self, gains: Numbers, potential: Numbers) -> Numbers:
        """Each edge's gain, plus the rise of the potential along it."""
        if gains.dtype == object or potential.dtype == object:
            gains, potential = (
                gains.astype(object, copy=False),
                potential.astype(object, copy=False),
            )
        return gains + potential[self.target] - potential[self.source]

    def best_edges(self, slacks: Numbers, maximises: Flags) -> Indices:
        """Each node's first edge of most slack where it `maximises`, and else of least."""
        signed = np.where(maximises[self.source], slacks, -slacks)
        best = np.flatnonzero(signed == np.maximum.reduceat(signed, self.first[:-1])[self.source])
        return best[np.diff(self.source[best], prepend=-1) > 0]
