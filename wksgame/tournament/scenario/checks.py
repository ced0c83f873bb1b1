"""Checks of a scenario's keys, lists and size, with errors that say where the mistake is."""

import contextlib
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np

from ...errors import BadInput, LimitExceeded, unknown
from ...game.messages import ROLES, GameName, Role
from ...game.views import SEATS
from ...model.exact import Exact
from ...text import short_repr

# The scenario key that lists the agents of each role.
SCENARIO_KEY_OF_ROLE: dict[Role, str] = {
    role: {"adversary": "adversaries", "predictor": "predictors"}.get(role, role) for role in ROLES
}
_MAX_AGENTS = 10_000  # In the list of one role.
_MAX_PAIRINGS = 100_000
_MAX_PAIRING_SERVERS = 100_000_000  # Each pairing's key and results spell out all its weights.


@contextlib.contextmanager
def error_context(*places: str) -> Iterator[None]:
    """Prefix the message of any `BadInput` with where in the scenario the mistake is."""
    try:
        yield
    except BadInput as error:
        raise type(error)(": ".join([*places, str(error)])) from None


def check_keys(table: Mapping[str, object], known: tuple[str, ...]) -> None:
    for key in table:
        if key not in known:
            raise unknown("key", str(key), known)


def as_list(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple | np.ndarray) else [value]


def check_no_duplicates(items: Sequence[Hashable]) -> None:
    seen = set()
    for item in items:
        if item in seen:
            raise BadInput(f"{short_repr(item)} is listed twice")
        seen.add(item)


def check_size(
    agents: Mapping[Role, int], views: Mapping[GameName, int], weights: Sequence[Sequence[Exact]]
) -> None:
    """`views` has the number of choices of views in each game that is played."""
    for role, count in agents.items():
        if count > _MAX_AGENTS:
            key = SCENARIO_KEY_OF_ROLE[role]
            raise LimitExceeded(f"{key}: a list or a sweep has a limit of {_MAX_AGENTS:,} agents")
    settings = {game: count * (agents["predictor"] or 1) for game, count in views.items()}
    contestants = sum(math.prod(agents[r] for r in SEATS[g][1:]) * n for g, n in settings.items())
    who = "contestants" + " in all settings" * (max(settings.values()) > 1)
    if (pairings := contestants * agents["adversary"] * len(weights)) > _MAX_PAIRINGS:
        raise LimitExceeded(
            f"the limit is {_MAX_PAIRINGS:,} pairings, and {who} times adversaries times "
            f"lists of weights is {contestants:,} * {agents['adversary']:,} * {len(weights):,} = "
            f"{pairings:,}; split the scenario"
        )
    if (servers := pairings // len(weights) * sum(map(len, weights))) > _MAX_PAIRING_SERVERS:
        raise LimitExceeded(
            f"the limit is {_MAX_PAIRING_SERVERS:,} servers in all the pairings together, and "
            f"these {pairings:,} pairings have {servers:,}; split the scenario"
        )
