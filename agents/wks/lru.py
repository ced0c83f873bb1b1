from collections import OrderedDict

import numpy as np

from wksgame import Moves, Rules


class Lru:
    """Moves the server whose point was requested longest ago."""

    source = "Sleator, Tarjan 1985"
    ratio = "k, for equal weights"
    traits = ("deterministic",)

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        # Servers that are not yet placed get dummy negative points, and are used lightest first.
        self._server_on = OrderedDict((~server, server) for server in range(rules.k))

    def serve(self, point: int) -> Moves:
        server_on = self._server_on
        if point in server_on:
            server_on.move_to_end(point)
            return {}
        server = server_on[point] = server_on.popitem(False)[1]
        return {server: point}
