"""The graph of what the requests alone determine, and versions of it that remember more."""

import functools
from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np

from ...progress import StageProgress
from ..arrays import BoolArray, Floats, Indices, ranges_of, sums_by
from ..effort import Effort
from ..games.cycles import Digraph
from ..games.graph import explore
from .agent_states import AgentStates, Labellings, Placements

_LEAST_SHARE_TO_SPLIT = 1e-3  # Of the busiest edge's traffic.


class RequestGame:
    """A game as an oblivious adversary sees it.

    A *position* of the game is a work function, or in `rsp` a set of feasible placements, up to a
    renumbering of the points. A request that costs the benchmark nothing and keeps the position is
    *idle*. It can be repeated for ever, so an agent must be able to serve all idle requests without
    moving. The other requests are the *steps*. These arrays have an item for each step: `source`,
    `target`, `point`, `level`, `new_names`, and the benchmark's cost in `paid` and `exact_paid`.
    """

    def __init__(
        self,
        name: str,
        weights: Sequence[int],
        points: int,
        effort: Effort,
        progress: StageProgress,
    ) -> None:
        graph = explore("pattern" if name == "rsp" else "work", weights, points, effort, progress)
        self.name, self.board = name, graph.board
        self.states: AgentStates = (Labellings if name == "spc" else Placements)(graph.board)
        self.tables = graph.states.allowed if name == "rsp" else graph.states.work

        is_idle = (graph.paid == 0) & (graph.leads_to[:, 0] == graph.from_state)
        self.idle_points: list[tuple[int, ...]] = [()] * graph.size
        for position, point in zip(graph.from_state[is_idle], graph.point[is_idle], strict=True):
            self.idle_points[position] += (int(point),)

        self.source, self.target = graph.from_state[~is_idle], graph.leads_to[~is_idle, 0]
        self.point, self.level = graph.point[~is_idle], graph.level[~is_idle]
        self.exact_paid = graph.paid[~is_idle]
        self.paid: Floats = np.array([paid / weights[0] for paid in self.exact_paid.tolist()])
        # Each point's number at the step's target.
        self.new_names: Indices = graph.new_names[~is_idle, 0].astype(np.int64)

    @functools.cached_property
    def serves_idle(self) -> BoolArray:
        """By position and state, whether the state serves all the position's idle requests."""
        return np.array([self.states.serving(points) for points in self.idle_points])

    @functools.cached_property
    def _renamings(self) -> tuple[Indices, Indices]:
        distinct, of_step = np.unique(self.new_names, axis=0, return_inverse=True)
        return np.argsort([self.states.renamed(names) for names in distinct]), of_step.ravel()

    def state_before_renaming(self, steps: Indices, states: Indices) -> Indices:
        """Each state at a step's target, as it is numbered at that step's source."""
        old_states, of_step = self._renamings
        return old_states[of_step[steps], states]

    def graph(self) -> "RequestGraph":
        """The graph with one node for each position."""
        positions, steps = np.arange(len(self.tables)), np.arange(len(self.source))
        return RequestGraph(positions, self.source, self.target, steps)


@attrs.frozen(eq=False, slots=False)
class RequestGraph:
    """Nodes that stand for positions, and edges that stand for steps, sorted by their source.

    A position can have several nodes, which tell apart the ways in which it was reached.
    """

    position: Indices  # By node.
    source: Indices
    target: Indices
    step: Indices

    @property
    def size(self) -> int:
        return len(self.position)

    @functools.cached_property
    def _first_edge(self) -> list[int]:
        first: list[int] = np.searchsorted(self.source, np.arange(self.size + 1)).tolist()
        return first

    def edges_of(self, node: int) -> range:
        return range(self._first_edge[node], self._first_edge[node + 1])

    def total_at_source(self, values: Floats) -> Floats:
        """For each edge, the sum of the values of all the edges that share its source."""
        return sums_by(self.source, values, self.size)[self.source]

    def split(self, traffic: Floats) -> tuple[Self, Indices]:
        """Give the busiest edges their own copies of the nodes that they enter, to at most double
        the graph. Returns the new graph, and for each of its edges the old edge that it copies."""
        # A node keeps its busiest edge. A copy helps only if the node has other traffic too.
        order = np.argsort(-traffic, kind="stable")
        score = traffic.copy()
        score[order[np.unique(self.target[order], return_index=True)[1]]] = 0
        chosen = np.argsort(-score, kind="stable")[: self.size]
        chosen = chosen[score[chosen] > _LEAST_SHARE_TO_SPLIT * max(score.max(), 0)]

        copied, target = self.target[chosen], self.target.copy()
        target[chosen] = self.size + np.arange(len(chosen))
        copy, edges = ranges_of(np.bincount(self.source), copied)
        old_edge = np.concatenate([np.arange(len(target)), edges])
        graph = type(self)(
            position=np.concatenate([self.position, self.position[copied]]),
            source=np.concatenate([self.source, self.size + copy]),
            target=target[old_edge],
            step=self.step[old_edge],
        )
        return graph, old_edge

    def recurrent_part(self, edges: Indices) -> tuple[Self, Indices] | None:
        """The largest set of nodes that all reach each other by these edges, and that none of the
        edges leaves. Returns it as a graph, with the old number of each of its edges."""
        source, target = self.source[edges], self.target[edges]
        component, is_closed = Digraph(self.size, source, target).closed_components()
        sizes = np.bincount(component[source], minlength=len(is_closed)) * is_closed
        if not sizes.any():
            return None
        is_kept = component == sizes.argmax()
        kept, number = edges[is_kept[source]], np.cumsum(is_kept) - 1
        ends = number[self.source[kept]], number[self.target[kept]]
        return type(self)(self.position[is_kept], *ends, self.step[kept]), kept
