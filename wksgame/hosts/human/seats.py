"""What a person in each seat is told and asked."""

import itertools
from collections.abc import Callable, Sequence

from ...errors import IllegalAnswer
from ...game.messages import GameName, MovePairs, Role
from ...game.views import PlayerView, PredictorView, RspView, Seat, Seen, View
from ...model.exact import decimal_text
from ...model.rules import Request, Rules
from ...text import listed, wrapped
from .questions import (
    MOST_LISTED,
    MOST_ROWS,
    NEVER,
    Announcement,
    Question,
    Questioner,
    lines,
    movers_text,
    parse_number,
    parse_prediction,
    points_text,
    short_table,
    span_text,
    words_of,
)

_NO_MOVE = "stay"
_LEVELS = (
    "A level says how many of the lightest servers move in a round, without saying where to, and "
    "costs the sum of their weights. The levels are a promise: someone who knew all the requests "
    "could serve them by moving servers only when the levels say so."
)


class _PredictorQuestioner(Questioner):
    def _task(self) -> list[str]:
        return [
            "You are the predictor: after each request, type the round in which you expect that "
            f"point again, or {NEVER}. The player hears that, and you see none of its moves."
        ]

    def _ask(self, view: View) -> Question:
        assert isinstance(view, PredictorView)
        situation = wrapped(f"Round {self._round}: point {view.point} is requested.")
        return Question(
            situation, f"When does it come again? (a round, or {NEVER})", parse_prediction
        )


class _WksQuestioner(Questioner):
    def _task(self) -> list[str]:
        knowing = "" if self._seat.lookahead else ", without knowing the later requests"
        return [
            f"You move the servers (the seat wks){knowing}. When no server is on the requested "
            "point, type the number of the server to move there. Your score is your cost divided "
            "by the optimum, so 1 is perfect."
        ]

    def _ask(self, view: View) -> Question | Announcement:
        assert isinstance(view, PlayerView)
        point = view.point
        request = f"Round {self._round}: point {point} is requested"
        if point in self._servers:
            server = self._servers.index(point)
            return Announcement(wrapped(f"{request}. Server {server} is there, at no cost."), ())

        def accept(text: str) -> MovePairs:
            moves = ((parse_number(text, "server", self._rules.k), point),)
            self._move(moves)
            return moves

        situation = lines(
            wrapped(f"{request}, and no server is there."),
            self._server_table({"stands": self._place}),
            f"Your cost so far is {decimal_text(self._cost)}.",
        )
        prompt = f"Which server moves to point {point}? ({span_text(0, self._rules.k - 1)})"
        return Question(situation, prompt, accept)


class _SpcQuestioner(Questioner):
    def __init__(self, game: GameName, rules: Rules, seat: Seat) -> None:
        super().__init__(game, rules, seat)
        self._requested_in: dict[int, int] = {}  # Each point's last round, the latest last.
        self._moved_in = [0] * min(rules.k, MOST_ROWS)  # The last round of each server shown.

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
        assert isinstance(view, PlayerView)
        point, k = view.point, self._rules.k

        def accept(text: str) -> int:
            level = self._take_level(point, text)
            self._requested_in.pop(point, None)
            self._requested_in[point] = self._round
            self._moved_in[:level] = [self._round] * min(level, MOST_ROWS)
            return level

        objection = self._objection(point, 0)
        allowed = range(k if self._round == 1 else 1 if objection else 0, k + 1)
        rows = (
            [str(level), decimal_text(self._level_costs[level]), movers_text(level)]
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
            short_table(["level", "cost", "moves"], rows, len(allowed)),
        ]
        return Question(lines(*situation), f"Which level? ({span_text(allowed[0], k)})", accept)

    def _requested_since(self, server: int) -> str:
        rounds = self._requested_in
        since = itertools.takewhile(lambda p: rounds[p] >= self._moved_in[server], reversed(rounds))
        return points_text(since)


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
        point, level, delay = view.point, view.level, self._seat.delay
        columns = {"stands": self._place}
        hint = "No level has reached you yet."
        if level is not None:
            of_round = f" of round {self._round - delay}" if delay else ""
            hint = f"The level{of_round} is {level}, a hint to move {movers_text(level)}."
            self._pattern_cost += self._level_costs[level]
            if not delay:  # Late levels don't tell where the servers can be now.
                self._labels.push(point, level)
                columns["feasible points"] = self._feasible_points

        def accept(text: str) -> MovePairs:
            moves = {} if text == _NO_MOVE else self._parse_moves(text, point)
            if all(moves.get(server, at) != point for server, at in enumerate(self._servers)):
                raise IllegalAnswer(f"That would leave no server on point {point}.")
            self._move(moves.items())
            return tuple(sorted(moves.items()))

        is_hit = point in self._servers
        there = f"Server {self._servers.index(point)} is" if is_hit else "No server is"
        costs = decimal_text(self._cost), decimal_text(self._pattern_cost)
        situation = lines(
            wrapped(f"Round {self._round}: point {point} is requested. {there} there.\n{hint}"),
            self._server_table(columns),
            wrapped(f"Your cost so far is {costs[0]}, and the levels cost {costs[1]}."),
        )
        allowed = f"{span_text(0, self._rules.k - 1)}, or SERVER:POINT"
        allowed = f"{_NO_MOVE}, {allowed}" if is_hit else allowed
        return Question(situation, f"Which server moves? ({allowed})", accept)

    def _parse_moves(self, text: str, requested: int) -> dict[int, int]:
        moves: dict[int, int] = {}
        words = words_of(text) or [text]
        # Someone who types `0 1` more likely means server 0 to point 1 than two servers at once.
        if len(words) > 1 and all(word.isdigit() for word in words):
            raise IllegalAnswer("Type one server's number, or SERVER:POINT for each move.")
        for word in words:
            first, colon, second = word.partition(":")
            server = parse_number(first, "server", self._rules.k)
            if server in moves:
                raise IllegalAnswer(f"Server {server} can move only once in a round.")
            moves[server] = (
                parse_number(second, "point", self._rules.points) if colon else requested
            )
        return moves


