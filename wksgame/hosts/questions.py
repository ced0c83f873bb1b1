"""What a person in each seat is told and asked, and how a typed line becomes an answer.

A questioner is given the rules and its own seat's views, just as an agent is, so it has nothing
else to give away. It passes on only legal answers, so that a slip is never a forfeit.
"""

import copy
import itertools
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence

import attrs

from ..errors import IllegalAnswer, InfeasiblePattern, LimitExceeded
from ..game.messages import Answer, GameName, MovePairs, Role
from ..game.views import GAMES, RspView, Seen, SpcView, View, WksView
from ..model.exact import Exact, decimal_text
from ..model.labels import FeasibleLabels
from ..model.rules import Request, Rules, level_costs
from ..text import listed, pluralize, short_repr, text_table, wrapped

_MOST_ROWS = 32  # The servers or levels that a table shows.
_MOST_LISTED = 10  # The points or moves that a sentence lists.
_NO_MOVE = "stay"

_LEVELS = (
    "A level says how many of the lightest servers move in a round, without saying where to, and "
    "costs the sum of their weights. The levels are a promise: someone who knew all the requests "
    "could serve them by moving servers only when the levels say so."
)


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
    def __init__(self, game: GameName, rules: Rules) -> None:
        self._game, self._rules = game, rules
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
        return wrapped("\n\n".join([game, *self._task()]))

    def next_round(self, view: View) -> Question | Announcement:
        self._round += 1
        return self._ask(view)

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
        return _table(["server", "weight", *columns], rows, self._rules.k)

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
        level = _number(text, "level", self._rules.k + 1)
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
        return _points_text(points) or "none, given where the heavier servers stand"


class _WksQuestioner(Questioner):
    def _task(self) -> list[str]:
        return [
            "You move the servers (the seat wks), without knowing the later requests. When no "
            "server is on the requested point, type the number of the server to move there. Your "
            "score is your cost divided by the optimum, so 1 is perfect."
        ]

    def _ask(self, view: View) -> Question | Announcement:
        assert isinstance(view, WksView)
        point = view.point
        request = f"Round {self._round}: point {point} is requested"
        if point in self._servers:
            server = self._servers.index(point)
            return Announcement(wrapped(f"{request}. Server {server} is there, at no cost."), ())

        def accept(text: str) -> MovePairs:
            moves = ((_number(text, "server", self._rules.k), point),)
            self._move(moves)
            return moves

        situation = _lines(
            wrapped(f"{request}, and no server is there."),
            self._server_table({"stands": self._place}),
            f"Your cost so far is {decimal_text(self._cost)}.",
        )
        prompt = f"Which server moves to point {point}? ({_span(0, self._rules.k - 1)})"
        return Question(situation, prompt, accept)


class _SpcQuestioner(Questioner):
    def __init__(self, game: GameName, rules: Rules) -> None:
        super().__init__(game, rules)
        self._requested_in: dict[int, int] = {}  # Each point's last round, the latest last.
        self._moved_in = [0] * min(rules.k, _MOST_ROWS)  # The last round of each server shown.

    def _task(self) -> list[str]:
        score = (
            "Your score is the cost of your levels divided by the optimum, and lower is better."
            if self._game == "spc"
            else "Another seat, rsp, hears your levels and moves the real servers, unseen by you. "
            "Your joint score is the cost of its moves divided by the optimum, so 1 is perfect."
        )
        return [
            "You decide when servers move (the seat spc), by answering each request with a level. "
            + _LEVELS,
            "So level 0, which is free, is allowed only if a server could be on the point already. "
            "As you never say where a server goes, its last move counts as having taken it to "
            "whichever one point suits the requests best.",
            score,
        ]

    def _ask(self, view: View) -> Question:
        assert isinstance(view, SpcView)
        point, k = view.point, self._rules.k

        def accept(text: str) -> int:
            level = self._take_level(point, text)
            self._requested_in.pop(point, None)
            self._requested_in[point] = self._round
            self._moved_in[:level] = [self._round] * min(level, _MOST_ROWS)
            return level

        objection = self._objection(point, 0)
        allowed = range(k if self._round == 1 else 1 if objection else 0, k + 1)
        rows = (
            [str(level), decimal_text(self._level_costs[level]), _movers(level)]
            for level in allowed
        )
        situation = [wrapped(f"Round {self._round}: point {point} is requested.")]
        if self._round > 1:
            situation += [
                self._server_table({"points requested since it last moved": self._requested_since}),
                wrapped(f"Points that server {k - 1} could be on: {self._feasible_points(k - 1)}."),
                f"Your levels so far cost {decimal_text(self._pattern_cost)}.",
            ]
        situation += [
            wrapped(objection or f"Level 0 is allowed: a server could be on point {point}."),
            _table(["level", "cost", "moves"], rows, len(allowed)),
        ]
        return Question(_lines(*situation), f"Which level? ({_span(allowed[0], k)})", accept)

    def _requested_since(self, server: int) -> str:
        rounds = self._requested_in
        since = itertools.takewhile(lambda p: rounds[p] >= self._moved_in[server], reversed(rounds))
        return _points_text(since)


