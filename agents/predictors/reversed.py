import numpy as np

from wksgame import Rules


class Reversed:
    """Predicts minus the true round, so that the point that is needed soonest seems the last."""

    traits = ("deterministic", "uses the future")

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        pass

    def predict(self, point: int, truth: float) -> float:
        return -truth
