"""Collecting the rounds of a match that one viewer page holds, as the JSON for its scripts."""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

from ...errors import BadInput, LimitExceeded
from ...formatting import bound_text, number_text, optimum_text
from ...game.declared import MAX_ROUNDS as MAX_SHIFT
from ...game.messages import Observer, Played, Role
from ...game.views import Fact, Seat, Seats
from ...match.history import Round, rounds_of
from ...match.result import USES_FUTURE, Result, seats_in
from ...model.exact import Exact, decimal_text, quotient
from ...model.labels import FeasibleLabels
from ...model.rules import Rules
from ...solvers.offline import DEFAULT_EFFORT, Optimum, optimum
from ...text import printable

MAX_SERVERS = 10_000
MAX_LEVELS = 128  # A game with levels has one for each server.
_MAX_ROUNDS_FOR_OPTIMUM = 2_000_000
# The scripts' names for the facts that a seat may know, besides the requests.
_FACTS: dict[str, Fact] = {
    "levels": "level",
    "servers": "servers",
    "predictions": "prediction",
    "truth": "truth",
}


def check_servers(k: int, *, has_levels: bool) -> None:
    if k > MAX_SERVERS:
        raise LimitExceeded(f"a page has a limit of {MAX_SERVERS} servers")
    if has_levels and k > MAX_LEVELS:
        raise LimitExceeded(f"a page with levels has a limit of {MAX_LEVELS} servers")


def _knowledge(seat: Seat) -> dict[str, object]:
    """What the page shows to a seat. What the seat decides itself never reaches it late."""
    late = [name for name in ("levels", "servers") if _FACTS[name] in seat.hears]
    known = {name: seat.knows(fact) for name, fact in _FACTS.items()}
    return {**known, "lookahead": seat.lookahead, "delay": dict.fromkeys(late, seat.delay)}


def _title_of(result: Result, role: Role) -> str:
    """A seat's agent, with what it is told beyond the usual."""
    marks = [f"{key}={value}" for key, value in result.views.get(role, {}).items()]
    marks += [USES_FUTURE] if role == "predictor" and result.uses_future else []
    return result.agents[role] + (f" ({', '.join(marks)})" if marks else "")


def _round_text(round: float) -> str:
    return "never" if round == math.inf else f"{round:.10g}"


