"""Who sees what. `GAMES` is the one place that says so, and `seats_of` applies it to a match.

The referee sends each seat what the table lets it hear. The wire protocol, a person's prompts, the
learning environment, the audit's secrets and the viewer all follow from the table too.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import repeat
from typing import Literal, NamedTuple, TypeAlias, cast

import attrs

from ..errors import BadInput
from .messages import GameName, Ready, Role

# A round has a requested point, and perhaps a level, the servers' positions at its end, and a
# prediction of the round of that point's next request. Two facts are of the future: the requests
# `ahead`, and the `truth` that a prediction aims at.
Fact: TypeAlias = Literal["point", "level", "servers", "ahead", "prediction", "truth"]
Positions: TypeAlias = tuple[int | None, ...]  # Each server's point, or None if off the board.
FactValue: TypeAlias = float | Positions | None
# What a user has declared, as `declared.parse_views` gives it. A `View` is of one round instead.
Views: TypeAlias = dict[Role, dict[str, int | str]]


class Seat(NamedTuple):
    """The facts that a seat is told before it answers, and those that its answer decides."""

    hears: tuple[Fact, ...]
    decides: tuple[Fact, ...]
    lookahead: int = 0  # How many requests are in `ahead`.
    delay: int = 0  # By how many rounds the levels and the positions that it hears are late.

    def knows(self, fact: Fact) -> bool:
        return fact in self.hears or fact in self.decides


Seats: TypeAlias = dict[Role, Seat]

# The seats of each game, in the order of their turns. A player hears of the current round. The
# adversary opens the round, so it hears of the last one, and only if it is adaptive.
GAMES: dict[GameName, Seats] = {
    "composed": {
        "adversary": Seat(hears=("servers",), decides=("point",)),
        "spc": Seat(hears=("point",), decides=("level",)),
        "rsp": Seat(hears=("point", "level"), decides=("servers",)),
    },
    "spc": {
        "adversary": Seat(hears=("level",), decides=("point",)),
        "spc": Seat(hears=("point",), decides=("level",)),
    },
    "rsp": {
        "adversary": Seat(hears=("servers",), decides=("point", "level")),
        "rsp": Seat(hears=("point", "level"), decides=("servers",)),
    },
    "wks": {
        "adversary": Seat(hears=("servers",), decides=("point",)),
        "wks": Seat(hears=("point",), decides=("servers",)),
    },
}
SEATS = {game: tuple(seats) for game, seats in GAMES.items()}
# A predictor's turn follows the adversary's, in any game. Every player then hears its prediction.
PREDICTOR = Seat(hears=("point",), decides=("prediction",))
# What an adaptive adversary may be declared to hear in place of its row above.
SEES: dict[str, tuple[Fact, ...]] = {
    "servers": ("servers",),
    "level": ("level",),
    "both": ("servers", "level"),
}


class NeedsPredictor(BadInput):
    """A player can't play without predictions."""


def seats_of(game: GameName, ready: Mapping[Role, Ready], views: Views | None = None) -> Seats:
    """The seats of one match, from what its agents have asked for and what its user has declared.

    The match has a predictor if `ready` has one. Raises `BadInput` if the views make no sense.
    """
    views = views or {}
    seats: Seats = {"adversary": GAMES[game]["adversary"]}
    is_adaptive = ready.get("adversary", Ready()).adaptive
    if not is_adaptive:
        seats["adversary"] = seats["adversary"]._replace(hears=())
        if "adversary" in views:
            raise BadInput("this adversary is oblivious: it hears nothing, so it takes no view")
    if predictor := ready.get("predictor"):
        seats["predictor"] = _also_hearing(PREDICTOR, truth=predictor.truth)
    for role in SEATS[game][1:]:
        has_lookahead = "lookahead" in views.get(role, ())
        seats[role] = _also_hearing(GAMES[game][role], ahead=has_lookahead, prediction=predictor)
    for role, view in views.items():
        hears = SEES[str(view["sees"])] if "sees" in view else seats[role].hears
        rounds = (int(view.get(key, 0)) for key in ("lookahead", "delay"))
        seats[role] = Seat(hears, seats[role].decides, *rounds)

    for role, seat in seats.items():
        asked = ready.get(role, Ready())
        if is_adaptive and (seat.lookahead or "truth" in seat.hears):
            what = f"{role} has lookahead" if seat.lookahead else "the predictor names `truth`"
            raise BadInput(
                f"{what}, so the adversary must be oblivious: an adaptive one has not chosen its "
                "later requests yet"
            )
        if asked.needs_prediction and "prediction" not in seat.hears:
            advice = "give it a predictor, as with --predictor recency"
            raise NeedsPredictor(f"the {role} agent needs predictions, so {advice}")
        if asked.declines_delay and seat.delay:
            raise BadInput(f"the {role} agent needs to hear the latest round, so it takes no delay")
    return seats


