import functools

import numpy as np

from wksgame import Moves, Rules

from .._work_tables import Costs, check_table, standing_on, whole_costs


class WorkFunction:
    """Moves to the placement X that covers the request and minimises W(X) + lambda * move cost.

    `W(X)`, the work function, is the least cost of serving the requests so far and ending in `X`.
    Ties go to the cheaper move.
    """

    source = "after Bansal, Eliáš, Koumoutsos 2017"
    traits = ("deterministic", "table of (n+1)^k cells")

    def __init__(self, rules: Rules, rng: np.random.Generator, lambda_: float = 0.5) -> None:
        check_table("work-function", rules.k, rules.points + 1)
        self._weights, self._damped, self._dtype = whole_costs(rules, lambda_)
        self._off_board = rules.points  # An extra index, for a server that is not yet placed.
        self._servers = [self._off_board] * rules.k
        self._work = self._distances(self._weights)

    def _distances(self, weights: list[int]) -> Costs:
        """The cost of moving from the current placement to each placement, at these weights."""
        axes: list[Costs] = [np.full(self._off_board + 1, w, self._dtype) for w in weights]
        for axis, point in zip(axes, self._servers, strict=True):
            axis[point] = 0
        return functools.reduce(np.add.outer, axes)

    def serve(self, point: int) -> Moves:
        covering = [standing_on(server, point) for server in range(len(self._servers))]
        # To end in a placement that misses the request, some server must visit it and move on.
        detours = (self._work[cells] + w for cells, w in zip(covering, self._weights, strict=True))
        work = np.broadcast_to(functools.reduce(np.minimum, detours), self._work.shape).copy()
        reachable = np.zeros(work.shape, bool)
        for cells in covering:
            work[cells] = self._work[cells]
            reachable[cells] = True
        self._work = work - work.min()  # Only differences matter, and they stay small.

        for server, at in enumerate(self._servers):
            if at != self._off_board:
                reachable[standing_on(server, self._off_board)] = False
        options = np.flatnonzero(reachable)
        values = (self._work + self._distances(self._damped)).ravel()[options]
        options = options[values == values.min()]
        if len(options) > 1:
            options = options[[self._distances(self._weights).ravel()[options].argmin()]]
        placement = [int(at) for at in np.unravel_index(options[0], work.shape)]
        moves = {s: at for s, at in enumerate(placement) if at != self._servers[s]}
        self._servers = placement
        return moves

    def state_summary(self) -> object:
        # A placed server never goes back off the board, so those cells can't affect later moves.
        off = self._off_board
        work = self._work[tuple(slice(None if at == off else off) for at in self._servers)]
        return self._servers, (work - work.min()).tolist()
