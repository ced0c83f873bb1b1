"""Collecting the rounds of a match that one viewer page holds, as the JSON for its scripts."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from ...errors import BadInput, LimitExceeded
from ...formatting import bound_text, optimum_text
from ...game.messages import Observer, Played
from ...game.views import Fact, Seats
from ...match.result import Result, seats_in
from ...model.exact import Exact, decimal_text, quotient
from ...model.labels import FeasibleLabels
from ...model.rules import Rules
from ...solvers.offline import DEFAULT_EFFORT, Optimum, optimum
from ...text import printable

MAX_SERVERS = 10_000
MAX_LEVELS = 128  # A game with levels has one for each server.
_MAX_ROUNDS_FOR_OPTIMUM = 2_000_000


def check_servers(k: int, *, has_levels: bool) -> None:
    if k > MAX_SERVERS:
        raise LimitExceeded(f"a page has a limit of {MAX_SERVERS} servers")
    if has_levels and k > MAX_LEVELS:
        raise LimitExceeded(f"a page with levels has a limit of {MAX_LEVELS} servers")


def _knowledge(knows: Callable[[Fact], bool]) -> dict[str, bool]:
    """What the page shows to a seat, besides the requests."""
    return {"levels": knows("level"), "servers": knows("servers")}


class RoundCollector:
    """Observes a whole match, and keeps the rounds from `first` to `last` for the page.

    Points go to the page as text, since JavaScript's numbers would round large points.
    """

    def __init__(self, first: int, last: int) -> None:
        self.first, self._last = first, last
        self._round = 0
        self._requests: list[int] = []  # Requests of all rounds, up to a limit, for the optimum.
        self._points: list[str] = []
        self._levels: list[int] = []
        self._moves: list[list[tuple[int, str]]] = []
        self._label_tables: dict[tuple[object, ...], int] = {}  # Each distinct table's ID.
        self._label_table_ids: list[tuple[int, int]] = []
        self._ends_unanswered = False

    def begin(self, rules: Rules, seats: Seats) -> Observer:
        check_servers(rules.k, has_levels=False)
        self._labels = FeasibleLabels(rules.k)
        self._servers: list[int | None] = [None] * rules.k
        self._move_counts, self._interval_counts = [0] * rules.k, [0] * rules.k
        self._note_the_state_before()
        return self._observe

    def _note_the_state_before(self) -> None:
        self._before = {
            "servers": [None if p is None else str(p) for p in self._servers],
            "moves": self._move_counts.copy(),
            "intervals": self._interval_counts.copy(),
        }

    def _observe(self, played: Played) -> None:
        points, levels, moves, _ = played
        check_servers(len(self._servers), has_levels=bool(levels))
        self._requests += points[: _MAX_ROUNDS_FOR_OPTIMUM - len(self._requests)]
        for at, point in enumerate(points[: max(self._last - self._round, 0)]):
            self._round += 1
            if self._round == self.first:
                self._note_the_state_before()
            actual = [(s, to) for s, to in (moves[at] if moves else ()) if self._servers[s] != to]
            for server, target in actual:
                self._servers[server] = target
                self._move_counts[server] += 1
            if levels:
                self._labels.push(point, levels[at])
                for server in range(levels[at]):
                    self._interval_counts[server] += 1
            if self._round >= self.first:
                self._points.append(str(point))
                self._moves.append([(server, str(target)) for server, target in actual])
                if levels:
                    self._levels.append(levels[at])
                    with_servers = self._label_table_id(self._servers)
                    without_servers = self._label_table_id([None] * len(self._servers))
                    self._label_table_ids.append((with_servers, without_servers))

    def add_unanswered(self, point: int) -> None:
        """Add the request on which a seat forfeited, if its round belongs on the page."""
        if self.first <= self._round + 1 <= self._last:
            if not self._points:
                self._note_the_state_before()
            self._points.append(str(point))
            self._moves.append([])
            self._ends_unanswered = True

    def _label_table_id(self, preferred: Sequence[int | None]) -> int:
        """Work out this round's table of feasible labels, and return its ID.

        A label is the point where a level's server stands during the current interval. From the top
        level down, each row lists the feasible labels given those chosen above, and chooses one:
        the `preferred` point if feasible. A seat that can't see the servers has no preferences.
        """
        chosen: list[int | None] = []
        table = []
        for level in range(len(preferred), 0, -1):
            labels = self._labels.candidates(level, chosen)  # type: ignore[arg-type]
            own = preferred[level - 1]
            chosen.insert(0, own if labels is None or own in labels else min(labels))
            listed = labels and tuple(map(str, sorted(labels)))
            table.append((listed, None if chosen[0] is None else str(chosen[0])))
        return self._label_tables.setdefault(tuple(table), len(self._label_tables))

    def best_schedule(self, result: Result) -> Optimum | None:
        """The offline optimum with its schedule, or None if the match is empty or too long."""
        if not self._points or len(self._requests) < result.rounds:
            return None
        return optimum(self._requests, result.weights, effort=DEFAULT_EFFORT, schedule=True)

    def _moves_of(self, best: Optimum, weights: Sequence[Exact]) -> dict[str, object]:
        """The moves of an offline schedule in the kept rounds."""
        assert best.schedule
        positions: dict[int, int] = {}
        moves, cost = [], 0.0
        steps = zip(best.schedule[: self._round], self._requests, strict=False)
        for number, (server, point) in enumerate(steps, 1):
            if number == self.first:
                before = {"servers": {s: str(p) for s, p in positions.items()}, "cost": cost}
            if number >= self.first:
                moves.append(None if positions.get(server) == point else server)
            cost += 0 if positions.get(server) == point else quotient(weights[server], 1)
            positions[server] = point
        name = "the optimum" if best.lower == best.upper else "the best schedule found"
        return {"name": name, "moves": moves, **before}

    def data(self, result: Result, keys: Sequence[str], best: Optimum | None) -> dict[str, object]:
        """The JSON for the page's scripts. Weights go as integers, so that costs stay exact."""
        if not self._points and self.first > 1:
            played = f"the match has {result.rounds:,}"
            raise BadInput(f"there is no round {self.first:,} to draw; {played}")
        places = max(len(decimal_text(weight).partition(".")[2]) for weight in result.weights)
        fault = result.fault
        ending = [
            fault
            and f"{fault.seat} forfeits in round {fault.round} ({fault.kind}): {fault.message}",
            result.misses is not None and f"misses {result.misses:,}",
            result.optimum and f"optimum {optimum_text(result.optimum)}",
            result.ratio and f"ratio {bound_text(result.ratio, 3)}",
            f"seed {result.seed}",
        ]
        seats = seats_in(result)
        deciders = {fact: role for role, seat in seats.items() for fact in seat.decides}
        unanswered = None
        if fault and self._ends_unanswered:
            unanswered = {"seat": fault.seat, "reason": printable(fault.headline)}
        return {
            "game": result.game,
            "agents": result.agents,
            "views": {role: _knowledge(seat.knows) for role, seat in seats.items()}
            | {"referee": _knowledge(deciders.__contains__) | {"future": True}},
            "deciders": deciders,
            "universe": str(result.points),
            "units": [str(int(Fraction(weight) * 10**places)) for weight in result.weights],
            "places": places,
            "total": result.rounds + self._ends_unanswered,
            "ending": " · ".join(str(part) for part in ending if part),
            "first": self.first,
            "before": self._before,
            "points": self._points,
            "levels": self._levels,
            "moves": self._moves,
            "chains": list(self._label_tables),
            "labels": self._label_table_ids,
            "keys": list(map(printable, keys)),
            "best": best and self._moves_of(best, result.weights),
            "unanswered": unanswered,
        }
