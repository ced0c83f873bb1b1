"""An agent's best reply to requests that walk a graph at random: a Markov decision process.

The reply is *softened* by entropy regularisation: at a temperature `t`, the agent takes each option
with a probability in proportion to `exp(-its value / t)`. That makes the ratio a smooth function of
the adversary's probabilities. A soft minimum is at most the true one, so the result is still a
lower bound.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu

from ..arrays import Floats, Indices, ranges_of, starts_of, sums_by
from ..effort import Effort
from .request_graph import RequestGame, RequestGraph

_MAX_ITERATIONS = 30
# Typical running times of one iteration.
_SECONDS_PER_ITERATION = 5e-4
_SECONDS_PER_OPTION = 1e-7
_SECONDS_PER_FACTOR_ENTRY = 1e-7


class Replies:
    """The options of an agent that moves only when it must, after each step of a game."""

    def __init__(self, game: RequestGame) -> None:
        self.usable = game.serves_idle & game.states.is_real  # By position and state.
        rank, states = np.cumsum(self.usable, axis=1) - 1, game.states
        ways_to_serve = functools.cache(states.ways_to_serve)

        @functools.cache
        def options(source: int, target: int, step: int) -> list[tuple[int, int, int]]:
            old_state = game.state_before_renaming(np.array(step), np.arange(len(states.move)))
            new_state, old_names = np.argsort(old_state), np.argsort(game.new_names[step])
            points = tuple(sorted(old_names[list(game.idle_points[target])].tolist()))
            is_served = states.serving(points)
            return [
                (rank[source, old], rank[target, new_state[new]], states.move[old, new])
                for old in np.flatnonzero(self.usable[source]).tolist()
                for new in ([old] if is_served[old] else ways_to_serve(old, points))
            ]

        # Steps with the same renumbering, and the same idle requests at both ends, have the same
        # options. So the first step of each kind stands for the others.
        first_of_kind: dict[object, tuple[int, int, int]] = {}
        by_step = []
        for step, (source, target) in enumerate(zip(game.source, game.target, strict=True)):
            kind = (
                game.idle_points[source],
                game.idle_points[target],
                game.new_names[step].tobytes(),
            )
            by_step.append(options(*first_of_kind.setdefault(kind, (source, target, step))))
        self.counts = np.array(list(map(len, by_step)))
        # The two states are given by their rank among the usable states of their positions.
        self.old, self.new, self.move = np.concatenate(by_step).T


class ReplyValue(NamedTuple):
    ratio: float
    gradient: Floats  # Of the ratio, by the logarithm of each edge's probability.
    traffic: Floats  # How often each edge is taken, for each unit that the benchmark pays.


class ReplyProblem:
    """The decision process on one graph, whose nodes must all reach each other.

    The states of the process are called *slots*, since "state" means the agent's own: a slot is a
    node with a state of the agent. A *turn* is a slot with a request, which is an edge from its
    node. The *options* of a turn are its actions, one for each slot that the agent can go to.
    `ratio` and the slots' `potential` are those of the last solution, from which the next starts.
    """

    def __init__(self, game: RequestGame, replies: Replies, graph: RequestGraph) -> None:
        self.graph, self.paid = graph, game.paid[graph.step]
        slot_node, self.slot_state = np.nonzero(replies.usable[graph.position])
        self.slot_counts = np.bincount(slot_node)
        self.turn_edge, self.turn_slot = ranges_of(self.slot_counts, graph.source)

        edge, reply = ranges_of(replies.counts, graph.step)
        self._option_turn = starts_of(self.slot_counts[graph.source])[edge] + replies.old[reply]
        self.first_option = np.searchsorted(self._option_turn, np.arange(len(self.turn_edge)))
        self.option_slot = starts_of(self.slot_counts)[graph.target[edge]] + replies.new[reply]
        self.option_move: Indices = replies.move[reply]
        self._cost = game.states.float_prices[self.option_move]
        self.ratio, self.potential = 1.0, np.zeros(len(slot_node))

    def solve(
        self, chances: Floats, temperature: float, effort: Effort, margin: float = 0.0
    ) -> ReplyValue:
        """Find a ratio and a potential such that, in every slot, the expected value of
        `cost - ratio * paid + the potential's increase` is `margin`. This is policy iteration."""
        slots, turn_chance = len(self.potential), chances[self.turn_edge]
        turn_paid = self.paid[self.turn_edge]
        paid = sums_by(self.turn_slot, turn_chance * turn_paid, slots)
        factors = None
        for _ in range(_MAX_ITERATIONS):
            values, policy = self._soft_minimum(temperature)
            gains = values - self.ratio * turn_paid
            expected = sums_by(self.turn_slot, turn_chance * gains, slots)
            error = expected - self.potential - margin
            if factors and np.abs(error).max() < 1e-3 * temperature:
                break
            factors = self._factorise(policy * turn_chance[self._option_turn], paid)
            effort.spend(
                _SECONDS_PER_ITERATION
                + len(policy) * _SECONDS_PER_OPTION
                + factors.nnz * _SECONDS_PER_FACTOR_ENTRY
            )
            change = factors.solve(error)
            self.ratio += change[0]
            self.potential = self.potential + np.concatenate([[0], change[1:]])

        assert factors
        visits = factors.solve(np.eye(1, slots)[0], "T")  # type: ignore[call-overload]
        turn_traffic = visits[self.turn_slot] * turn_chance
        advantage, edges = gains - expected[self.turn_slot], len(chances)
        return ReplyValue(
            ratio=self.ratio + float(visits @ error),
            gradient=sums_by(self.turn_edge, turn_traffic * advantage, edges),
            traffic=sums_by(self.turn_edge, turn_traffic, edges).clip(0),
        )

    def _soft_minimum(self, temperature: float) -> tuple[Floats, Floats]:
        """Each turn's value, and each option's probability within its turn."""
        values = self._cost + self.potential[self.option_slot]
        least = np.minimum.reduceat(values, self.first_option)
        odds = np.exp((least[self._option_turn] - values) / temperature)
        total = np.add.reduceat(odds, self.first_option)
        return least - temperature * np.log(total), odds / total[self._option_turn]

    def _factorise(self, option_chance: Floats, paid: Floats) -> SuperLU:
        """The linear system that evaluates a policy. Slot 0's potential stays at zero, so its
        column is free to stand for the ratio."""
        slots = np.arange(len(paid))
        is_used = (option_chance > 1e-14) & (self.option_slot > 0)
        # The diagonal is a little above 1, in case the policy never leaves some set of slots.
        values = [-option_chance[is_used], np.full(len(slots) - 1, 1 + 1e-13), paid]
        rows = [self.turn_slot[self._option_turn[is_used]], slots[1:], slots]
        columns = [self.option_slot[is_used], slots[1:], np.zeros_like(slots)]
        entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        return splu(csc_array(entries, (len(slots), len(slots))), diag_pivot_thresh=0.01)
