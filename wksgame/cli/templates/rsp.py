import numpy as np

from wksgame import Dice, FeasibleLabels, Moves, Rules


class MyRsp:
    """Keeps each server on a label that the revealed pattern allows."""

    declines_delay = True  # It needs the level of the current round.

    def __init__(self, rules: Rules, rng: np.random.Generator) -> None:
        # Draw only with these, so that a seed repeats the match and `attack` can prove a bound.
        self.dice = Dice(rng)
        self.labels = FeasibleLabels(rules.k)
        self.servers = [-1] * rules.k  # Lightest first; all start off the board.

    def follow(self, point: int, level: int) -> Moves:
        """Return {server: point} for each server that moves. One must end on `point`."""
        self.labels.push(point, level)
        moves = {}
        for server in reversed(range(len(self.servers))):
            allowed = self.labels.candidates(server + 1, self.servers[server + 1 :])
            if allowed is not None and self.servers[server] not in allowed:  # None allows all.
                label = sorted(allowed)[self.dice.below(len(allowed))]
                moves[server] = self.servers[server] = label
        return moves
