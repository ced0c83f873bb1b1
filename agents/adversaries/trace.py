from collections.abc import Iterator

import numpy as np

from wksgame import Request, Rules, Trace


class TracePlayer:
    """Plays a trace file: --trace FILE, or trace,file=FILE with column, level_column and format."""

    traits = ("oblivious", "deterministic", "reveals levels if the file has them")
    plays_trace = True  # The harness reads the file, and passes the result as `trace`.

    def __init__(self, rules: Rules, rng: np.random.Generator, trace: Trace) -> None:
        self._trace = trace

    def requests(self) -> Iterator[int | Request]:
        if self._trace.levels is None:
            return iter(self._trace.requests)
        return map(Request, self._trace.requests, self._trace.levels)
