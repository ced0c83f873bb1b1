"""An arena: the graph of a two-player game, whose edges have exact whole-number costs.

An edge costs the agent `cost`, and costs `paid` to the benchmark that the agent is compared with.
At a ratio `c`, the edge's *gain* is `cost - c * paid`. A *potential* `h` gives each node a number,
and the edge's *slack* is its gain plus `h(target) - h(source)`. Suppose that no adversary edge has
positive slack, and every agent node has an edge without positive slack. By taking those edges the
agent keeps the total gain within the range of `h`, so its competitive ratio is at most `c`.
"""

from fractions import Fraction

import numpy as np

from ..arrays import BoolArray, ExactInts, Indices, first_greatest, linear_combination


class Arena:
    """The adversary picks the edge at the first `adversary_nodes` nodes, and the agent elsewhere.

    The arrays have an item for each edge and must be sorted by `source`. Every node needs at least
    one outgoing edge.
    """

    def __init__(
        self,
        adversary_nodes: int,
        source: Indices,
        target: Indices,
        cost: ExactInts,
        paid: ExactInts,
    ) -> None:
        self.source, self.target, self.cost, self.paid = source, target, cost, paid
        self.size = int(source[-1]) + 1
        nodes = np.arange(self.size + 1)
        self.is_adversary_node: BoolArray = nodes[:-1] < adversary_nodes
        self.first = np.searchsorted(source, nodes)  # The index of each node's first edge.
        # The same edges sorted by target, for finding the edges that enter a node.
        self.by_target = np.argsort(target, kind="stable")
        self.source_by_target = source[self.by_target]
        self.first_by_target = np.searchsorted(target[self.by_target], nodes)

    def gains(self, ratio: Fraction) -> ExactInts:
        """`cost - ratio * paid` for each edge, times the ratio's denominator."""
        return linear_combination((ratio.denominator, self.cost), (-ratio.numerator, self.paid))

    def slacks(self, gains: ExactInts, potential: ExactInts) -> ExactInts:
        """Each edge's gain, plus the potential at its target, less the potential at its source."""
        return gains + potential[self.target] - potential[self.source]

    def best_edges(self, slacks: ExactInts, maximises: BoolArray) -> Indices:
        """Each node's first edge of greatest slack if the node `maximises`, else of least slack."""
        signed = np.where(maximises[self.source], slacks, -slacks)
        return first_greatest(signed, self.source, self.first[:-1])
