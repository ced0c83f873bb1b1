import inspect

import numpy as np

from wksgame import BadInput, Rules, load_agent


class Follow:
    """Runs a WkS agent, and picks the lowest level that includes every server that it moves.

    Parameters other than `agent` are passed on to the WkS agent.
    """

    traits = ("as random as its agent",)

    def __init__(
        self,
        rules: Rules,
        rng: np.random.Generator,
        agent: str | type = "balance",
        **params: object,
    ) -> None:
        cls, params = load_agent({"agent": agent, **params}, "wks")
        self._agent = cls(rules, rng, **params)
        if inspect.iscoroutinefunction(self._agent.serve):
            raise BadInput(f"follow takes an agent with a plain serve(), and {agent}'s is async")
        self._servers: dict[int, int] = {}
        self._least_level = rules.k  # The first level must be k.

    def extend(self, point: int) -> int:
        level, self._least_level = self._least_level, 0
        for server, target in self._agent.serve(point).items():
            if self._servers.get(server) != target:
                self._servers[server] = target
                level = max(level, server + 1)
        return level

    def state_summary(self) -> object:
        summary = getattr(self._agent, "state_summary", lambda: self._agent)
        return summary(), sorted(self._servers.items()), self._least_level
