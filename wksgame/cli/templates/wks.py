import numpy as np

from wksgame import Dice, Moves, Rules


class MyWks:
    """Serves misses with the lightest server, and now and then with a heavier one."""

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        self.rules = rules  # rules.weights, rules.k and rules.points
        # Draw only with these, so that a seed repeats the match and `attack` can prove a bound.
        self.dice = Dice(rng)
        self.servers = [-1] * rules.k  # Lightest first; all start off the board.

    def serve(self, point: int) -> Moves:
        """Return {server: point} for each server that moves. One must end on `point`."""
        if point in self.servers:
            return {}
        server = 0
        while server + 1 < self.rules.k and self.dice.chance(0.05):
            server += 1
        self.servers[server] = point
        return {server: point}