class _RspQuestioner(Questioner):
    def _task(self) -> list[str]:
        divisor = "the cost of the levels" if self._game == "rsp" else "the optimum"
        return [
            f"You move the servers (the seat rsp), and each request comes with a level. {_LEVELS} "
            "They are only a hint, and you may move any server in any round. A server's feasible "
            "points are those on which that someone could have it now, if their heavier servers "
            "stood where yours do.",
            "Type a server's number to move it to the requested point. To make other moves, type "
            "SERVER:POINT for each, with spaces between them; 0:1 moves server 0 to point 1. If a "
            f"server is on the requested point already, you can type {_NO_MOVE}.",
            f"Your score is your cost divided by {divisor}, and lower is better.",
        ]

    def _ask(self, view: View) -> Question:
        assert isinstance(view, RspView)
        point, level = view.point, view.level
        self._add_level(point, level)

        def accept(text: str) -> MovePairs:
            moves = {} if text == _NO_MOVE else self._parse_moves(text, point)
            if all(moves.get(server, at) != point for server, at in enumerate(self._servers)):
                raise IllegalAnswer(f"That would leave no server on point {point}.")
            self._move(moves.items())
            return tuple(sorted(moves.items()))

        is_hit = point in self._servers
        there = f"Server {self._servers.index(point)} is" if is_hit else "No server is"
        costs = decimal_text(self._cost), decimal_text(self._pattern_cost)
        situation = _lines(
            wrapped(
                f"Round {self._round}: point {point} is requested. {there} there.\n"
                f"The level is {level}, a hint to move {_movers(level)}."
            ),
            self._server_table({"stands": self._place, "feasible points": self._feasible_points}),
            wrapped(f"Your cost so far is {costs[0]}, and the levels cost {costs[1]}."),
        )
        allowed = f"{_span(0, self._rules.k - 1)}, or SERVER:POINT"
        allowed = f"{_NO_MOVE}, {allowed}" if is_hit else allowed
        return Question(situation, f"Which server moves? ({allowed})", accept)

    def _parse_moves(self, text: str, requested: int) -> dict[int, int]:
        moves: dict[int, int] = {}
        words = _words(text) or [text]
        # Someone who types `0 1` more likely means server 0 to point 1 than two servers at once.
        if len(words) > 1 and all(word.isdigit() for word in words):
            raise IllegalAnswer("Type one server's number, or SERVER:POINT for each move.")
        for word in words:
            first, colon, second = word.partition(":")
            server = _number(first, "server", self._rules.k)
            if server in moves:
                raise IllegalAnswer(f"Server {server} can move only once in a round.")
            moves[server] = _number(second, "point", self._rules.points) if colon else requested
        return moves


