"""Settings, which say what the contestants are told, and the scenario's key `views`."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias, cast

import attrs

from ...errors import BadInput, LimitExceeded
from ...game.declared import checked_value, checked_views, parse_views, view_texts
from ...game.messages import GameName, Role
from ...game.views import Views
from ...match.result import USES_FUTURE
from .checks import as_list, check_no_duplicates, error_context

_MAX_VIEW_CHOICES = 1_000

ViewKey: TypeAlias = tuple[Role, str]
ViewChoice: TypeAlias = dict[ViewKey, int | str]  # Unlike `Views`, it keeps a value of 0.


@attrs.frozen
class Setting:
    """One predictor, or none, with one choice of views. It is false if it has neither."""

    predictor: str | None = None
    views: Views = attrs.Factory(dict)
    uses_future: bool = attrs.field(default=False, eq=False)  # Known only after a match.

    def __hash__(self) -> int:
        return hash((self.predictor, *view_texts(self.views)))

    def __bool__(self) -> bool:
        return bool(self.predictor or self.views)

    def __str__(self) -> str:
        parts = [f"view {text}" for text in view_texts(self.views)]
        parts += [f"predictor {self.predictor}"] if self.predictor else []
        mark = f" ({USES_FUTURE})" * self.uses_future
        return " and ".join(parts) + mark or "the usual views"

    @property
    def suffix(self) -> str:
        """The words that follow a game and its weights in a heading, if there are any."""
        return f", with {self}" if self else ""

    @property
    def of_attack(self) -> "Setting":
        """An attack's witness is a fixed input, so it leaves out the adversary's view."""
        return attrs.evolve(self, views={r: v for r, v in self.views.items() if r != "adversary"})


NO_SETTING = Setting()


@attrs.frozen
class ViewSweep:
    """The table `[views]`: the values of each key, and the keys that were given as lists."""

    values: dict[ViewKey, list[int | str]]
    swept: list[ViewKey]

    def choices(self, game: GameName | None = None) -> list[ViewChoice]:
        """Each combination of values. A game drops those that don't suit it, so some may merge."""
        options = [
            dict.fromkeys(None if game and _objection(key, v, game) else v for v in values)
            for key, values in self.values.items()
        ]
        return [
            {key: v for key, v in zip(self.values, values, strict=True) if v is not None}
            for values in itertools.product(*options)
        ]


def views_of(choice: ViewChoice) -> Views:
    tables: dict[str, dict[str, object]] = {}
    for (role, key), value in choice.items():
        tables.setdefault(role, {})[key] = value
    return checked_views(tables)


def _objection(key: ViewKey, value: int | str, game: GameName) -> BadInput | None:
    try:
        parse_views(views_of({key: value or 1}), game)  # A view of 0 would pass in any game.
    except BadInput as error:
        return error
    return None


@error_context("views")
def parse_view_sweep(given: object, games: Sequence[GameName]) -> ViewSweep:
    if not isinstance(given, Mapping):
        raise BadInput("expected a table, as in [views] followed by wks = { lookahead = 2 }")
    sweep = ViewSweep({}, [])
    for role, table in given.items():
        if not isinstance(table, Mapping):
            hint = "; the scenario's other keys belong above [views]"
            raise BadInput(f"{role}: expected a table, as in {{ lookahead = 2 }}{hint}")
        for name, listed in table.items():
            with error_context(str(role), str(name)):
                key = cast(ViewKey, (role, name))  # `checked_value` checks both.
                sweep.values[key] = [checked_value(role, name, each) for each in as_list(listed)]
                if not sweep.values[key]:
                    raise BadInput("list at least one value")
                if math.prod(map(len, sweep.values.values())) > _MAX_VIEW_CHOICES:
                    raise LimitExceeded(f"the limit is {_MAX_VIEW_CHOICES:,} choices of views")
                check_no_duplicates(sweep.values[key])
                for value in sweep.values[key]:
                    if all(objections := [_objection(key, value, game) for game in games]):
                        raise BadInput(f"this suits no game of the scenario: {objections[0]}")
                if not isinstance(listed, int | str):
                    sweep.swept.append(key)
    return sweep
