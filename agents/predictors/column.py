import numpy as np

from wksgame import BadInput, Rules, Trace


class ColumnPredictor:
    """Reads out the predictions that a trace brings in its --prediction-column."""

    traits = ("deterministic", "needs a trace with predictions")
    plays_trace = True  # The harness reads the file, and passes the result as `trace`.

    def __init__(self, rules: Rules, rng: np.random.Generator, trace: Trace | None = None) -> None:
        if not isinstance(trace, Trace) or trace.predictions is None:
            raise BadInput("the predictor `column` needs a --trace with a --prediction-column")
        self._predictions = iter(trace.predictions)

    def predict(self, point: int) -> float:
        return next(self._predictions)
