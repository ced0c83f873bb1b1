"""Declared views: how a match departs from the table of who sees what, as its user states it."""

import numbers
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from ..errors import BadInput, LimitExceeded, unknown
from ..text import short_repr
from .messages import GameName, Role
from .views import GAMES, SEES, Views

MAX_ROUNDS = 100_000  # Of lookahead, and of delay.
KEYS: dict[Role, tuple[str, ...]] = {
    "adversary": ("delay", "sees"),
    "spc": ("lookahead",),
    "rsp": ("lookahead", "delay"),
    "wks": ("lookahead",),
}

# As a mapping such as {"wks": {"lookahead": 2}}, or as texts such as "wks,lookahead=2".
ViewsLike: TypeAlias = Mapping[str, Mapping[str, object]] | Views | Iterable[str]


def parse_views(given: ViewsLike | None, game: GameName) -> Views:
    """The views that differ from the usual ones in this game. Raises `BadInput` for any mistake."""
    views = checked_views(given)
    for role in views.keys() - GAMES[game].keys():
        raise BadInput(f"the {game} game has no {role} seat to give a view to")
    _, *players = GAMES[game].values()
    sees = str(views.get("adversary", {}).get("sees"))
    for fact in SEES.get(sees, ()):
        if not any(fact in player.decides for player in players):
            raise BadInput(f"sees={sees}: in the {game} game, no player decides the {fact}")
    return views


def checked_views(given: ViewsLike | None) -> Views:
    """The views in a fixed order, without any lookahead or delay of 0."""
    checked = {}
    for role, table in (given if isinstance(given, Mapping) else _tables_of(given or ())).items():
        if not isinstance(table, Mapping):
            raise BadInput(f"the view of {role} must be a table, as in {{ lookahead = 2 }}")
        checked[role] = {key: checked_value(role, key, value) for key, value in table.items()}
    views = {
        role: {key: value for key in keys if (value := checked.get(role, {}).get(key))}
        for role, keys in KEYS.items()
    }
    return {role: view for role, view in views.items() if view}


def checked_value(role: object, key: object, value: object) -> int | str:
    """The value of one key of one role's view. Raises `BadInput` for any mistake."""
    if role == "predictor":
        hint = "to be told the future, give its method `predict` a parameter `truth`"
        raise BadInput(f"a predictor has no view to declare; {hint}")
    if role not in KEYS:
        raise unknown("role", str(role), KEYS)
    if key not in KEYS[role]:
        keys = " and ".join(KEYS[role])
        raise BadInput(f"the view of {role} has no key {short_repr(key)}; it takes {keys}")
    if key == "sees":
        if not isinstance(value, str) or value not in SEES:
            raise BadInput(f"sees must be servers, level or both, not {short_repr(value)}")
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < 0:
        raise BadInput(f"{key} must be a whole number, 0 or more, not {short_repr(value)}")
    if int(value) > MAX_ROUNDS:
        raise LimitExceeded(f"{key}: the limit is {MAX_ROUNDS:,} rounds")
    return int(value)


def _tables_of(texts: Iterable[str]) -> dict[str, dict[str, object]]:
    tables: dict[str, dict[str, object]] = {}
    for text in [texts] if isinstance(texts, str) or not isinstance(texts, Iterable) else texts:
        role, *settings = (part.strip() for part in str(text).split(","))
        if not settings or not all("=" in setting for setting in settings):
            raise BadInput(f"write a view as in wks,lookahead=2, not {short_repr(text)}")
        for key, value in (map(str.strip, setting.split("=", 1)) for setting in settings):
            if key in tables.setdefault(role, {}):
                raise BadInput(f"the view of {role} gives {key} twice")
            is_number = value.isascii() and value.isdigit() and len(value) < 100
            tables[role][key] = int(value) if is_number else value
    return tables


def view_texts(views: Views) -> list[str]:
    """Each role's view in the form that `--view` takes."""
    return [
        ",".join([role, *(f"{key}={value}" for key, value in view.items())])
        for role, view in views.items()
    ]


def longest_lookahead(views: Views) -> int:
    return max((int(view.get("lookahead", 0)) for view in views.values()), default=0)
