import numpy as np

from wksgame import Moves, Rules

from .._wrapped import WrappedAgent


class Follow:
    """Runs a WkS agent, and picks the lowest level that includes every server that it moves.

    Parameters other than `agent` are passed on to the WkS agent, and so are `ahead` and
    `prediction` if it names them.
    """

    traits = ("as random as its agent",)

    def __init__(
        self,
        rules: Rules,
        rng: np.random.Generator,
        agent: str | type = "balance",
        **params: object,
    ) -> None:
        wrapped = self._wrapped = WrappedAgent("follow", {"agent": agent, **params}, rules, rng)
        self._servers: dict[int, int] = {}
        self._least_level = rules.k  # The first level must be k.
        # The harness reads what to pass from this instance's `extend`. With the same needs as the
        # WkS agent's, it declines the same matches, and is not slowed by facts that go unused.
        if wrapped.needs_prediction:
            vars(self)["extend"] = self._extend_with_predictor
        elif wrapped.names_ahead or wrapped.names_prediction:
            vars(self)["extend"] = self._extend_with_any_facts

    def extend(self, point: int) -> int:
        return self._level_of(self._wrapped.agent.serve(point))

    def _extend_with_predictor(
        self, point: int, prediction: float, ahead: tuple[int, ...] = ()
    ) -> int:
        return self._level_of(self._wrapped.serve(point, ahead, prediction))

    def _extend_with_any_facts(
        self, point: int, prediction: float | None = None, ahead: tuple[int, ...] = ()
    ) -> int:
        return self._level_of(self._wrapped.serve(point, ahead, prediction))

    def _level_of(self, moves: Moves) -> int:
        level, self._least_level = self._least_level, 0
        for server, target in moves.items():
            if self._servers.get(server) != target:
                self._servers[server] = target
                level = max(level, server + 1)
        return level

    def state_summary(self) -> object:
        return self._wrapped.state_summary(), sorted(self._servers.items()), self._least_level
