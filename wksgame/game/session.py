"""A session takes a referee through one match. This is its direct form, which needs no trio.

Here the caller has the answers at hand: those of a record, say, or of a game that is stepped by
hand. `match/session.py` has the trio form, which gets the answers from agents.
"""

import copy
import itertools
import sys
from collections.abc import Iterable, Sequence
from typing import Protocol, Self

from ..model.rules import Rules
from .messages import Answer, GameName, Observer, Ready
from .referee import Referee
from .views import SEATS

LARGEST_WINDOW = 1024  # Rounds that are judged in one batch. Much larger windows measure slower.
ENDLESS = sys.maxsize  # As a number of rounds.


class Spectator(Protocol):
    def begin(self, rules: Rules, adversary: Ready) -> Observer:
        """Called once the rules are settled. Returns the callback for each completed window."""


class Session:
    """One match. Its `referee` tells whose turn it is, what that seat hears, and the score."""

    def __init__(
        self,
        game: GameName,
        rules: Rules,
        rounds: int = ENDLESS,
        adversary: Ready = Ready(reveals=True),  # noqa: B008 - it is immutable
        spectators: Sequence[Spectator] = (),
    ) -> None:
        self.game, self.rules, self.adaptive = game, rules, adversary.adaptive
        observers = [spectator.begin(rules, adversary) for spectator in spectators]
        self.referee = Referee(game, rules, rounds, adversary, observers)

    def replay(self, rounds: Iterable[Sequence[Answer]]) -> None:
        """Judge rounds until they run out or one is illegal. Each has an answer for every seat."""
        referee, waiting = self.referee, iter(rounds)
        while referee.turn:
            window = list(itertools.islice(waiting, referee.window(LARGEST_WINDOW).rounds))
            for place, role in enumerate(SEATS[self.game]):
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
