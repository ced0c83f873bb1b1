"""Every rule of the game, in one state machine without I/O. A `Session` drives it.

Rounds are played in batches called windows. A window passes through the seats in order. A failure
in some round cuts the window there, and the later seats still answer the rounds before the cut. So
the earliest round, and then the earliest seat, decides the match, whatever the window's size.

If a seat hears of later requests, the adversary has extra turns to stay that far ahead.
"""

import copy
import itertools
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Self, cast

from ..errors import BadInput, InfeasiblePattern, LimitExceeded
from ..model.labels import FeasibleLabels, pattern_state
from ..model.rules import Request, Rules
from ..text import short_repr
from .messages import (
    ENDLESS,
    AgentFault,
    Answer,
    Failure,
    Fault,
    MovePairs,
    Observer,
    Played,
    Role,
)
from .score import Score
from .time_shifts import DelayLine, RequestQueue, check_length_with_truth
from .views import Fact, FactValue, Positions, Seats, Window

_MOST_REQUESTS_AHEAD = 1 << 20  # In one window, over all its rounds. This bounds the memory.
_MOST_REQUESTS_ASKED = 1 << 16  # At once, beyond the window's size.


class Referee:
    """Knows whose turn it is, what that seat may see, and which answers are legal.

    Send the `window` to the seat whose `turn` it is, and give its answers to `judge`. When `turn`
    is None the match is over. Then `fault` is set if a seat forfeited, and `refusal` if an agent
    declined to play or a limit was passed. `score` covers the completed rounds.
    """

    def __init__(
        self,
        rules: Rules,
        rounds: int,
        seats: Seats,
        reveals: bool | None = None,
        observers: Sequence[Observer] = (),
    ) -> None:
        self._seats, self._reveals = seats, reveals
        self._needs_levels = "level" in seats["adversary"].decides
        if self._needs_levels and reveals is False:
            raise _no_levels_error()
        lookahead = max(seat.lookahead for seat in seats.values())
        self._largest_window = 1 if seats["adversary"].hears else ENDLESS
        if lookahead:
            self._largest_window = _MOST_REQUESTS_AHEAD // lookahead
        # How many later requests the adversary must have made before a round can be played.
        self._reach = lookahead
        if any("truth" in seat.hears for seat in seats.values()):
            self._reach = ENDLESS
            check_length_with_truth(0 if rounds == ENDLESS else rounds)
        self.score = Score(rules)
        self.turn: Role | None = "adversary"
        self.fault: Fault | None = None
        self.refusal: BadInput | None = None
        self.refused_by: Role | None = None  # None if a player's answer only passed a limit.

        self._rules = rules
        self._rounds = rounds
        self._observers = observers
        self._next_seat = dict(itertools.pairwise(seats))
        self._labels = FeasibleLabels(rules.k)
        self._servers: list[int | None] = [None] * rules.k
        self._servers_on: dict[int | None, int] = {None: rules.k}  # None is off the board.
        self._last_level: int | None = None
        self._queue = RequestQueue()
        # The adversary opens a round, so even without a delay it hears of the round before.
        self._delayed = {
            role: DelayLine(seat.delay + (role == "adversary"), rules.k)
            for role, seat in seats.items()
            if seat.delay
        }

        # The current window.
        self._size = 1
        self.asked = 1  # How many answers the seat on turn owes.
        self._predictions: list[float] = []
        self._points: list[int] = []
        self._levels: list[int] = []
        self._moves: list[MovePairs] = []
        self._real_moves: list[int] = []  # Round, server, point for each move that changes a point.

    def window(self, size: int = 1, hears: Sequence[Fact] = ()) -> Window:
        """Open the current seat's turn, and return all that it may see of the next rounds.

        `size` is the most rounds in the next window that opens. Against an adaptive adversary that
        is always 1. The later seats get the rounds that have reached them.

        `hears` replaces the seat's usual facts. It is for an attack, which is the adversary itself.
        """
        seat = self.turn
        assert seat is not None, "the match is over"
        self._size = size if size < self._largest_window else self._largest_window
        if seat == "adversary":
            queue, reach = self._queue, self._reach
            missing = min(reach - queue.waiting, _MOST_REQUESTS_ASKED) if reach else 0
            self.asked = min(self._size + missing, self._rounds - queue.made)
        facts = {}
        for fact in hears or self._seats[seat].hears:
            facts[fact] = self._values_of(fact, seat)
        return Window(seat, self.asked, facts)

    def _values_of(self, fact: Fact, role: Role) -> Sequence[FactValue]:
        delayed = self._delayed.get(role)
        match fact:
            case "point":
                return self._points.copy()
            case "servers":
                return [tuple(delayed.servers if delayed else self._servers)]
            case "level" if delayed:
                return delayed.levels(self.asked, self._levels)
            case "level":
                return [self._last_level] if role == "adversary" else self._levels.copy()
            case "ahead":
                return self._queue.ahead(self.asked, self._seats[role].lookahead)
            case "prediction":
                return self._predictions.copy()
            case "truth":
                return self._queue.truth(self.asked)

    def judge(
        self, answers: Sequence[Answer], failure: Failure | None = None, *, has_left: bool = False
    ) -> None:
        """Take the current seat's answers, and pass the turn on.

        An illegal or missing answer raises nothing: it cuts the window at its round, and becomes
        the `fault` unless an earlier round turns out to hold one. Only the adversary, or a
        player who has left, may stop short, which ends the match.

        Args:
            answers: One for each round of the `window`, as `answers.CONVERTERS` makes them.
            failure: What cut the answers short, if anything did.
            has_left: Whether the seat is a person's, who has stopped playing.

        Raises:
            ValueError: The match is over, or there are more answers than were asked for.
        """
        seat, asked = self.turn, self.asked
        if seat is None or len(answers) > asked:
            raise ValueError("the referee did not ask for these answers")
        refuser: Role | None = seat
        taken, before = len(answers), self._queue.made
        try:
            self._take(seat, answers)
        except (AgentFault, BadInput) as error:
            taken = self._queue.made - before if seat == "adversary" else len(self._kept(seat))
            failure, refuser = error, seat if seat == "adversary" else None
        if taken < asked and seat != "adversary" and not has_left:
            failure = failure or AgentFault("protocol", "gave no answer")
        if failure or taken < asked:
            self._stop_after(taken, seat, failure)
            self.refused_by = refuser if self.refusal else None
        self._pass_turn(seat)

    def accept(self, answer: Answer) -> None:
        """Take one answer in a window of one round, or raise and change nothing.

        Raises:
            AgentFault: The answer is illegal.
            LimitExceeded: The levels have become too complex to check.
        """
        seat = self.turn
        assert seat is not None, "the match is over"
        moves = cast(MovePairs, answer) if seat in ("rsp", "wks") else ()
        before = [(s, self._servers[s]) for s, _ in moves if 0 <= s < self._rules.k]
        try:
            self._take(seat, [answer])
        except AgentFault:
            # Undo the moves. They are made as they are checked, which is quicker for legal ones.
            for server, point in before:
                self._servers[server] = point
            self._servers_on = dict(Counter(self._servers))
            raise
        self._pass_turn(seat)

    @property
    def servers(self) -> Positions:
        return tuple(self._servers)

    def position(self) -> Hashable:
        """A key for the state that decides the players' later views, and the rulings.

        It holds only for windows of one round, with no predictor and no declared view.
        """
        in_play = () if self.turn == "adversary" else (*self._points, *self._levels)
        return self.turn, in_play, self.servers, pattern_state(self._labels)

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        """An independent copy of the match, without the observers."""
        clone = copy.copy(self)
        clone._observers = ()
        clone.score, clone._labels = copy.deepcopy(self.score, memo), copy.copy(self._labels)
        clone._servers, clone._servers_on = self._servers.copy(), self._servers_on.copy()
        clone._queue, clone._predictions = self._queue.copy(), self._predictions.copy()
        clone._delayed = {role: copy.deepcopy(line) for role, line in self._delayed.items()}
        clone._points, clone._levels = self._points.copy(), self._levels.copy()
        clone._moves, clone._real_moves = self._moves.copy(), self._real_moves.copy()
        return clone

    def _take(self, seat: Role, answers: Sequence[Answer]) -> None:
        """Keep the answers up to the first illegal answer, and then raise its fault."""
        if seat == "adversary":
            self._take_requests(cast("Sequence[int | Request]", answers))
        elif seat == "predictor":
            self._predictions += cast("Sequence[float]", answers)
        elif seat == "spc":
            self._take_levels(self._points, cast("Sequence[int]", answers), self._levels)
        else:
            self._take_moves(cast("Sequence[MovePairs]", answers))

    def _kept(self, seat: Role) -> Sequence[Answer]:
        if seat == "predictor":
            return self._predictions
        return self._levels if seat == "spc" else self._moves

    def _pass_turn(self, seat: Role) -> None:
        if seat != "adversary":
            if self._points and seat in self._next_seat:
                self.turn, self.asked = self._next_seat[seat], len(self._points)
                return
            self._close_window()
        queue, left = self._queue, self._rounds - self.score.rounds
        playable = left if queue.waiting >= left else queue.waiting - self._reach
        if playable > 0:
            self.turn, self.asked = self._next_seat["adversary"], min(playable, self._size)
            self._points, self._levels = queue.next_window(self.asked)
            self._predictions, self._moves, self._real_moves = [], [], []
        else:
            self.turn, self.asked = "adversary" if left else None, 1

    def _stop_after(self, count: int, seat: Role, failure: Failure | None) -> None:
        """End the match after the first `count` answers of this turn."""
        if seat == "adversary":
            self._rounds = self._queue.made
        else:
            del self._points[count:], self._levels[count:], self._predictions[count:]
            self._rounds = self.score.rounds + count
        self.fault = self.refusal = None
        if isinstance(failure, AgentFault):
            self.fault = Fault(seat, failure.kind, self._rounds + 1, str(failure))
        else:
            self.refusal = failure

    def _close_window(self) -> None:
        self.score.add(self._points, self._levels, self._real_moves)
        if self._levels:
            self._last_level = self._levels[-1]
        for line in self._delayed.values():
            line.add(self._levels, self._moves)
        played = Played(self._points, self._levels, self._moves, self._predictions)
        for observer in self._observers:
            observer(played)

    def _take_requests(self, requests: Sequence[int | Request]) -> None:
        if self._reach == ENDLESS:
            check_length_with_truth(self._queue.made + len(requests))
        points = cast("Sequence[int]", requests)
        if Request in set(map(type, requests)):
            points = [each if isinstance(each, int) else each[0] for each in requests]
        point_count = self._rules.points
        legal = len(points)
        if points and not _all_below(points, point_count):
            legal = next(at for at, point in enumerate(points) if not 0 <= point < point_count)
        if self._needs_levels:
            for request in requests[:legal]:
                self._take_request_with_level(request)
        else:
            self._queue.add(points[:legal])  # Only the rsp game uses an adversary's levels.
        if legal < len(points):
            raise _out_of_range("point", points[legal], point_count)

    def _take_request_with_level(self, request: int | Request) -> None:
        if not isinstance(request, Request) or request.level is None:
            if self._reveals is None and not self._queue.made:
                raise _no_levels_error()
            raise AgentFault("illegal", f"the rsp game needs a level with point {request}")
        self._take_levels((request.point,), (request.level,), self._queue.levels)
        self._queue.add([request.point])

    def _take_levels(self, points: Sequence[int], levels: Sequence[int], kept: list[int]) -> None:
        push, accept = self._labels.push, kept.append
        try:
            for point, level in zip(points, levels, strict=False):
                push(point, level)
                accept(level)
        except InfeasiblePattern as error:
            raise AgentFault("illegal", str(error)) from None
        except LimitExceeded as error:
            before = self._queue.made if self._needs_levels else self.score.rounds + len(kept)
            raise LimitExceeded(f"round {before + 1}: {error}") from None

    def _take_moves(self, answers: Sequence[MovePairs]) -> None:
        servers, servers_on, real_moves = self._servers, self._servers_on, self._real_moves
        k, point_count = len(servers), self._rules.points
        played = round = self.score.rounds
        misses = 0
        try:
            for request, moves in zip(self._points, answers, strict=False):
                if not moves and request in servers_on:
                    round += 1
                    continue
                is_miss = request not in servers_on
                for server, point in moves:
                    if not 0 <= server < k:
                        raise _out_of_range("server", server, k)
                    if not 0 <= point < point_count:
                        raise _out_of_range("point", point, point_count)
                    origin = servers[server]
                    if origin != point:
                        servers[server] = point
                        real_moves += (round, server, point)
                        servers_on[point] = servers_on[point] + 1 if point in servers_on else 1
                        if (remaining := servers_on.pop(origin)) > 1:
                            servers_on[origin] = remaining - 1
                if request not in servers_on:
                    after = f"after the moves {short_repr(dict(moves))}"
                    why = f"{after} the servers stand on {short_repr(servers)}"
                    raise AgentFault("illegal", f"request {request} is not covered: {why}")
                round += 1
                misses += is_miss
        finally:
            self.score.misses += misses  # This is the last seat, so its rounds are complete.
            self._moves += answers[: round - played]
            while real_moves and real_moves[-3] == round:  # Drop an illegal answer's moves.
                del real_moves[-3:]


def _all_below(numbers: Sequence[int], count: int) -> bool:
    if len(numbers) == 1:  # In lock-step, `min` and `max` would cost more than the check.
        return 0 <= numbers[0] < count
    return 0 <= min(numbers) <= max(numbers) < count


def _out_of_range(noun: str, number: int, count: int) -> AgentFault:
    legal = f"the {noun}s are 0..{count - 1}"
    return AgentFault("illegal", f"unknown {noun} {short_repr(number)}: {legal}")


def _no_levels_error() -> BadInput:
    return BadInput(
        "the rsp game needs an adversary that reveals levels, such as lower-bound, planted or a "
        "trace with a level column; with any other adversary, an SPC agent must give the levels"
    )
