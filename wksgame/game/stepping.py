"""A game that its caller steps by hand, one answer at a time, with no agents, clocks or trio."""

from typing import Literal, Self

import attrs

from ..errors import BadInput, IllegalAnswer, unknown
from ..model.exact import Exact
from ..model.rules import Moves, Request, Rules, WeightsLike, cost_of, positive_integer, rules_of
from ..text import short_repr
from .answers import CONVERTERS
from .declared import ViewsLike, parse_views
from .messages import ENDLESS, AgentFault, GameName, Ready, Role
from .score import Score
from .session import Session
from .views import SEATS, Argument, Window, seats_of


class Game:
    """A game in which you answer for every seat, judged by the same referee as in `play`.

    While `turn` names a seat, read its `view` and give its `answer`. The same answers give the
    same costs and `digest` as in `play`.

    Args:
        game: `composed`, `spc`, `rsp` or `wks`.
        weights: The servers' weights, as numbers or as text such as `1,10`.
        points: The number of points; by default one more than the servers.
        rounds: The length of the game; by default it lasts until the adversary answers None.
        adaptive: Whether the adversary sees the last round.
        views: Declared views, as `play` takes them. With lookahead, the adversary has extra turns.
        predictor: True for a predictor's seat, or `truth` for one that is told the true round.

    Raises:
        BadInput: An argument is invalid, or past a limit.
    """

    def __init__(
        self,
        game: GameName,
        weights: WeightsLike,
        points: int | None = None,
        *,
        rounds: int | None = None,
        adaptive: bool = False,
        views: ViewsLike | None = None,
        predictor: bool | Literal["truth"] = False,
    ) -> None:
        if not isinstance(game, str) or game not in SEATS:
            raise unknown("game", str(game), SEATS)
        self._game, rules = game, rules_of(weights, points)
        length = ENDLESS if rounds is None else positive_integer("rounds", rounds)
        if predictor not in (False, True, "truth"):
            raise BadInput(f"predictor must be False, True or 'truth', not {short_repr(predictor)}")
        ready: dict[Role, Ready] = {"adversary": Ready(adaptive)}
        if predictor:
            ready["predictor"] = Ready(truth=predictor == "truth")
        self._session = Session(rules, seats_of(game, ready, parse_views(views, game)), length)

    @property
    def rules(self) -> Rules:
        """The weights and the number of points, as an agent is given them."""
        return self._session.rules

    @property
    def turn(self) -> Role | None:
        """The seat that answers next, or None once the game is over."""
        return self._session.referee.turn

    @property
    def view(self) -> Argument:
        """All that the seat whose turn it is may know about this round.

        That is the point for `spc` and `wks`, `(point, level)` for `rsp`, and a `Seen` for an
        adaptive adversary. It is None for any other adversary, and once the game is over.
        A seat that hears more gets a tuple of those of these that it hears: the point, the level,
        the requests ahead, and the prediction or the truth.
        """
        return window_of(self).arguments()[0] if self.turn else None

    def answer(self, answer: float | Request | Moves | None) -> None:
        """Answer for the seat whose turn it is, and pass the turn on.

        Args:
            answer: What that seat's agent would return. For the adversary, a point or a `Request`,
                or None to end the game; for a predictor, a round; for `spc`, a level; for the
                others, `{server: point}`.

        Raises:
            IllegalAnswer: The answer breaks a rule, or the game is over. Nothing has changed.
            LimitExceeded: The levels have become too complex to check. Nothing has changed.
        """
        seat = self.turn
        if seat is None:
            raise IllegalAnswer("the game is over")
        try:
            is_the_end = seat == "adversary" and answer is None
            self._session.step(None if is_the_end else CONVERTERS[seat](answer))
        except AgentFault as fault:
            raise IllegalAnswer(f"{seat} in round {self.rounds + 1}: {fault}") from None

    @property
    def rounds(self) -> int:
        """The rounds that every seat has answered. The costs and the digest cover these."""
        return self._score.rounds

    @property
    def cost(self) -> Exact | None:
        """The cost of the servers' moves; None in the `spc` game, which has no servers."""
        return None if self._game == "spc" else cost_of(self.rules.weights, self._score.moves())

    @property
    def pattern_cost(self) -> Exact | None:
        """The cost of the levels; None in the `wks` game, which has no levels."""
        if self._game == "wks":
            return None
        return cost_of(self.rules.weights, self._score.pattern_moves())

    @property
    def misses(self) -> int | None:
        """The requests that came with no server on them; None in the `spc` game."""
        return None if self._game == "spc" else self._score.misses

    @property
    def digest(self) -> str:
        """A hash of the rules and of every request, level and real move, as in a `Result`."""
        return self._score.digest()

    @property
    def _score(self) -> Score:
        return self._session.referee.score

    def copy(self) -> Self:
        """An independent copy, even in mid-round. `copy.copy` and `copy.deepcopy` do the same."""
        clone = object.__new__(type(self))
        vars(clone).update(vars(self), _session=self._session.copy())
        return clone

    __copy__ = copy

    def __repr__(self) -> str:
        state = f"{self.turn} to answer" if self.turn else "over"
        return f"<Game {self._game}: {self.rounds:,} played, {state}>"


def window_of(game: Game) -> Window:
    """What the seat on turn hears of this round."""
    # An adversary that must get ahead owes several requests, but gives one at a time.
    return attrs.evolve(game._session.referee.window(), rounds=1)
