import numpy as np

from wksgame import FeasibleLabels, Moves, Rules


class Recent:
    """Moves a server only if its point is infeasible, to the feasible point requested last.

    A point is feasible for a server if, given where the heavier servers are, some schedule that
    follows the levels and serves every request so far leaves the server there.
    """

    traits = ("deterministic",)
    declines_delay = True

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        self._labels = FeasibleLabels(rules.k)
        self._servers = [-1] * rules.k
        self._requested_at: dict[int, int] = {}
        self._round = 0

    def follow(self, point: int, level: int) -> Moves:
        self._labels.push(point, level)
        self._requested_at[point] = self._round = self._round + 1
        servers = self._servers
        if self._round == 1:
            servers[:] = [point] * len(servers)
            return dict(enumerate(servers))
        moves: dict[int, int] = {}
        if point in servers:
            return moves
        for server in reversed(range(len(servers))):
            labels = self._labels.candidates(server + 1, servers[server + 1 :])
            if labels is not None and servers[server] not in labels:
                moves[server] = servers[server] = max(labels, key=self._requested_at.__getitem__)
        return moves

    def state_summary(self) -> object:
        by_recency = sorted(self._requested_at, key=self._requested_at.__getitem__)
        return self._labels, self._servers, by_recency
