"""Parsing a list of agents, in which a glob such as `entries/*` or a sweep stands for several."""

import glob
import itertools
import math
import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path

import attrs

from ..errors import BadInput, LimitExceeded
from ..text import short_repr
from .parameters import split_params, with_params, with_plain_numbers
from .programs import absolute
from .spec import AgentSpec, parse_agent

_MAX_SWEEP_AGENTS = 10_000

_GLOB = re.compile(r"(?!cmd:|\{)(?P<glob>.*[*?\[].*?)(?P<attribute>(?<=\.py):[\w.]+)?")


@attrs.frozen
class UnloadableAgent:
    """An agent that can't be loaded, with the error message that says why."""

    label: str
    reason: str
    from_glob: bool = False
    would_forfeit: bool = False  # It was listed by name and crashes, so it may play and lose.


@attrs.frozen
class _GlobMatch:
    table: Mapping[str, object]  # The matched path under "agent", beside the agent's parameters.
    names: tuple[str, ...]  # Possible labels, shortest first. The first unique one is used.


def parse_entries(given: Iterable[object], folder: Path) -> list[AgentSpec | UnloadableAgent]:
    """The agents that the items name. Mistakes are returned, so that none hides another."""
    found: list[AgentSpec | UnloadableAgent | _GlobMatch] = []
    for item in given:
        try:
            for each in _expand_sweep(item):
                matches = _expand_glob(each, folder)
                found += [match for match in matches if match not in found]
                found += [] if matches else [parse_agent(each, folder)]
        except BadInput as error:
            found.append(UnloadableAgent(item if isinstance(item, str) else "", str(error)))
    taken = Counter(each.label for each in found if isinstance(each, AgentSpec))
    taken.update(name for each in found if isinstance(each, _GlobMatch) for name in set(each.names))
    return [_parse_match(e, taken, folder) if isinstance(e, _GlobMatch) else e for e in found]


def _expand_sweep(item: object) -> Iterator[object]:
    """An item for each combination of the parameter values under `sweep`, or else `item` itself."""
    if not (isinstance(item, Mapping) and "agent" not in item and {"entry", "sweep"} <= {*item}):
        yield item
        return
    sweep, entry = item["sweep"], item["entry"]
    lists = sweep.values() if isinstance(sweep, Mapping) else [""]
    if not lists or any(
        isinstance(v, str) or not isinstance(v, Collection) or not len(v) for v in lists
    ):
        raise BadInput("a sweep has a list of values for each parameter, as in { depth = [1, 2] }")
    if math.prod(map(len, lists)) > _MAX_SWEEP_AGENTS:
        raise LimitExceeded(f"a sweep has a limit of {_MAX_SWEEP_AGENTS:,} agents")
    others = {key: value for key, value in item.items() if key not in ("entry", "sweep")}
    for values in itertools.product(*lists):
        params = dict(zip(sweep, map(with_plain_numbers, values), strict=True))
        table = {**(entry if isinstance(entry, Mapping) else {"agent": entry}), **params}
        name = {"name": with_params(str(item["name"]), params)} if "name" in item else {}
        yield {**others, **name, "entry": table} if others else table


def _expand_glob(item: object, folder: Path) -> list[_GlobMatch]:
    """The files and folders that `item` matches, or an empty list if `item` isn't a glob."""
    table = dict(item) if isinstance(item, Mapping) else {"agent": item}
    if not isinstance(text := table.pop("agent", None), str | os.PathLike):
        return []
    text = os.fsdecode(text).strip()
    if not _GLOB.fullmatch(text) or "\0" in text:
        return []
    name, params = split_params(text)
    parsed, params = _GLOB.fullmatch(name), params | table
    if not parsed or os.path.exists(absolute(parsed["glob"], folder)):
        return []
    matches, attribute = [], parsed["attribute"] or ""
    for found in sorted(glob.glob(os.path.expanduser(parsed["glob"]), root_dir=folder)):
        if (path := absolute(found, folder)).name not in ("__pycache__", "__MACOSX"):
            names = (path.name if path.is_dir() else path.stem, path.name, os.path.normpath(found))
            labels = tuple(with_params(name + attribute, params) for name in names)
            matches.append(_GlobMatch({"agent": f"{path}{attribute}", **params}, labels))
    if not matches:
        raise BadInput(f"nothing in {folder} matches {short_repr(parsed['glob'])}")
    return matches


def _parse_match(
    match: _GlobMatch, taken: Counter[str], folder: Path
) -> AgentSpec | UnloadableAgent:
    """`taken` counts the agents that have, or could have, each label."""
    label = next((name for name in match.names if taken[name] == 1), match.names[-1])
    try:
        spec = parse_agent(match.table, folder)
    except BadInput as error:
        return UnloadableAgent(label, str(error), from_glob=True)
    has_display_name = label == match.names[0] and not spec.params
    return attrs.evolve(spec, label=label, has_display_name=has_display_name, from_glob=True)
