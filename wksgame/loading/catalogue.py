"""Describing the installed agents. A "shipped" agent is one that comes with wksgame."""

from importlib.metadata import EntryPoint
from typing import TypedDict

from ..game.messages import ROLES
from .classes import parameters_of, roles_of
from .spec import AgentSpec, is_shipped, registry

_THIRD_PARTY = "other packages"


class AgentListing(TypedDict):
    """One agent in `wksgame list`."""

    name: str
    role: str
    summary: str
    traits: list[str]
    params: dict[str, object]
    ratio: str | None
    source: str | None


def shipped_class(name: str) -> type | None:
    """The shipped agent of this name, if there is one. Other packages' code is never imported."""
    entry_point = registry().get(name)
    return entry_point.load() if entry_point and is_shipped(entry_point) else None


def plays_trace(spec: AgentSpec) -> bool:
    """Whether this is the shipped adversary that replays a trace file, which wksgame reads."""
    return spec.kind == "registered" and getattr(shipped_class(spec.name), "plays_trace", False)


def adversary_that_forces(game: str) -> type:
    """The shipped adaptive adversary that plays its side of the game's deterministic solution."""
    classes = filter(None, map(shipped_class, registry()))
    adaptive = (c for c in classes if "adaptive" in getattr(c, "traits", ()))
    return next(c for c in adaptive if getattr(c, "game", None) == game)


def catalogue() -> list[AgentListing]:
    """A listing for each registered agent, by role and then by name."""
    listings = [_listing(name, entry_point) for name, entry_point in sorted(registry().items())]
    return sorted(listings, key=lambda listing: [*ROLES, _THIRD_PARTY].index(listing["role"]))


def _listing(name: str, entry_point: EntryPoint) -> AgentListing:
    cls = shipped_class(name)
    parameters = parameters_of(cls) if cls else {}
    return AgentListing(
        name=name,
        role=roles_of(cls)[0] if cls else _THIRD_PARTY,
        summary=(cls.__doc__ or "").partition("\n")[0] if cls else entry_point.value,
        traits=list(getattr(cls, "traits", ())),
        params={key: p.default for key, p in parameters.items() if p.default is not p.empty},
        ratio=getattr(cls, "ratio", None),
        source=getattr(cls, "source", None),
    )
