"""The running score and digest of the rounds that have been played in full."""

import hashlib
import struct
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate

from ..model.exact import to_json
from ..model.rules import Rules, level_costs

_BUFFERED_ROUNDS = 1 << 12  # Counting and hashing are faster in bulk.


class Score:
    """Requests, levels and moves are hashed apart, so batching rounds can't change the digest."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self.rounds = self.misses = 0
        self._moves_by_server: Counter[int] = Counter()
        self._rounds_by_level: Counter[int] = Counter()
        self._points: list[int] = []
        self._levels: list[int] = []
        self._moves: list[int] = []
        self._hashes = [hashlib.sha256() for _ in range(3)]
        self._last_window: tuple[int, list[int], list[int]] = 0, [], []

    def add(self, points: list[int], levels: list[int], moves: list[int]) -> None:
        """Add a batch of rounds. `moves` is flat: round, server, point for each real move."""
        self.rounds += len(points)
        self._last_window = len(points), levels, moves
        self._points += points
        self._levels += levels
        self._moves += moves
        if len(self._points) >= _BUFFERED_ROUNDS or len(self._moves) >= 16 * _BUFFERED_ROUNDS:
            self._flush()

    def __deepcopy__(self, memo: object) -> "Score":
        """The default deep copy would pickle the hash objects, which can't be pickled."""
        self._flush()
        clone = Score(self._rules)
        clone.rounds, clone.misses = self.rounds, self.misses
        clone._moves_by_server = self._moves_by_server.copy()
        clone._rounds_by_level = self._rounds_by_level.copy()
        clone._hashes = [hash.copy() for hash in self._hashes]
        return clone

    def _flush(self) -> None:
        self._rounds_by_level.update(self._levels)
        self._moves_by_server.update(self._moves[1::3])
        buffers = self._points, self._levels, self._moves
        for hash, values in zip(self._hashes, buffers, strict=True):
            hash.update(struct.pack(f"<{len(values)}q", *values))
            values.clear()

    def moves(self) -> list[int]:
        self._flush()
        return [self._moves_by_server[server] for server in range(self._rules.k)]

    def pattern_moves(self) -> list[int]:
        """How often the levels move each server. Level l moves the l lightest servers."""
        self._flush()
        top_down = (self._rounds_by_level[level] for level in range(self._rules.k, 0, -1))
        return list(accumulate(top_down))[::-1]

    def window_costs(self, weights: Sequence[int], *, of_pattern: bool) -> list[int]:
        """The cost of the moves, or of the levels, in each round of the last batch added."""
        count, levels, moves = self._last_window
        if of_pattern:
            return list(map(level_costs(weights).__getitem__, levels))
        costs, first = [0] * count, self.rounds - count
        for round, server in zip(moves[::3], moves[1::3], strict=True):
            costs[round - first] += weights[server]
        return costs

    def digest(self) -> str:
        self._flush()
        parts = [self._rules.weights, self._rules.points, *(h.hexdigest() for h in self._hashes)]
        return hashlib.sha256(to_json(parts).encode()).hexdigest()[:32]
