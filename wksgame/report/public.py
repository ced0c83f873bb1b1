"""The pages that may be handed out: the standings, and each entrant's own feedback.

The templates are given only what is built here, so that nothing else can slip onto a page.
"""

import json
import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection
from pathlib import Path, PureWindowsPath

import attrs

from ..errors import BadInput
from ..game.seeds import derived_seed
from ..loading.parameters import split_params, with_params
from ..loading.spec import registry
from ..tournament.standings.leaderboards import Leaderboard
from ..tournament.standings.standings import Standings, standings_of
from ..tournament.store.results import Store, reading
from .details import gist_of
from .pages import write_page

INDEX_NAME = "index.html"
FEEDBACK_FOLDER = "feedback"

_MOST_FAULTS = 20  # Different ones, on one page.
# The folders of a path: between quotes, where they may hold spaces, or not.
_FOLDERS = re.compile(
    r"""(?<=["'])(/|[A-Za-z]:\\)[^"'\n]*[/\\]"""
    r"""|(?<![\w./])(/+|[A-Za-z]:\\)([^\s"'/\\]+( [^\s"'/\\]+){0,2}[/\\])+"""
)
_SEED = re.compile(r"\b[0-9a-f]{32}\b")


@attrs.frozen
class OwnFault:
    """One way in which an entrant failed, and where it first did."""

    kind: str
    gist: str
    message: str = attrs.field(eq=False)
    round: int = attrs.field(eq=False)
    place: str = attrs.field(eq=False)


@attrs.define
class Feedback:
    refusal: str | None = None  # Why it was not entered.
    faults: Counter[OwnFault] = attrs.Factory(Counter)
    lines: set[str] = attrs.Factory(set)  # Its names in the tables.


def _scrubbed(message: str) -> str:
    return _SEED.sub("...", _FOLDERS.sub("", message))


class _Names:
    """What agents are called in public. A label may be a path or a command, or hold a secret."""

    def __init__(self, titles: Collection[str]) -> None:
        self._titles = titles
        self._given = {title: title for title in titles}

    def of(self, label: str, *, is_adversary: bool = False) -> str:
        if label not in self._given:
            name = _short_name(label, with_numbers=not is_adversary)
            choices = (name, *(f"{name} ({n})" for n in range(2, len(self._given) + 2)))
            self._given[label] = next(c for c in choices if c not in self._given.values())
        return self._given[label]

    def is_entrant(self, label: str) -> bool:
        return label in self._titles or label.partition(",")[0] not in registry()


def _short_name(label: str, *, with_numbers: bool) -> str:
    if label.startswith("cmd:"):
        words = (
            label.removeprefix("cmd:").partition(",")[0].replace("'", "").replace('"', "").split()
        )
        script = next((word for word in words[1:] if re.fullmatch(r"[^-].*\.\w+", word)), None)
        return PureWindowsPath(script or words[0]).stem
    name, params = split_params(label)
    file, _, attribute = PureWindowsPath(name).name.partition(":")
    shown = {
        key: value
        for key, value in params.items()
        if with_numbers and isinstance(value, int | float) and "seed" not in key
    }
    return with_params(":".join(filter(None, (file.removesuffix(".py"), attribute))), shown)


def _renamed(table: Leaderboard, players: dict[str, str], names: _Names) -> Leaderboard:
    def foe(label: str) -> str:
        return names.of(label, is_adversary=True)

    contestants = [
        attrs.evolve(
            c,
            name=players[c.name],
            worst_adversary=c.worst_adversary and foe(c.worst_adversary),
            against={foe(label): score for label, score in c.against.items()},
            worst_found=c.worst_found
            and attrs.evolve(
                c.worst_found, agents={}, prefix=[], loop=[], seed="", command="", notes=[]
            ),
        )
        for c in table.contestants
    ]
    comparisons = [
        attrs.evolve(
            c, first=players[c.first], second=players[c.second], winner=players.get(c.winner or "")
        )
        for c in table.comparisons
    ]
    adversaries = [attrs.evolve(a, name=foe(a.name)) for a in table.adversaries]
    return attrs.evolve(
        table, contestants=contestants, adversaries=adversaries, comparisons=comparisons
    )


def _gather(store: Store) -> tuple[Standings, dict[str, Feedback]]:
    standings = standings_of(store)
    names = _Names([*(store.setting("titles") or []), *(e.name for e in standings.not_entered)])
    pairings = {pairing.key: pairing for pairing in store.pairings()}
    seats: dict[str, list[str]] = {}
    feedback: dict[str, Feedback] = defaultdict(Feedback)
    for key, line in store.rows():
        row, pairing = json.loads(line), pairings[key]
        seats[pairing.contestant] = [a for role, a in row["agents"].items() if role != "adversary"]
        adversary = names.of(pairing.adversary, is_adversary=True)
        if (fault := row["fault"]) and names.is_entrant(label := row["agents"][fault["seat"]]):
            place = f"{pairing.game} game, weights {pairing.weights}"
            place += "" if fault["seat"] == "adversary" else f", against {adversary}"
            message = _scrubbed(fault["message"])
            own = OwnFault(fault["kind"], gist_of(message), message, fault["round"], place)
            feedback[names.of(label)].faults[own] += 1

    players = {}
    for pairing in pairings.values():
        labels = seats.get(pairing.contestant) or pairing.contestant.split(" + ")
        line = players[pairing.contestant] = " + ".join(map(names.of, labels))
        adversary = names.of(pairing.adversary, is_adversary=True)
        for label in filter(names.is_entrant, labels):
            feedback[names.of(label)].lines.add(line)
        if names.is_entrant(pairing.adversary):
            feedback[adversary].lines.add(adversary)
    for absent in standings.not_entered:
        feedback[_FOLDERS.sub("", absent.name)].refusal = _scrubbed(absent.reason)
    public = attrs.evolve(
        standings,
        scenario=PureWindowsPath(standings.scenario).stem,
        seed="",
        tables=[_renamed(table, players, names) for table in standings.tables],
        skipped=[],
        not_entered=[],
    )
    return public, feedback


def write_public(results: str | os.PathLike[str], folder: str | os.PathLike[str]) -> int:
    """Write the pages of the tournament in `results` to `folder`, and count the entrants."""
    if Path(results).resolve().is_relative_to(Path(folder).resolve()):
        raise BadInput(f"{folder} holds the tournament's secrets; give the public pages another")
    with reading(results) as store:
        (standings, feedback), seed = _gather(store), store.setting("seed")
    try:
        Path(folder, FEEDBACK_FOLDER).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"can't write to {folder}: {error.strerror}") from None
    write_page("public.html", Path(folder, INDEX_NAME), standings=standings)
    for name, own in feedback.items():
        # Nothing links to a page, and its name can't be guessed without the seed.
        slug = re.sub(r"[^\w-]+", "-", name).strip("-")[:40]
        path = Path(
            folder, FEEDBACK_FOLDER, f"{slug}-{derived_seed(seed, f'page|{name}')[:12]}.html"
        )
        faults = own.faults.most_common(_MOST_FAULTS)
        write_page("feedback.html", path, standings=standings, name=name, own=own, faults=faults)
    return len(feedback)
