"""Playing the two strategies of a randomized solution on real points."""

import copy
from collections.abc import Hashable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...model.dice import Dice
from ...model.rules import Request

if TYPE_CHECKING:  # These load scipy, and every agent's process imports this module.
    from .proofs import BracketProof
    from .request_graph import RequestGame


class RandomizedStrategy:
    """The agent that achieves a solution's upper bound, and the input that forces its lower one."""

    def __init__(self, proof: "BracketProof") -> None:
        self._proof = proof
        self._node = self._slot = 0
        # Nodes that differ only in their points' names are stored once, so each real point has a
        # name within the current node.
        self._names = tuple(range(proof.game.board.points))

    def __deepcopy__(self, memo: object) -> "RandomizedStrategy":
        return copy.copy(self)

    @property
    def place(self) -> Hashable:
        """A value that is equal for two strategies of one solution if they will play alike."""
        return self._node, self._slot, self._names

    def answer(self, request: Request, dice: Dice) -> int:
        """Play the agent's side of a round.

        Args:
            request: The point, with a feasible level in the `rsp` game.
            dice: The source of the agent's random choices.

        Returns:
            A level in the `spc` game, where the first level may be any. Otherwise the server that
            should stand on the point. The real servers need to move only on a miss.
        """
        game, agent = self._proof.game, self._proof.agent
        graph, move = agent.graph, 0
        wanted = self._names[request.point], request.level or 0
        for edge in graph.edges_of(self._node):  # A request without an edge is served already.
            if (game.point[step := graph.step[edge]], game.level[step]) == wanted:
                old = self._state
                options = [each for each in agent.plans[edge] if each.old == self._slot]
                chosen = dice.pick([each.mass for each in options]) if len(options) > 1 else 0
                self._node, self._slot = int(graph.target[edge]), options[chosen].new
                self._names = _renamed(self._names, game, step)
                new = game.state_before_renaming(step, np.array(self._state))
                move = int(game.states.move[old, new])
                break
        if game.name == "spc":
            return move
        servers: list[int] = game.states.rows[self._state].tolist()
        return servers.index(self._names[request.point])

    @property
    def _state(self) -> int:
        return self._proof.agent.states[self._node][self._slot]

    def requests(self, dice: Dice) -> Iterator[Request]:
        """Play the adversary's side, which never looks at an answer.

        Args:
            dice: The source of the adversary's random choices.

        Returns:
            Requests without end. They have levels in the `rsp` game only.
        """
        game, adversary = self._proof.game, self._proof.adversary
        graph, weights = adversary.graph, game.board.weights
        idle_level = 0 if game.name == "rsp" else None
        # A lap requests each idle point once. An agent that doesn't cover them all pays at least
        # the lightest weight in each lap. After this many laps, it could as cheaply have moved all
        # its servers there and back.
        laps = -(-2 * sum(weights) // weights[0])
        node, names, is_first = 0, tuple(range(game.board.points)), True
        while True:
            edges = graph.edges_of(node)
            edge = edges[dice.pick([adversary.odds[each] for each in edges])]
            step, node = graph.step[edge], graph.target[edge]
            level = len(weights) if is_first else int(game.level[step])
            yield Request(names.index(game.point[step]), None if idle_level is None else level)
            names, is_first = _renamed(names, game, step), False
            idle = [names.index(name) for name in game.idle_points[graph.position[node]]]
            for _ in range(laps if len(idle) > 1 else 0):
                yield from (Request(point, idle_level) for point in idle)


def _renamed(names: Sequence[int], game: "RequestGame", step: int) -> tuple[int, ...]:
    return tuple(game.new_names[step, list(names)].tolist())