class _AdversaryQuestioner(Questioner):
    def _task(self) -> list[str]:
        seat = self._seat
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
        k, seat = self._rules.k, self._seat
        outcomes = [self._see_level(view.level)] if "level" in seat.hears else []
        outcomes += [] if view.servers is None else [self._see(view.servers)]
        outcome = f"the player {', and '.join(outcomes)}."
        if (heard_round := self._round - 1 - seat.delay) < 1:
            outcome = "you begin." if self._round == 1 else "no answer has reached you yet."
        elif seat.delay:
            outcome = f"in round {heard_round}, {outcome}"
        paid = "cost" if self._game == "spc" or "servers" in seat.hears else "pattern cost"
        situation = lines(
            wrapped(f"Round {self._round}: {outcome}"),
            self._server_table({} if view.servers is None else {"stands": self._place}),
            f"The player's {paid} so far is {decimal_text(self._cost)}.",
        )
        points = span_text(0, self._rules.points - 1)
        if "level" not in self._seat.decides:
            return Question(situation, f"Which point? ({points})", self._point)
        situation = lines(situation, f"Your levels cost {decimal_text(self._pattern_cost)}.")
        if self._round > 1:
            situation = lines(situation, wrapped(f"Level 0 is allowed {self._free_points()}."))
        prompt = f"Which point ({points}) and level ({span_text(0 if self._round > 1 else k, k)})?"
        return Question(situation, prompt, self._point_and_level)

    def _see_level(self, level: int | None) -> str:
        if "servers" not in self._seat.hears:
            self._cost += self._level_costs[level or 0]
        return f"answered with level {level}, which moves {movers_text(level or 0)}"

    def _see(self, servers: Sequence[int | None]) -> str:
        moves = [(s, p) for s, p in enumerate(servers) if p is not None and p != self._servers[s]]
        self._move(moves)
        described = (f"server {server} to point {point}" for server, point in moves)
        return f"moved {listed(described, MOST_LISTED) or 'no server'}"

    def _free_points(self) -> str:
        if self._rules.points > MOST_ROWS:
            return "only with a point that the levels can have left a server on"
        free = [point for point in range(self._rules.points) if not self._objection(point, 0)]
        return f"with these points: {', '.join(map(str, free))}"

    def _point(self, text: str) -> int:
        return parse_number(text, "point", self._rules.points)

    def _point_and_level(self, text: str) -> Request:
        if len(words := words_of(text)) != 2:
            raise IllegalAnswer(f"Type a point and a level, as in: 0 {self._rules.k}")
        point = self._point(words[0])
        return Request(point, self._take_level(point, words[1]))


QUESTIONERS: dict[Role, Callable[[GameName, Rules, Seat], Questioner]] = {
    "adversary": _AdversaryQuestioner,
    "predictor": _PredictorQuestioner,
    "spc": _SpcQuestioner,
    "rsp": _RspQuestioner,
    "wks": _WksQuestioner,
}
