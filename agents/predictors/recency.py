import numpy as np

from wksgame import Rules


class Recency:
    """Predicts minus the current round, so that an agent that trusts it plays as lru does."""

    source = "Lykouris, Vassilvitskii 2018"
    traits = ("deterministic",)

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        self._prediction = 0.0

    def predict(self, point: int) -> float:
        self._prediction -= 1
        return self._prediction
