"""Who sees what. `GAMES` is the one place that says so.

The referee sends each seat what the table lets it hear. The wire protocol, a person's prompts, the
learning environment, the audit's secrets and the viewer all follow from the table too.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import repeat
from typing import Literal, NamedTuple, TypeAlias, cast

import attrs

from .messages import GameName, Role

# A round has a requested point, perhaps a level, and perhaps the servers' positions at its end.
Fact: TypeAlias = Literal["point", "level", "servers"]
Positions: TypeAlias = tuple[int | None, ...]  # Each server's point, or None if off the board.
FactValue: TypeAlias = int | Positions | None


class Seat(NamedTuple):
    """The facts that a seat is told before it answers, and those that its answer decides."""

    hears: tuple[Fact, ...]
    decides: tuple[Fact, ...]

    def knows(self, fact: Fact) -> bool:
        return fact in self.hears or fact in self.decides


# The seats of each game, in the order of their turns. A player hears of the current round. The
# adversary opens the round, so it hears of the last one, and only if it is adaptive.
GAMES: dict[GameName, dict[Role, Seat]] = {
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


def seats_of(game: GameName, *, adaptive: bool) -> dict[Role, Seat]:
    """The table's rows for one match."""
    seats = GAMES[game]
    return seats if adaptive else seats | {"adversary": seats["adversary"]._replace(hears=())}


@attrs.frozen
class Seen:
    """What an adaptive adversary knows of the last round.

    `servers` holds each server's point, None while it is off the board. The `spc` game has no
    servers; there `servers` is None and `level` is the last level, None before the first.
    """

    servers: Positions | None = None
    level: int | None = None


@attrs.frozen
class SpcView:
    point: int


@attrs.frozen
class RspView:
    point: int
    level: int


@attrs.frozen
class WksView:
    point: int


# A view is what one seat hears in one round. Its fields are named after the facts.
View: TypeAlias = Seen | SpcView | RspView | WksView
_VIEW_TYPES: dict[Role, type] = {"adversary": Seen, "spc": SpcView, "rsp": RspView, "wks": WksView}

# A view in the form that a Python agent's method takes, which `Game.view` also gives.
Argument: TypeAlias = Seen | int | tuple[int, int] | None


class Window(NamedTuple):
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
            return cast("list[Seen]", self.views()) if self.facts else [None] * self.rounds
        values = list(self.rows()) if len(self.facts) > 1 else self.facts["point"]
        return cast("Sequence[Argument]", values)
