"""A session takes a referee through one match. This is its direct form, which needs no trio.

Here the caller has the answers at hand: those of a record, say, or of a game that is stepped by
hand. `match/session.py` has the trio form, which gets the answers from agents.
"""

import copy
import itertools
from collections.abc import Iterable, Sequence
from typing import Protocol, Self

from ..model.rules import Rules
from .messages import ENDLESS, Answer, Observer
from .referee import Referee
from .views import Seats

LARGEST_WINDOW = 1024  # Rounds that are judged in one batch. Much larger windows measure slower.


class Spectator(Protocol):
    def begin(self, rules: Rules, seats: Seats) -> Observer:
        """Called once the rules are settled. Returns the callback for each completed window."""


class Session:
    """One match. Its `referee` tells whose turn it is, what that seat hears, and the score."""

    def __init__(
        self,
        rules: Rules,
        seats: Seats,
        rounds: int = ENDLESS,
        spectators: Sequence[Spectator] = (),
        *,
        reveals: bool | None = True,
    ) -> None:
        """`reveals` says whether the adversary gives levels, or is None if that is not known."""
        self.rules, self.seats = rules, seats
        observers = [spectator.begin(rules, seats) for spectator in spectators]
        self.referee = Referee(rules, rounds, seats, reveals, observers)

    def replay(self, rounds: Iterable[Sequence[Answer]]) -> None:
        """Judge rounds until they run out or one is illegal. Each has an answer for every seat.

        The session must have been made without lookahead or `truth`. That loses nothing, since
        what a seat heard has no bearing on what is legal.
        """
        referee, waiting = self.referee, iter(rounds)
        while referee.turn:
            window = list(itertools.islice(waiting, referee.window(LARGEST_WINDOW).rounds))
            for place, role in enumerate(self.seats):
                if referee.turn == role:
                    referee.judge([answers[place] for answers in window[: referee.asked]])

    def step(self, answer: Answer | None) -> None:
        """Give one answer for the seat on turn. None from the adversary ends the match.

        Raises:
            AgentFault: The answer is illegal. Nothing has changed.
            LimitExceeded: The levels have become too complex to check. Nothing has changed.
        """
        if answer is None:
            self.referee.judge([])
        else:
            self.referee.accept(answer)

    def copy(self) -> Self:
        """An independent copy of the match so far, without its spectators."""
        clone = copy.copy(self)
        clone.referee = copy.deepcopy(self.referee)
        return clone
