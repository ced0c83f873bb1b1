"""What the questions to a person have in common, and how a typed line becomes an answer.

A questioner is given the rules and its own seat's views, just as an agent is, so it has nothing
else to give away. It passes on only legal answers, so that a slip is never a forfeit.
"""

import contextlib
import copy
import itertools
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping

import attrs

from ...errors import IllegalAnswer, InfeasiblePattern, LimitExceeded
from ...game.messages import Answer, GameName
from ...game.views import PlayerView, Seat, View
from ...model.exact import Exact, decimal_text
from ...model.labels import FeasibleLabels
from ...model.rules import Rules, level_costs
from ...text import listed, pluralize, short_repr, text_table, wrapped

MOST_ROWS = 32  # The servers or levels that a table shows.
MOST_LISTED = 10  # The points or moves that a sentence lists.
_MOST_AHEAD_LISTED = 100
NEVER = "never"


@attrs.frozen
class Question:
    situation: str
    prompt: str  # Says which answers are allowed.
    # Takes a typed line as the answer, or raises `IllegalAnswer` and changes nothing.
    accept: Callable[[str], Answer]


@attrs.frozen
class Announcement:
    """A round in which the person has nothing to decide."""

    situation: str
    answer: Answer


class Questioner(ABC):
    def __init__(self, game: GameName, rules: Rules, seat: Seat) -> None:
        self._game, self._rules, self._seat = game, rules, seat
        self._round = 0
        self._servers: list[int | None] = [None] * rules.k
        self._labels = FeasibleLabels(rules.k)
        self._level_costs = level_costs(rules.weights)
        self._cost: Exact = 0
        self._pattern_cost: Exact = 0

    def introduction(self) -> str:
        rules = self._rules
        game = (
            f"The board has {pluralize(rules.points, 'point')} and {pluralize(rules.k, 'server')}, "
            "numbered from 0. In each round an adversary requests a point, and a server must end "
            "the round on that point. Moving a server costs its weight, wherever it goes. The "
            "servers start off the board. The optimum is the least cost at which the same requests "
            "can be served with hindsight."
        )
        return wrapped("\n\n".join([game, *self._task(), *self._declared_view()]))

    def _declared_view(self) -> Iterator[str]:
        seat = self._seat
        if seat.lookahead:
            yield f"You are also told the next {pluralize(seat.lookahead, 'request')}, if any."
        if "prediction" in seat.hears:
            yield "A predictor says when it expects each requested point again. It may be wrong."
        if seat.delay:
            yield f"You hear of the other seats' answers {pluralize(seat.delay, 'round')} late."

    def next_round(self, view: View) -> Question | Announcement:
        self._round += 1
        step = self._ask(view)
        if isinstance(view, PlayerView) and (outlook := " ".join(self._outlook(view))):
            return attrs.evolve(step, situation=lines(step.situation, wrapped(outlook)))
        return step

    def _outlook(self, view: PlayerView) -> Iterator[str]:
        if view.ahead:
            yield f"The next requests are: {listed(map(str, view.ahead), _MOST_AHEAD_LISTED)}."
        elif self._seat.lookahead:
            yield "This is the last request."
        if view.prediction == math.inf:
            yield f"Point {view.point} is predicted never to come again."
        elif view.prediction is not None:
            yield f"Point {view.point} is predicted to come again in round {view.prediction:.6g}."

    @abstractmethod
    def _task(self) -> list[str]:
        """Paragraphs on what this seat does, and how it is scored."""

    @abstractmethod
    def _ask(self, view: View) -> Question | Announcement: ...

    def _server_table(self, columns: Mapping[str, Callable[[int], str]]) -> str:
        """A row for each server. `columns` maps a heading to the cell for a server's number."""
        rows = (
            [str(server), decimal_text(weight), *(cell(server) for cell in columns.values())]
            for server, weight in enumerate(self._rules.weights)
        )
        return short_table(["server", "weight", *columns], rows, self._rules.k)

    def _place(self, server: int) -> str:
        point = self._servers[server]
        return "off the board" if point is None else f"on point {point}"

    def _move(self, moves: Iterable[tuple[int, int]]) -> None:
        for server, point in moves:
            if self._servers[server] != point:
                self._servers[server] = point
                self._cost += self._rules.weights[server]

    def _add_level(self, point: int, level: int) -> None:
        self._labels.push(point, level)
        self._pattern_cost += self._level_costs[level]

    def _objection(self, point: int, level: int) -> str | None:
        """Why this level, from 0 to k, may not go with this point. None if it may."""
        try:
            copy.copy(self._labels).push(point, level)
        except InfeasiblePattern:
            if self._round == 1:
                return f"The first level must be {self._rules.k}, to place every server."
            return f"Level 0 is not allowed: the levels so far leave no server on point {point}."
        except LimitExceeded as error:
            return f"Level {level} can't be checked: {error}."
        return None

    def _take_level(self, point: int, text: str) -> int:
        level = parse_number(text, "level", self._rules.k + 1)
        if objection := self._objection(point, level):
            raise IllegalAnswer(objection)
        self._add_level(point, level)
        return level

    def _feasible_points(self, server: int) -> str:
        """Where the levels can have left this server, given where the heavier ones stand."""
        heavier = [-1 if point is None else point for point in self._servers[server + 1 :]]
        try:
            points = self._labels.candidates(server + 1, heavier)
        except LimitExceeded:
            return "too many servers to tell"
        if points is None:
            return "any"
        return points_text(points) or "none, given where the heavier servers stand"


def parse_number(text: str, noun: str, count: int) -> int:
    if re.fullmatch("[0-9]{1,30}", text) and int(text) < count:
        return int(text)
    raise IllegalAnswer(f"{short_repr(text)} is not a {noun}; choose {span_text(0, count - 1)}.")


def parse_prediction(text: str) -> float:
    with contextlib.suppress(ValueError):
        if not math.isnan(round := math.inf if text == NEVER else float(text)):
            return round
    raise IllegalAnswer(f"{short_repr(text)} is not a round; type a number, or {NEVER}.")


def words_of(text: str) -> list[str]:
    return re.sub(r"\s*:\s*", ":", text).replace(",", " ").split()


def span_text(first: int, last: int) -> str:
    if first == last:
        return f"only {first}"
    return f"{first} {'or' if last == first + 1 else 'to'} {last}"


def movers_text(level: int) -> str:
    """The servers that a level moves."""
    few = ("no server", "server 0", "servers 0 and 1")
    return few[level] if level < len(few) else f"servers 0 to {level - 1}"


def points_text(points: Iterable[int]) -> str:
    return listed(map(str, sorted(points)), MOST_LISTED)


def lines(*parts: str) -> str:
    return "\n".join(parts)


def short_table(headings: list[str], rows: Iterable[list[str]], count: int) -> str:
    """The first of `count` rows, whose first two columns are numbers."""
    table = text_table([headings, *itertools.islice(rows, MOST_ROWS)], right=(0, 1))
    return table if count <= MOST_ROWS else f"{table}\nand {count - MOST_ROWS:,} more"
