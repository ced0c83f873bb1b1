"""A list of agents, in which a pattern such as `entries/*` stands for all that it matches."""

import glob
import itertools
import math
import os
import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import attrs

from ..errors import BadInput, LimitExceeded
from ..text import short_repr
from .parameters import split_params, with_params, with_plain_numbers
from .programs import absolute
from .sources import own_paths
from .spec import AgentSpec, parse_agent

MOST_SWEPT = 10_000

_PATTERN = re.compile(r"(?!cmd:|\{)(?P<glob>.*[*?\[].*?)(?P<attribute>(?<=\.py):[\w.]+)?")


@attrs.frozen
class UnloadableAgent:
    """An agent that can't be loaded."""

    label: str
    reason: str
    from_glob: bool = False
    would_forfeit: bool = False  # A named agent that only crashes is let play, and loses.


@attrs.frozen
class _Match:
    table: Mapping[str, object]
    names: tuple[str, ...]  # From the shortest, for when one is taken.


def parse_entries(given: Iterable[object], folder: Path) -> list[AgentSpec | UnloadableAgent]:
    """What each item names. A mistake in one doesn't hide those in the others."""
    found: list[AgentSpec | UnloadableAgent | _Match] = []
    for item in given:
        try:
            for each in _swept(item):
                matches = _matches(each, folder)
                found += [match for match in matches if match not in found]
                found += [] if matches else [parse_agent(each, folder)]
        except BadInput as error:
            found.append(UnloadableAgent(item if isinstance(item, str) else "", str(error)))
    uses = Counter(each.label for each in found if isinstance(each, AgentSpec))
    uses.update(name for each in found if isinstance(each, _Match) for name in set(each.names))
    return [_entered(each, uses, folder) if isinstance(each, _Match) else each for each in found]


def _swept(item: object) -> Iterator[object]:
    """An agent for each combination of the values under an entry's `sweep`."""
    if not (isinstance(item, Mapping) and "agent" not in item and {"entry", "sweep"} <= {*item}):
        yield item
        return
    sweep, entry = item["sweep"], item["entry"]
    lists = sweep.values() if isinstance(sweep, Mapping) else [""]
    if not lists or any(
        isinstance(v, str) or not isinstance(v, Collection) or not len(v) for v in lists
    ):
        raise BadInput("a sweep has a list of values for each parameter, as in { depth = [1, 2] }")
    if math.prod(map(len, lists)) > MOST_SWEPT:
        raise LimitExceeded(f"a sweep has a limit of {MOST_SWEPT:,} agents")
    others = {key: value for key, value in item.items() if key not in ("entry", "sweep")}
    for values in itertools.product(*lists):
        params = dict(zip(sweep, map(with_plain_numbers, values), strict=True))
        table = {**(entry if isinstance(entry, Mapping) else {"agent": entry}), **params}
        name = {"name": with_params(str(item["name"]), params)} if "name" in item else {}
        yield {**others, **name, "entry": table} if others else table


def _matches(item: object, folder: Path) -> list[_Match]:
    """Nothing if the item is no pattern."""
    table = dict(item) if isinstance(item, Mapping) else {"agent": item}
    if not isinstance(text := table.pop("agent", None), str | os.PathLike):
        return []
    text = os.fsdecode(text).strip()
    if not _PATTERN.fullmatch(text) or "\0" in text:
        return []
    name, params = split_params(text)
    pattern, params = _PATTERN.fullmatch(name), params | table
    if not pattern or os.path.exists(absolute(pattern["glob"], folder)):
        return []
    matches, attribute = [], pattern["attribute"] or ""
    for found in sorted(glob.glob(os.path.expanduser(pattern["glob"]), root_dir=folder)):
        if (path := absolute(found, folder)).name not in ("__pycache__", "__MACOSX"):
            names = (path.name if path.is_dir() else path.stem, path.name, os.path.normpath(found))
            labels = tuple(with_params(name + attribute, params) for name in names)
            matches.append(_Match({"agent": f"{path}{attribute}", **params}, labels))
    if not matches:
        raise BadInput(f"nothing in {folder} matches {short_repr(pattern['glob'])}")
    return matches


def _entered(match: _Match, uses: Counter[str], folder: Path) -> AgentSpec | UnloadableAgent:
    label = next((name for name in match.names if uses[name] == 1), match.names[-1])
    try:
        spec = parse_agent(match.table, folder)
    except BadInput as error:
        return UnloadableAgent(label, str(error), from_glob=True)
    return attrs.evolve(
        spec,
        label=label,
        has_display_name=label == match.names[0] and not spec.params,
        from_glob=True,
    )


def warn_of_exposed_rivals(agents: Sequence[AgentSpec]) -> None:
    """In the sandbox a module comes with its whole package, and a folder with all that is in it."""
    entered = [(spec, own_paths(spec)) for spec in agents if not spec.trusted]
    reach = [{folder for path in paths for folder in (path, *path.parents)} for _, paths in entered]
    for spec, paths in entered:
        folders = [path for path in paths if path.is_dir() and path not in spec.files]
        exposed = [
            rival.label
            for (rival, _), theirs in zip(entered, reach, strict=True)
            if (rival.module or rival.name) != (spec.module or spec.name)
            and theirs.intersection(folders)
        ]
        if exposed:
            warnings.warn(
                f"{spec.label} can read {', '.join(exposed)} even in the sandbox, since its whole "
                f"package or folder {folders[0].name} comes with it; give each rival a file or "
                "folder of its own",
                stacklevel=3,
            )