class RoundCollector:
    """Observes a whole match, and keeps the rounds from `first` to `last` for the page.

    A seat with a delay needs rounds before those, and one with lookahead needs later requests. A
    record states its views only at its end, so the most that any view could need waits for `end`.

    Points go to the page as text, since JavaScript's numbers would round large points.
    """

    def __init__(self, first: int, last: int) -> None:
        self.first, self._last = first, last
        self._start = first  # The first round that the page holds, which a delay makes earlier.
        self._observed = self._round = 0  # The rounds that have come, and those worked through.
        self._waiting: list[Round] = []
        self._later: list[int] = []  # The requests after the page's last round.
        self._next_rounds: dict[int, int] = {}  # Each point's first request after that round.
        self._predictions: list[str] = []
        self._requests: list[int] = []  # Requests of all rounds, up to a limit, for the optimum.
        self._points: list[str] = []
        self._levels: list[int] = []
        self._moves: list[list[tuple[int, str]]] = []
        self._label_tables: dict[tuple[object, ...], int] = {}  # Each distinct table's ID.
        self._label_table_ids: list[tuple[int, int]] = []
        self._ends_unanswered = False

    def begin(self, rules: Rules, seats: Seats) -> Observer:
        check_servers(rules.k, has_levels=False)
        self._labels, self._has_predictor = FeasibleLabels(rules.k), "predictor" in seats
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
        points = played.points
        check_servers(len(self._servers), has_levels=bool(played.levels))
        self._requests += points[: _MAX_ROUNDS_FOR_OPTIMUM - len(self._requests)]
        wanted = max(self._last - self._observed, 0)
        for each in itertools.islice(rounds_of(played), wanted):
            self._observed += 1
            if self._observed < self.first - MAX_SHIFT:
                self._work_through(each)
            else:
                self._waiting.append(each)
        self.add_later(points[wanted:])

    def add_later(self, points: Sequence[int]) -> None:
        """Add requests that follow the page's rounds, which a seat may have heard of."""
        self._later += points[: MAX_SHIFT - len(self._later)]
        if self._has_predictor:
            for number, point in enumerate(points, self._observed + 1):
                self._next_rounds.setdefault(point, number)
        self._observed += len(points)

    def end(self, result: Result) -> None:
        """Call this once all the rounds have been observed."""
        self._start = max(self.first - max(seat.delay for seat in seats_in(result).values()), 1)
        for each in self._waiting:
            self._work_through(each)

    def _work_through(self, played: Round) -> None:
        point, level, moves, prediction = played
        self._round += 1
        if self._round == self._start:
            self._note_the_state_before()
        actual = [(server, to) for server, to in moves or () if self._servers[server] != to]
        for server, target in actual:
            self._servers[server] = target
            self._move_counts[server] += 1
        if level is not None:
            self._labels.push(point, level)
            for server in range(level):
                self._interval_counts[server] += 1
        if self._round >= self._start:
            self._points.append(str(point))
            self._moves.append([(server, str(target)) for server, target in actual])
            if prediction is not None:
                self._predictions.append(_round_text(prediction))
            if level is not None:
                self._levels.append(level)
                with_servers = self._label_table_id(self._servers)
                without_servers = self._label_table_id([None] * len(self._servers))
                self._label_table_ids.append((with_servers, without_servers))

    def _truth(self, *, has_all_requests: bool) -> list[str]:
        """For each of the page's rounds, the round of its point's next request."""
        next_rounds = {str(point): str(number) for point, number in self._next_rounds.items()}
        truth = []
        for number, point in reversed(list(enumerate(self._points, self._start))):
            truth.append(next_rounds.get(point, "never" if has_all_requests else "?"))
            next_rounds[point] = str(number)
        return truth[::-1]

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
        if self._round < self.first or len(self._requests) < result.rounds:
            return None
        return optimum(self._requests, result.weights, effort=DEFAULT_EFFORT, schedule=True)

    def _moves_of(self, best: Optimum, weights: Sequence[Exact]) -> dict[str, object]:
        """The moves of an offline schedule in the kept rounds."""
        assert best.schedule
        positions: dict[int, int] = {}
        moves, cost = [], 0.0
        steps = zip(best.schedule[: self._round], self._requests, strict=False)
        for number, (server, point) in enumerate(steps, 1):
            if number == self._start:
                before = {"servers": {s: str(p) for s, p in positions.items()}, "cost": cost}
            if number >= self._start:
                moves.append(None if positions.get(server) == point else server)
            cost += 0 if positions.get(server) == point else quotient(weights[server], 1)
            positions[server] = point
        name = "the optimum" if best.lower == best.upper else "the best schedule found"
        return {"name": name, "moves": moves, **before}

    def data(self, result: Result, keys: Sequence[str], best: Optimum | None) -> dict[str, object]:
        """The JSON for the page's scripts. Weights go as integers, so that costs stay exact."""
        if self.first > max(self._round + self._ends_unanswered, 1):
            played = f"the match has {result.rounds:,}"
            raise BadInput(f"there is no round {self.first:,} to draw; {played}")
        places = max(len(decimal_text(weight).partition(".")[2]) for weight in result.weights)
        fault, error = result.fault, result.predictions and result.predictions.error
        ending = [
            fault
            and f"{fault.seat} forfeits in round {fault.round} ({fault.kind}): {fault.message}",
            result.misses is not None and f"misses {result.misses:,}",
            result.optimum and f"optimum {optimum_text(result.optimum)}",
            result.ratio and f"ratio {bound_text(result.ratio, 3)}",
            isinstance(error, float) and f"prediction error {number_text(error)} rounds",
            f"seed {result.seed}",
        ]
        seats = seats_in(result)
        deciders = {fact: role for role, seat in seats.items() for fact in seat.decides}
        referee = Seat(
            hears=(), decides=(*deciders, "truth") if self._has_predictor else (*deciders,)
        )
        # After a forfeit, seats may have heard of requests that were never played, and so not kept.
        has_all_requests = not fault and self._observed >= result.rounds
        unanswered = None
        if fault and self._ends_unanswered:
            unanswered = {"seat": fault.seat, "reason": printable(fault.headline)}
        return {
            "game": result.game,
            "agents": {role: _title_of(result, role) for role in result.agents},
            "views": {role: _knowledge(seat) for role, seat in seats.items()}
            | {"referee": _knowledge(referee) | {"future": True}},
            "deciders": deciders,
            "universe": str(result.points),
            "units": [str(int(Fraction(weight) * 10**places)) for weight in result.weights],
            "places": places,
            "total": result.rounds + self._ends_unanswered,
            "ending": " · ".join(str(part) for part in ending if part),
            "first": self._start,
            "margin": self.first - self._start,
            "before": self._before,
            "points": self._points,
            "later": list(map(str, self._later[: max(seat.lookahead for seat in seats.values())])),
            "hasAllRequests": has_all_requests,
            "predictions": self._predictions,
            "truth": self._truth(has_all_requests=has_all_requests) if self._has_predictor else [],
            "levels": self._levels,
            "moves": self._moves,
            "chains": list(self._label_tables),
            "labels": self._label_table_ids,
            "keys": list(map(printable, keys)),
            "best": best and self._moves_of(best, result.weights),
            "unanswered": unanswered,
        }
