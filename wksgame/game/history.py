"""The rounds of a match, as far as they are kept in memory."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import NamedTuple, TypeAlias

from ..model.exact import Exact
from ..model.rules import Rules
from .messages import MovePairs, Ready
from .referee import Observer

KEPT_ROUNDS = 100_000
_LONGEST_KEY = 60

# One line of a table, with nothing nested.
Row: TypeAlias = dict[str, str | int | float | bool | None]


class Round(NamedTuple):
    point: int
    level: int | None
    moves: MovePairs | None


def plain(number: Exact | None) -> int | float | None:
    """A number that a data frame can compute with."""
    return number if number is None or isinstance(number, int) else float(number)


def key_names(keys: Sequence[object], rounds: int) -> list[str]:
    """The text of a trace's first keys, which is all that so many rounds can have requested."""
    texts = (
        key.decode(errors="replace") if isinstance(key, bytes) else str(key)
        for key in keys[:rounds]
    )
    return [t if len(t) <= _LONGEST_KEY else f"…{t[1 - _LONGEST_KEY :]}" for t in texts]


class History:
    """A spectator that keeps the rounds up to a limit. `keys` names a trace's points."""

    def __init__(self, most: int = KEPT_ROUNDS) -> None:
        self._most = most
        self.points: list[int] = []
        self.levels: list[int] = []
        self.moves: list[MovePairs] = []
        self.keys: list[str] = []

    def begin(self, rules: Rules, adversary: Ready) -> Observer:
        return self._keep

    def _keep(self, points: list[int], levels: list[int], moves: list[MovePairs]) -> None:
        if room := self._most - len(self.points):
            self.points += points[:room]
            self.levels += levels[:room]
            self.moves += moves[:room]

    def __iter__(self) -> Iterator[Round]:
        return map(Round, self.points, self.levels or repeat(None), self.moves or repeat(None))

    def rows(self, weights: Sequence[Exact]) -> Iterator[Row]:
        servers: dict[int, int] = {}
        covering: dict[int | None, int] = {}
        cost: Exact = 0
        pattern_cost: Exact = 0
        misses = 0
        for number, (point, level, moves) in enumerate(self, 1):
            row: Row = {"round": number, "point": point}
            if self.keys:
                row["key"] = self.keys[point] if point < len(self.keys) else None
            if level is not None:
                pattern_cost += sum(weights[:level])
                row |= {"level": level, "pattern_cost": plain(pattern_cost)}
            if moves is not None:
                is_miss = not covering.get(point)
                real = [(server, to) for server, to in moves if servers.get(server) != to]
                for server, to in real:
                    covering[servers.get(server)] = covering.get(servers.get(server), 0) - 1
                    covering[to], servers[server] = covering.get(to, 0) + 1, to
                    cost += weights[server]
                misses += is_miss
                moved = " ".join(f"{server}>{to}" for server, to in real)
                row |= {"moves": moved, "miss": is_miss, "misses": misses, "cost": plain(cost)}
            yield row
