"""The pages that may be handed out: the standings, and each entrant's own feedback.

An entrant is an agent that isn't shipped with wksgame, or that the scenario gives a display name.
The templates get only the redacted data that is built here, so that no secret can reach a page.
"""

import functools
import json
import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection
from pathlib import Path, PureWindowsPath

import attrs

from ..attacks.result import Attack
from ..errors import BadInput
from ..game.seeds import derived_seed
from ..loading.parameters import split_params, with_params
from ..loading.spec import registry
from ..tournament.standings.leaderboards import Leaderboard
from ..tournament.standings.standings import Standings, standings_of
from ..tournament.store.results import Store, reading
from .details import without_numbers
from .pages import write_page

INDEX_NAME = "index.html"
FEEDBACK_FOLDER = "feedback"

_MOST_FAULTS = 20  # The most distinct faults that one feedback page shows.
# Matches the folders of an absolute path. The first alternative is for a path in quotes. In the
# second, for a path without quotes, a folder's name may have up to three words.
_PATH_FOLDERS = re.compile(
    r"""(?<=["'])(/|[A-Za-z]:\\)[^"'\n]*[/\\]"""
    r"""|(?<![\w./])(/+|[A-Za-z]:\\)([^\s"'/\\]+( [^\s"'/\\]+){0,2}[/\\])+"""
)
_SEED = re.compile(r"\b[0-9a-f]{32}\b")


@attrs.frozen
class FaultSummary:
    """One way in which an entrant failed, with the details of the first time it happened."""

    kind: str
    message_without_numbers: str
    message: str = attrs.field(eq=False)
    round: int = attrs.field(eq=False)
    pairing: str = attrs.field(eq=False)


@attrs.define
class Feedback:
    load_error: str | None = None  # Set if the agent could not be entered.
    faults: Counter[FaultSummary] = attrs.Factory(Counter)
    row_names: set[str] = attrs.Factory(set)  # The rows of the standings that the agent is part of.


def _redact(message: str) -> str:
    return _SEED.sub("...", _PATH_FOLDERS.sub("", message))


class _PublicNames:
    """Gives agents distinct public names, since a label may hold a path, a command or a secret."""

    def __init__(self, display_names: Collection[str]) -> None:
        self._display_names = display_names
        self._by_label = {name: name for name in display_names}

    def of(self, label: str, *, is_adversary: bool = False) -> str:
        if label not in self._by_label:
            name = _short_name(label, with_numbers=not is_adversary)
            choices = (name, *(f"{name} ({n})" for n in range(2, len(self._by_label) + 2)))
            self._by_label[label] = next(c for c in choices if c not in self._by_label.values())
        return self._by_label[label]

    def is_entrant(self, label: str) -> bool:
        return label in self._display_names or label.partition(",")[0] not in registry()


def _short_name(label: str, *, with_numbers: bool) -> str:
    """The stem of an agent's file or program, with its numeric parameters if `with_numbers`."""
    if label.startswith("cmd:"):
        command = label.removeprefix("cmd:").partition(",")[0]
        words = command.replace("'", "").replace('"', "").split()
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


def _without_secrets(attack: Attack) -> Attack:
    return attrs.evolve(attack, agents={}, prefix=[], loop=[], seed="", command="", notes=[])


def _public_table(table: Leaderboard, renamed: dict[str, str], names: _PublicNames) -> Leaderboard:
    """The table under public names. `renamed` maps each contestant to its public name."""
    adversary_name = functools.partial(names.of, is_adversary=True)
    contestants = [
        attrs.evolve(
            c,
            name=renamed[c.name],
            worst_adversary=c.worst_adversary and adversary_name(c.worst_adversary),
            against={adversary_name(label): score for label, score in c.against.items()},
            worst_found=c.worst_found and _without_secrets(c.worst_found),
            mean_above_worst_found=None,  # It names an adversary by its private label.
        )
        for c in table.contestants
    ]
    comparisons = [
        attrs.evolve(
            c, first=renamed[c.first], second=renamed[c.second], winner=renamed.get(c.winner or "")
        )
        for c in table.comparisons
    ]
    adversaries = [attrs.evolve(a, name=adversary_name(a.name)) for a in table.adversaries]
    return attrs.evolve(
        table, contestants=contestants, adversaries=adversaries, comparisons=comparisons
    )


def _public_data(store: Store) -> tuple[Standings, dict[str, Feedback]]:
    standings = standings_of(store)
    display_names = store.setting("titles") or []
    names = _PublicNames([*display_names, *(agent.name for agent in standings.not_entered)])
    pairings = {pairing.key: pairing for pairing in store.pairings()}
    members: dict[str, list[str]] = {}  # A contestant is one agent, or an SPC and an RSP agent.
    feedback: dict[str, Feedback] = defaultdict(Feedback)
    for key, line in store.rows():
        row, pairing = json.loads(line), pairings[key]
        agents = row["agents"]
        members[pairing.contestant] = [agents[role] for role in agents if role != "adversary"]
        adversary = names.of(pairing.adversary, is_adversary=True)
        if (fault := row["fault"]) and names.is_entrant(label := agents[fault["seat"]]):
            where = f"{pairing.game} game, weights {pairing.weights}"
            where += "" if fault["seat"] == "adversary" else f", against {adversary}"
            kind, text = fault["kind"], _redact(fault["message"])
            summary = FaultSummary(kind, without_numbers(text), text, fault["round"], where)
            feedback[names.of(label)].faults[summary] += 1

    renamed = {}
    for pairing in pairings.values():
        labels = members.get(pairing.contestant) or pairing.contestant.split(" + ")
        row_name = renamed[pairing.contestant] = " + ".join(map(names.of, labels))
        adversary = names.of(pairing.adversary, is_adversary=True)
        for label in filter(names.is_entrant, labels):
            feedback[names.of(label)].row_names.add(row_name)
        if names.is_entrant(pairing.adversary):
            feedback[adversary].row_names.add(adversary)
    for agent in standings.not_entered:
        feedback[_PATH_FOLDERS.sub("", agent.name)].load_error = _redact(agent.reason)
    public = attrs.evolve(
        standings,
        scenario=PureWindowsPath(standings.scenario).stem,
        seed="",
        tables=[_public_table(table, renamed, names) for table in standings.tables],
        skipped=[],
        not_entered=[],
    )
    return public, feedback


def write_public(results: str | os.PathLike[str], folder: str | os.PathLike[str]) -> int:
    """Write the pages of the tournament in `results` to `folder`, and count the entrants."""
    if Path(results).resolve().is_relative_to(Path(folder).resolve()):
        raise BadInput(f"{folder} holds the tournament's secrets; choose another folder")
    with reading(results) as store:
        (standings, feedback), seed = _public_data(store), store.setting("seed")
    try:
        Path(folder, FEEDBACK_FOLDER).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"can't write to {folder}: {error.strerror}") from None
    write_page("public.html", Path(folder, INDEX_NAME), standings=standings)
    for name, own in feedback.items():
        # A feedback page is private: nothing links to it, and its name depends on the seed.
        slug = re.sub(r"[^\w-]+", "-", name).strip("-")[:40]
        code = derived_seed(seed, f"page|{name}")[:12]
        path = Path(folder, FEEDBACK_FOLDER, f"{slug}-{code}.html")
        faults = own.faults.most_common(_MOST_FAULTS)
        write_page("feedback.html", path, standings=standings, name=name, own=own, faults=faults)
    return len(feedback)
