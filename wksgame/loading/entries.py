"""Parsing a list of agents, in which a glob such as `entries/*` or a sweep stands for several."""

import glob
import itertools
import math
import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Sized
from pathlib import Path

import attrs

from ..errors import BadInput, LimitExceeded
from ..text import encodable, printable, short_repr
from .catalogue import plays_trace
from .executables import NotAProgram
from .parameters import as_json_value, split_params, with_params, with_plain_numbers
from .programs import CLUTTER, absolute
from .spec import AgentSpec, parse_agent

_MAX_SWEEP_AGENTS = 10_000

_GLOB = re.compile(r"(?!cmd:|\{)(?P<glob>.*[*?\[].*?)(?P<attribute>(?<=\.py):[\w.]+)?")


@attrs.frozen
class UnloadableAgent:
    """An agent that can't be loaded, with the error message that says why."""

    label: str = attrs.field(converter=encodable)
    reason: str
    from_glob: bool = False
    would_forfeit: bool = False  # It was listed by name and crashes, so it may play and lose.
    matched: Path | None = None  # The file or folder, if a glob matched one that is no agent.


@attrs.frozen
class _GlobMatch:
    path: Path
    names: tuple[str, ...]  # Possible labels, shortest first. The first unique one is used.
    stem: Path  # The path without its extension, which an entrant's files have in common.
    outcome: AgentSpec | BadInput = attrs.field(eq=False)
    swept: Mapping[str, object] = attrs.field(factory=dict, eq=False)


def parse_entries(given: Iterable[object], folder: Path) -> list[AgentSpec | UnloadableAgent]:
    """The agents that the items name. Mistakes are returned, so that none hides another."""
    found: list[AgentSpec | UnloadableAgent | _GlobMatch] = []
    for item in given:
        try:
            for each, swept in _expand_sweep(item):
                matches = [attrs.evolve(m, swept=swept) for m in _expand_glob(each, folder)]
                found += [match for match in matches if match not in found]
                if not matches:
                    spec = attrs.evolve(parse_agent(each, folder), swept=swept)
                    found += _expand_trace_glob(spec, folder)
        except BadInput as error:
            found.append(UnloadableAgent(item if isinstance(item, str) else "", str(error)))
    return list(_labelled(found))


def sweep_size(item: object) -> int:
    """How many agents an item of a list stands for, with a glob or a mistake counted as one."""
    sweep = item.get("sweep") if isinstance(item, Mapping) and "agent" not in item else None
    lists = sweep.values() if isinstance(sweep, Mapping) else ()
    return math.prod(len(v) for v in lists if isinstance(v, Sized) and not isinstance(v, str))


def _expand_sweep(item: object) -> Iterator[tuple[object, dict[str, object]]]:
    """An item for each combination of the values under `sweep`, with those, or else just `item`."""
    if not (isinstance(item, Mapping) and "agent" not in item and {"entry", "sweep"} <= {*item}):
        yield item, {}
        return
    sweep, entry = item["sweep"], item["entry"]
    lists = sweep.values() if isinstance(sweep, Mapping) else [""]
    if not lists or any(
        isinstance(v, str) or not isinstance(v, Collection) or not len(v) for v in lists
    ):
        raise BadInput("a sweep has a list of values for each parameter, as in { depth = [1, 2] }")
    if sweep_size(item) > _MAX_SWEEP_AGENTS:
        raise LimitExceeded(f"a sweep has a limit of {_MAX_SWEEP_AGENTS:,} agents")
    others = {key: value for key, value in item.items() if key not in ("entry", "sweep")}
    for values in itertools.product(*lists):
        params = dict(zip(sweep, map(with_plain_numbers, values), strict=True))
        table = {**(entry if isinstance(entry, Mapping) else {"agent": entry}), **params}
        name = {"name": with_params(str(item["name"]), params)} if "name" in item else {}
        swept = {str(key): as_json_value(value) for key, value in params.items()}
        yield {**others, **name, "entry": table} if others else table, swept


def _expand_trace_glob(spec: AgentSpec, folder: Path) -> list[AgentSpec]:
    """An adversary for each file that `trace,file=GLOB` matches, or else just `spec`.

    They don't count as `from_glob`, which is for entrants: a bad file is the organiser's mistake.
    """
    pattern = str(spec.params.get("file", ""))
    is_glob = plays_trace(spec) and _GLOB.fullmatch(pattern) and "\0" not in pattern
    if not is_glob or os.path.lexists(folder / pattern):
        return [spec]
    files = sorted(f for f in glob.glob(pattern, root_dir=folder) if os.path.isfile(folder / f))
    if not files:
        raise BadInput(f"no file in {folder} matches {short_repr(pattern)}")
    specs = []
    for file in files:
        params = {**spec.params, "file": file}
        named = (spec.label, {"file": file}) if spec.has_display_name else (spec.name, params)
        specs.append(attrs.evolve(spec, label=with_params(*named), params=params))
    return specs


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
        if (path := absolute(found, folder)).name not in CLUTTER:
            stem = path.name if os.path.isdir(path) else path.stem.removesuffix(".tar")
            names = (stem, path.name, os.path.normpath(found))
            labels = tuple(encodable(with_params(name + attribute, params)) for name in names)
            outcome: AgentSpec | BadInput
            try:
                outcome = parse_agent({"agent": f"{path}{attribute}", **params}, folder)
            except BadInput as error:
                outcome = error
            matches.append(_GlobMatch(path, labels, path.parent / stem, outcome))
    if not matches:
        raise BadInput(f"nothing in {folder} matches {short_repr(parsed['glob'])}")
    return matches


def _labelled(
    entries: Sequence[AgentSpec | UnloadableAgent | _GlobMatch],
) -> Iterator[AgentSpec | UnloadableAgent]:
    """Give each match of a glob a label of its own, and leave out the files that only accompany
    an entry, such as `carol.c` beside `carol`, or `bob.zip` beside the folder `bob`."""
    matches = [each for each in entries if isinstance(each, _GlobMatch)]
    programs = {match.stem for match in matches if not isinstance(match.outcome, NotAProgram)}

    def accompanies(entry: _GlobMatch) -> bool:
        return isinstance(entry.outcome, NotAProgram) and entry.stem in programs

    used = {printable(each.label) for each in entries if isinstance(each, AgentSpec)}
    taken = Counter(used)  # How many agents have, or could have, each label.
    for each in itertools.filterfalse(accompanies, matches):
        taken.update({*map(printable, each.names)})
    for entry in entries:
        if not isinstance(entry, _GlobMatch):
            yield entry
        elif not accompanies(entry):
            names, outcome = entry.names, entry.outcome
            label = next((name for name in names if taken[printable(name)] == 1), names[-1])
            label = _distinct(label, used) if "\\" in printable(label) else label
            if isinstance(outcome, BadInput):
                yield UnloadableAgent(label, str(outcome), from_glob=True, matched=entry.path)
            else:
                is_plain = label == names[0] and not outcome.params
                spec = attrs.evolve(outcome, label=label, has_display_name=is_plain, from_glob=True)
                yield attrs.evolve(spec, swept=entry.swept)


def _distinct(label: str, used: set[str]) -> str:
    """Number a label that is `used`, as when one file's name spells out a byte of another's."""
    choices = itertools.chain([label], (f"{label} ({n})" for n in itertools.count(2)))
    label = next(choice for choice in choices if printable(choice) not in used)
    used.add(printable(label))
    return label
