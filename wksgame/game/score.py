"""The running score and digest of the rounds that have been played in full."""

import hashlib
import struct
from collections import Counter
from collections.abc import Sequence

from ..model.exact import to_json
from ..model.patterns import intervals_per_level
from ..model.rules import Rules

_BLOCK = 1 << 12


class Score:
    """Requests, levels and moves go to a hash each, so how rounds are batched can't show."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self.rounds = self.misses = 0
        self._moved: Counter[int] = Counter()
        self._at_level: Counter[int] = Counter()
        self._points: list[int] = []
        self._levels: list[int] = []
        self._moves: list[int] = []
        self._hashes = [hashlib.sha256() for _ in range(3)]
        self._last_window: tuple[int, list[int], list[int]] = 0, [], []

    def add(self, points: list[int], levels: list[int], moves: list[int]) -> None:
        """`moves` holds a round, a server and a point for each move that changed something."""
        self.rounds += len(points)
        self._last_window = len(points), levels, moves
        self._points += points
        self._levels += levels
        self._moves += moves
        if len(self._points) >= _BLOCK or len(self._moves) >= 16 * _BLOCK:
            self._flush()

    def __deepcopy__(self, memo: object) -> "Score":
        """Hashes can't be pickled, which is how `copy.deepcopy` would go about it."""
        self._flush()
        twin = Score(self._rules)
        twin.rounds, twin.misses = self.rounds, self.misses
        twin._moved, twin._at_level = self._moved.copy(), self._at_level.copy()
        twin._hashes = [hash.copy() for hash in self._hashes]
        return twin

    def _flush(self) -> None:
        self._at_level.update(self._levels)
        self._moved.update(self._moves[1::3])
        for hash, values in zip(
            self._hashes, (self._points, self._levels, self._moves), strict=True
        ):
            hash.update(struct.pack(f"<{len(values)}q", *values))
            values.clear()

    def moves(self) -> list[int]:
        self._flush()
        return [self._moved[server] for server in range(self._rules.k)]

    def pattern_moves(self) -> list[int]:
        self._flush()
        return intervals_per_level(self._at_level, self._rules.k)

    def window_costs(self, weights: Sequence[int], *, of_pattern: bool) -> list[int]:
        """The cost of the moves, or of the pattern, in each of the rounds that were added last."""
        count, levels, moves = self._last_window
        if of_pattern:
            return [sum(weights[:level]) for level in levels]
        costs, first = [0] * count, self.rounds - count
        for round, server in zip(moves[::3], moves[1::3], strict=True):
            costs[round - first] += weights[server]
        return costs

    def digest(self) -> str:
        self._flush()
        parts = [self._rules.weights, self._rules.points, *(h.hexdigest() for h in self._hashes)]
        return hashlib.sha256(to_json(parts).encode()).hexdigest()[:32]