class _AdversaryQuestioner(Questioner):
    def _task(self) -> list[str]:
        seat = GAMES[self._game]["adversary"]
        paragraphs = ["You are the adversary: type the point to request in each round."]
        if "servers" in seat.hears:
            paragraphs[0] += " Before each request, you see where the player's servers stand."
        if "level" in seat.hears:
            paragraphs.append(f"The player answers with a level, which you see. {_LEVELS}")
        if "level" in seat.decides:
            paragraphs.append(f"After the point, type a space and a level. {_LEVELS}")
        paid = "the cost of the player's levels" if self._game == "spc" else "the player's cost"
        divisor = "the cost of your levels" if self._game == "rsp" else "the optimum"
        return [*paragraphs, f"The score is {paid} divided by {divisor}, and you want it high."]

    def _ask(self, view: View) -> Question:
        assert isinstance(view, Seen)
        seen, k = view, self._rules.k
        outcome = self._see_level(seen.level) if seen.servers is None else self._see(seen.servers)
        situation = _lines(
            wrapped(f"Round {self._round}: {outcome if self._round > 1 else 'you begin.'}"),
            self._server_table({} if seen.servers is None else {"stands": self._place}),
            f"The player's cost so far is {decimal_text(self._cost)}.",
        )
        points = _span(0, self._rules.points - 1)
        if "level" not in GAMES[self._game]["adversary"].decides:
            return Question(situation, f"Which point? ({points})", self._point)
        situation = _lines(situation, f"Your levels cost {decimal_text(self._pattern_cost)}.")
        if self._round > 1:
            situation = _lines(situation, wrapped(f"Level 0 is allowed {self._free_points()}."))
        prompt = f"Which point ({points}) and level ({_span(0 if self._round > 1 else k, k)})?"
        return Question(situation, prompt, self._point_and_level)

    def _see_level(self, level: int | None) -> str:
        self._cost += self._level_costs[level or 0]
        return f"the player answered with level {level}, which moves {_movers(level or 0)}."

    def _see(self, servers: Sequence[int | None]) -> str:
        moves = [(s, p) for s, p in enumerate(servers) if p is not None and p != self._servers[s]]
        self._move(moves)
        described = (f"server {server} to point {point}" for server, point in moves)
        return f"the player moved {listed(described, _MOST_LISTED) or 'no server'}."

    def _free_points(self) -> str:
        if self._rules.points > _MOST_ROWS:
            return "only with a point that the levels can have left a server on"
        free = [point for point in range(self._rules.points) if not self._objection(point, 0)]
        return f"with these points: {', '.join(map(str, free))}"

    def _point(self, text: str) -> int:
        return _number(text, "point", self._rules.points)

    def _point_and_level(self, text: str) -> Request:
        if len(words := _words(text)) != 2:
            raise IllegalAnswer(f"Type a point and a level, as in: 0 {self._rules.k}")
        point = self._point(words[0])
        return Request(point, self._take_level(point, words[1]))


QUESTIONERS: dict[Role, Callable[[GameName, Rules], Questioner]] = {
    "adversary": _AdversaryQuestioner,
    "spc": _SpcQuestioner,
    "rsp": _RspQuestioner,
    "wks": _WksQuestioner,
}


def _number(text: str, noun: str, count: int) -> int:
    if re.fullmatch("[0-9]{1,30}", text) and int(text) < count:
        return int(text)
    raise IllegalAnswer(f"{short_repr(text)} is not a {noun}; choose {_span(0, count - 1)}.")


def _words(text: str) -> list[str]:
    return re.sub(r"\s*:\s*", ":", text).replace(",", " ").split()


def _span(first: int, last: int) -> str:
    if first == last:
        return f"only {first}"
    return f"{first} {'or' if last == first + 1 else 'to'} {last}"


def _movers(level: int) -> str:
    """The servers that a level moves."""
    few = ("no server", "server 0", "servers 0 and 1")
    return few[level] if level < len(few) else f"servers 0 to {level - 1}"


def _points_text(points: Iterable[int]) -> str:
    return listed(map(str, sorted(points)), _MOST_LISTED)


def _lines(*lines: str) -> str:
    return "\n".join(lines)


def _table(headings: list[str], rows: Iterable[list[str]], count: int) -> str:
    """The first of `count` rows, whose first two columns are numbers."""
    table = text_table([headings, *itertools.islice(rows, _MOST_ROWS)], right=(0, 1))
    return table if count <= _MOST_ROWS else f"{table}\nand {count - _MOST_ROWS:,} more"
