"""Taking secrets out of the names and messages on the pages that are handed out.

An agent's label, which is what the organiser wrote for it, may hold a path, a command or a secret
parameter. A fault's message may hold the organiser's folders, or a seed.
"""

import json
import re
from collections import Counter
from pathlib import PurePosixPath

import attrs

from ...game.messages import Role
from ...loading.command_lines import split_command
from ...loading.parameters import split_params, with_params
from ...loading.spec import registry
from ...tournament.scenario.settings import Setting
from ...tournament.store.results import Store

# In a repr or in JSON, each backslash is doubled, and a path may follow an escape such as `\n`.
_WINDOWS_ROOT = r"(?:(?:\\{2,}[?.]\\+)?[A-Za-z]:[\\/]+|\\{2,}[\w.?-]+\\+)"  # A drive or a server.
_AFTER_ESCAPE = r"(?<=\\[nrt])"
_IN_QUOTES = r"""(?:[^"'\n]|'(?=\w))*"""  # The apostrophe in O'Brien doesn't end the quotation.
# Matches the folders of an absolute path. Without quotes, a folder's name may have three words.
_PATH_FOLDERS = re.compile(
    rf"""(?<=["'])(/{_IN_QUOTES}/|{_WINDOWS_ROOT}({_IN_QUOTES}[/\\](?!["']))?)"""
    rf"""|((?<![\w./])|{_AFTER_ESCAPE})/+([^\s"/]+( [^\s"'/]+){{0,2}}/+)+"""
    rf"""|((?<![\w./\\])|{_AFTER_ESCAPE}){_WINDOWS_ROOT}"""
    r"""([^\s"/\\]+( [^\s"'/\\]+){0,2}[/\\]+)*"""
)
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
_SEED = re.compile(r"[0-9a-f]{32,}")
_FIRST_PARAMETER = re.compile(r",\s*[\w-]+\s*=")
_ANY_FILE = re.compile(r"[^-].*\.\w+")
_SCRIPT = re.compile(r"[^-].*\.(py|[cm]?js|ts|jar|java|sh|rb|pl|lua|jl|go|php|R)")


def redact(message: str) -> str:
    """The message without seeds, and with only the last part of each absolute path."""
    return _SEED.sub("...", _PATH_FOLDERS.sub("", _COLOUR_CODE.sub("", message)))


class PublicNames:
    """Gives a tournament's agents distinct public names, and knows which of them are entrants.

    An entrant is a player that isn't shipped with wksgame or that the scenario gives a display
    name, or an adversary that a glob matched. Other adversaries, and all predictors, are the
    organiser's own.
    """

    def __init__(self, store: Store) -> None:
        self._display_names = set(titles := store.setting("titles") or [])
        # Older results don't say which adversaries a glob matched, but those have display names.
        entered = store.setting("entered adversaries")
        self._entered_adversaries = self._display_names if entered is None else set(entered)
        self._members = _members_of_contestants(store)
        self._by_label: dict[str, str] = {}
        self._taken: set[str] = set()
        self._uses: Counter[str] = Counter()

        pairings = store.pairings()
        sources = dict.fromkeys(pairing.adversary for pairing in pairings)
        sources |= dict.fromkeys(p.setting.predictor for p in pairings if p.setting.predictor)
        for title in titles:
            # A sweep appends its parameters to a display name, and only a player's are public.
            self._add(title, _without_parameters(title) if title in sources else title)
        for label, *_ in store.setting("not entered") or []:
            self._add(label, _without_parameters(label))
        for label in sources:
            self._add(label)
        for labels in self._members.values():
            for label in labels:
                self._add(label, is_player=True)

    def of(self, label: str) -> str:
        self._add(label)
        return self._by_label[label]

    def of_setting(self, setting: Setting) -> Setting:
        return attrs.evolve(setting, predictor=setting.predictor and self.of(setting.predictor))

    def of_contestant(self, game: str, contestant: str) -> str:
        # The overview lists composed pairs under the wks game.
        labels = self._members.get((game, contestant)) or self._members["composed", contestant]
        return " + ".join(map(self.of, labels))

    def entrants_in(self, game: str, contestant: str) -> list[str]:
        """The public names of the entrants among a contestant's one or two agents."""
        labels = self._members[game, contestant]
        return [self.of(label) for label in labels if self.is_entrant(label, "wks")]

    def is_entrant(self, label: str, role: Role) -> bool:
        if role == "predictor":
            return False
        if role == "adversary":
            return label in self._entered_adversaries
        return label in self._display_names or label.partition(",")[0] not in registry()

    def _add(self, label: str, title: str | None = None, *, is_player: bool = False) -> None:
        if label in self._by_label:
            return
        wanted = _PATH_FOLDERS.sub("", title) if title else short_name(label, is_player=is_player)
        name = wanted
        while name in self._taken:
            self._uses[wanted] += 1
            name = f"{wanted} ({self._uses[wanted] + 1})"
        self._by_label[label] = name
        self._taken.add(name)


def _members_of_contestants(store: Store) -> dict[tuple[str, str], list[str]]:
    """By game and contestant, the labels of its one agent, or of its SPC and its RSP agent."""
    keys = {pairing.key: (pairing.game, pairing.contestant) for pairing in store.pairings()}
    members = {
        (game, contestant): contestant.split(" + ") if game == "composed" else [contestant]
        for game, contestant in keys.values()
    }
    # Where a label itself holds " + ", only a match can tell where a pair's name divides.
    unclear = {each for each, labels in members.items() if len(labels) > 2}
    for key, line in store.rows() if unclear else ():
        if keys[key] in unclear:
            agents = json.loads(line)["agents"]
            members[keys[key]] = [agents["spc"], agents["rsp"]]
    return members


def _without_parameters(label: str) -> str:
    return _FIRST_PARAMETER.split(label)[0]


def short_name(label: str, *, is_player: bool) -> str:
    """The stem of an agent's file or program. A player also keeps its numeric parameters."""
    if label.startswith("cmd:"):
        command = _without_parameters(label.removeprefix("cmd:"))
        try:
            words = split_command(command, windows=True)  # This keeps either system's paths whole.
        except ValueError:
            words = []
        words = words or ["command"]
        # Any other file on an adversary's command line may be a secret trace.
        script = next(filter((_ANY_FILE if is_player else _SCRIPT).fullmatch, words[1:]), words[0])
        return file_stem(script)
    name, params = split_params(label)
    file, _, attribute = _file_name(name).partition(":")
    shown = {
        key: value
        for key, value in params.items()
        if is_player and isinstance(value, int | float) and "seed" not in key
    }
    return with_params(":".join(filter(None, (file.removesuffix(".py"), attribute))), shown)


def file_stem(path: str) -> str:
    return PurePosixPath(_file_name(path)).stem


def _file_name(path: str) -> str:
    r"""The last part of a path from any system. A spelled-out byte such as `\x81` stays in it."""
    is_windows = "/" not in path and re.search(r"\\(?!x[89a-f][0-9a-f])", path)
    return re.split(r"\\" if is_windows else r"/|\\(?!x[89a-f][0-9a-f])", path.rstrip("/\\"))[-1]
