"""The first rounds of a match, which its result keeps in memory for tables and for the viewer."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import NamedTuple, TypeAlias

from ..game.messages import MovePairs, Observer, Played
from ..game.views import Seats
from ..model.exact import Exact
from ..model.rules import Rules, level_costs

KEPT_ROUNDS = 100_000
_MAX_KEY_CHARS = 60

Row: TypeAlias = dict[str, str | int | float | bool | None]  # One flat row of a table.


class Round(NamedTuple):
    point: int
    level: int | None
    moves: MovePairs | None
    prediction: float | None


def rounds_of(played: Played) -> Iterator[Round]:
    answers = played.levels, played.moves, played.predictions
    return map(Round, played.points, *(each or repeat(None) for each in answers))


def int_or_float(number: Exact | None) -> int | float | None:
    """`number` with a fraction turned into a float, so that a data frame can compute with it."""
    return number if number is None or isinstance(number, int) else float(number)


def key_names(keys: Sequence[object], rounds: int) -> list[str]:
    """Short names for the trace's keys that its first `rounds` requests can include."""
    first = keys[:rounds]  # Keys are listed in order of first request.
    texts = (key.decode(errors="replace") if isinstance(key, bytes) else str(key) for key in first)
    return [t if len(t) <= _MAX_KEY_CHARS else f"…{t[1 - _MAX_KEY_CHARS :]}" for t in texts]


class History:
    """Watches a match, and keeps its first `max_rounds` rounds. `keys` names a trace's points."""

    def __init__(self, max_rounds: int = KEPT_ROUNDS) -> None:
        self._max_rounds = max_rounds
        self.points: list[int] = []
        self.levels: list[int] = []
        self.moves: list[MovePairs] = []
        self.predictions: list[float] = []
        self.keys: list[str] = []

    def begin(self, rules: Rules, seats: Seats) -> Observer:
        return self._keep

    @property
    def played(self) -> Played:
        return Played(self.points, self.levels, self.moves, self.predictions)

    def _keep(self, played: Played) -> None:
        if room := self._max_rounds - len(self.points):
            if len(played.points) > room:
                played = played.first(room)
            self.points += played.points
            self.levels += played.levels
            self.moves += played.moves
            self.predictions += played.predictions

    def __iter__(self) -> Iterator[Round]:
        return rounds_of(self.played)

    def rows(self, weights: Sequence[Exact]) -> Iterator[Row]:
        position: dict[int, int] = {}  # Each server's point.
        servers_on: Counter[int | None] = Counter()  # The number of servers on each point.
        cost: Exact = 0
        pattern_cost: Exact = 0
        misses, cost_of_level = 0, level_costs(weights)
        for number, (point, level, moves, prediction) in enumerate(self, 1):
            row: Row = {"round": number, "point": point}
            if self.keys:
                row["key"] = self.keys[point] if point < len(self.keys) else None
            if prediction is not None:
                row["prediction"] = prediction
            if level is not None:
                pattern_cost += cost_of_level[level]
                row |= {"level": level, "pattern_cost": int_or_float(pattern_cost)}
            if moves is not None:
                is_miss = not servers_on[point]
                real_moves = [(server, to) for server, to in moves if position.get(server) != to]
                for server, to in real_moves:
                    servers_on[position.get(server)] -= 1
                    servers_on[to] += 1
                    position[server] = to
                    cost += weights[server]
                misses += is_miss
                moved = " ".join(f"{server}>{to}" for server, to in real_moves)
                row |= {"moves": moved, "miss": is_miss, "misses": misses}
                row["cost"] = int_or_float(cost)
            yield row