def _also_hearing(seat: Seat, **facts: object) -> Seat:
    added = cast("list[Fact]", [fact for fact, is_heard in facts.items() if is_heard])
    return seat._replace(hears=(*seat.hears, *added))


@attrs.frozen
class Seen:
    """What an adaptive adversary knows of the last round.

    `servers` holds each server's point, None while it is off the board. The `spc` game has no
    servers; there `servers` is None and `level` is the last level, None before the first. A
    declared view can change which of the two is heard, and make it that of an earlier round.
    """

    servers: Positions | None = None
    level: int | None = None


@attrs.frozen
class PredictorView:
    point: int
    truth: float | None = None


@attrs.frozen
class PlayerView:
    """The view of `spc` or `wks`."""

    point: int
    ahead: tuple[int, ...] = ()
    prediction: float | None = None


@attrs.frozen
class RspView(PlayerView):
    level: int | None = None  # None in the first rounds, if levels are delayed.


# A view is what one seat hears in one round. Its fields are named after the facts.
View: TypeAlias = Seen | PredictorView | PlayerView
_VIEW_TYPES: dict[Role, type] = {
    "adversary": Seen,
    "predictor": PredictorView,
    "spc": PlayerView,
    "rsp": RspView,
    "wks": PlayerView,
}

# A view as `Game.view` gives it: a `Seen`, the point alone, or the values of all the facts heard.
Argument: TypeAlias = Seen | int | tuple[FactValue, ...] | None


@attrs.define  # A frozen class or a named tuple is slower to build, which shows in lock-step.
class Window:
    """One seat's views of consecutive rounds. For each fact that it hears, a value for each round.

    The values are kept by fact, since an object for each round would slow a match down.
    """

    role: Role
    rounds: int
    facts: Mapping[Fact, Sequence[FactValue]]

    def rows(self) -> Iterable[tuple[FactValue, ...]]:
        """Each round's values, in the order of `facts`."""
        return zip(*self.facts.values(), strict=True) if self.facts else repeat((), self.rounds)

    def views(self) -> list[View]:
        view_type = _VIEW_TYPES[self.role]
        return [view_type(**dict(zip(self.facts, row, strict=True))) for row in self.rows()]

    def arguments(self) -> Sequence[Argument]:
        if self.role == "adversary":
            if not self.facts:
                return [None] * self.rounds
            # An adversary that hears anything is adaptive, so its window has one round.
            [servers] = cast("Sequence[Positions | None]", self.facts.get("servers", (None,)))
            [level] = cast("Sequence[int | None]", self.facts.get("level", (None,)))
            return [Seen(servers, level)]
        values = list(self.rows()) if len(self.facts) > 1 else self.facts["point"]
        return cast("Sequence[Argument]", values)

    def after(self, rounds: int) -> "Window":
        """The window without its first rounds."""
        facts = {fact: values[rounds:] for fact, values in self.facts.items()}
        return Window(self.role, self.rounds - rounds, facts)
