"""The pages that may be handed out: the standings, and each entrant's own feedback.

An entrant is a player that isn't shipped with wksgame or that the scenario gives a display name, or
an adversary that a glob matched. Other adversaries are the organiser's own.
The templates get only the redacted data that is built here, so that no secret can reach a page.
"""

import functools
import json
import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection
from pathlib import Path, PurePosixPath

import attrs

from ..attacks.result import Attack
from ..errors import BadInput
from ..loading.command_lines import split_command
from ..loading.parameters import split_params, with_params
from ..loading.spec import registry
from ..tournament.standings.comparisons import Comparisons
from ..tournament.standings.leaderboards import Leaderboard
from ..tournament.standings.standings import Standings, standings_of
from ..tournament.store.results import Store, reading
from .details import without_numbers
from .feedback_files import replace_feedback_pages
from .pages import render_page, write_page

INDEX_NAME = "index.html"
FEEDBACK_FOLDER = "feedback"

_MOST_FAULTS = 20  # The most distinct faults that one feedback page shows.
# The start of a Windows path: a drive, or a server and its share. A repr doubles each backslash.
_WINDOWS_ROOT = r"(?:(?:\\{2,}[?.]\\+)?[A-Za-z]:[\\/]+|\\{2,}[\w.?-]+\\+)"
# Matches the folders of an absolute path. Without quotes, a folder's name may have three words.
_PATH_FOLDERS = re.compile(
    rf"""(?<=["'])(/[^"'\n]*/|{_WINDOWS_ROOT}([^"'\n]*[/\\](?!["']))?)"""
    r"""|(?<![\w./])/+([^\s"/]+( [^\s"'/]+){0,2}/+)+"""
    rf"""|(?<![\w./\\]){_WINDOWS_ROOT}([^\s"/\\]+( [^\s"'/\\]+){{0,2}}[/\\]+)*"""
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
        """Whether the player with this label is an entrant."""
        return label in self._display_names or label.partition(",")[0] not in registry()


def _short_name(label: str, *, with_numbers: bool) -> str:
    """The stem of an agent's file or program, with its numeric parameters if `with_numbers`."""
    if label.startswith("cmd:"):
        command = re.split(r",\s*[\w-]+\s*=", label.removeprefix("cmd:"))[0]
        try:
            words = split_command(command, windows=True)  # This keeps either system's paths whole.
        except ValueError:
            words = []
        words = words or ["command"]
        script = next((word for word in words[1:] if re.fullmatch(r"[^-].*\.\w+", word)), None)
        return PurePosixPath(_file_name(script or words[0])).stem
    name, params = split_params(label)
    file, _, attribute = _file_name(name).partition(":")
    shown = {
        key: value
        for key, value in params.items()
        if with_numbers and isinstance(value, int | float) and "seed" not in key
    }
    return with_params(":".join(filter(None, (file.removesuffix(".py"), attribute))), shown)


def _file_name(path: str) -> str:
    r"""The last part of a path from any system. A spelled-out byte such as `\x81` stays in it."""
    is_windows = "/" not in path and re.search(r"\\(?!x[89a-f][0-9a-f])", path)
    return re.split(r"\\" if is_windows else r"/|\\(?!x[89a-f][0-9a-f])", path.rstrip("/\\"))[-1]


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
    assert isinstance(table.comparisons, Comparisons)
    comparisons = attrs.evolve(table.comparisons, names=[c.name for c in contestants])
    adversaries = [attrs.evolve(a, name=adversary_name(a.name)) for a in table.adversaries]
    return attrs.evolve(
        table, contestants=contestants, adversaries=adversaries, comparisons=comparisons
    )


def _public_data(store: Store) -> tuple[Standings, dict[str, Feedback]]:
    standings = standings_of(store)
    display_names = store.setting("titles") or []
    names = _PublicNames([*display_names, *(agent.name for agent in standings.not_entered)])
    pairings = {pairing.key: pairing for pairing in store.pairings()}
    # Older results don't say which adversaries a glob matched, but such agents have display names.
    entered = store.setting("entered adversaries")
    entered_adversaries = display_names if entered is None else entered

    def gets_feedback(label: str, role: str) -> bool:
        return label in entered_adversaries if role == "adversary" else names.is_entrant(label)

    members: dict[str, list[str]] = {}  # A contestant is one agent, or an SPC and an RSP agent.
    feedback: dict[str, Feedback] = defaultdict(Feedback)
    for key, line in store.rows():
        row, pairing = json.loads(line), pairings[key]
        agents = row["agents"]
        members[pairing.contestant] = [agents[role] for role in agents if role != "adversary"]
        adversary = names.of(pairing.adversary, is_adversary=True)
        if (fault := row["fault"]) and gets_feedback(label := agents[fault["seat"]], fault["seat"]):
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
        if gets_feedback(pairing.adversary, "adversary"):
            feedback[adversary].row_names.add(adversary)
    for agent in standings.not_entered:
        feedback[_PATH_FOLDERS.sub("", agent.name)].load_error = _redact(agent.reason)
    public = attrs.evolve(
        standings,
        scenario=PurePosixPath(_file_name(standings.scenario)).stem,
        seed="",
        tables=[_public_table(table, renamed, names) for table in standings.tables],
        overview=[_public_table(table, renamed, names) for table in standings.overview],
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
    pages = {}
    for name, own in feedback.items():
        values = {"name": name, "own": own, "faults": own.faults.most_common(_MOST_FAULTS)}
        pages[name] = render_page("feedback.html", standings=standings, **values)
    replace_feedback_pages(Path(folder, FEEDBACK_FOLDER), pages, seed)
    write_page("public.html", Path(folder, INDEX_NAME), standings=standings)
    return len(feedback)
