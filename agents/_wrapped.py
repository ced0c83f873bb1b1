"""A WkS agent that runs inside another agent, and hears what it would hear from the harness."""

import inspect

import numpy as np

from wksgame import BadInput, Moves, Rules, load_agent


class WrappedAgent:
    """Builds the agent that `entry` names. `wrapper` is the outer agent's name, for messages."""

    def __init__(
        self, wrapper: str, entry: dict[str, object], rules: Rules, rng: np.random.Generator
    ) -> None:
        cls, params = load_agent(entry, "wks")
        self.agent = cls(rules, rng, **params)
        if inspect.iscoroutinefunction(self.agent.serve):
            name = entry["agent"]
            raise BadInput(f"{wrapper} takes an agent with a plain serve(), and {name}'s is async")
        _, *later = inspect.signature(self.agent.serve).parameters.values()
        defaults = {parameter.name: parameter.default for parameter in later}
        self.names_ahead = "ahead" in defaults
        self.names_prediction = "prediction" in defaults
        self.needs_prediction = defaults.get("prediction") is inspect.Parameter.empty

    def serve(self, point: int, ahead: tuple[int, ...], prediction: float | None) -> Moves:
        """`prediction` is None without a predictor, and the agent then gets its own default."""
        facts: dict[str, object] = {"ahead": ahead} if self.names_ahead else {}
        if self.names_prediction and prediction is not None:
            facts["prediction"] = prediction
        moves: Moves = self.agent.serve(point, **facts)
        return moves

    def state_summary(self) -> object:
        return getattr(self.agent, "state_summary", lambda: self.agent)()
