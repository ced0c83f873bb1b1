"""Parsing the name of an agent into an `AgentSpec`, without importing or running the agent."""

import contextlib
import functools
import json
import os
import re
import shlex
import sys
from collections.abc import Mapping
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

import attrs

from ..errors import BadInput, unknown
from ..game.messages import Role
from ..text import encodable, short_repr
from .executables import check_is_file
from .parameters import split_params, with_params, with_plain_numbers
from .programs import absolute, command_for_file, main_file_of, parse_command_line

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

# An agent is given as a name, a class, or a table such as {"agent": NAME, PARAMETER: VALUE}. Any of
# these can be wrapped as {"entry": AGENT, "name": DISPLAY NAME, "files": THE AGENT'S EXTRA FILES}.
AgentLike: TypeAlias = str | os.PathLike[str] | type | Mapping[str, object]

HUMAN = "human"  # Stands for a person at the terminal, in a seat of `play`.

_FILE_AND_CLASS = re.compile(r"(?P<path>.+\.py)(:(?P<attribute>[\w.]+))?")
_MODULE_AND_CLASS = re.compile(r"(?P<module>\w+(\.\w+)*):(?P<attribute>[\w.]+)")
_ENTRY_KEYS = ("entry", "name", "files")


@attrs.frozen(kw_only=True)
class AgentSpec:
    """Where an agent's code is, and its parameters."""

    kind: Literal["registered", "module", "file", "command", "class", "human"]
    # Shown in results: the agent's display name, or else what the user wrote.
    label: str = attrs.field(converter=encodable)
    name: str  # Without parameters, and valid from any folder.
    params: Mapping[str, object] = attrs.Factory(dict)
    module: str | None = None
    attribute: str | None = None  # The name of the class within the module or file.
    path: Path | None = None  # The file, or the top package that holds the module.
    argv: tuple[str, ...] = ()
    cls: type | None = None
    trusted: bool = False  # True for wksgame's own agents, and for a class passed from Python.
    folder: Path | None = None  # Set if the agent was given as a folder. Its process starts there.
    files: tuple[Path, ...] = ()  # Extra files that the user listed as the agent's own.
    has_display_name: bool = False
    from_glob: bool = False  # Whether a glob such as `entries/*` matched the agent.
    swept: Mapping[str, object] = attrs.Factory(dict)  # What a sweep set, as values that JSON has.

    @property
    def wrapping_parameters(self) -> tuple[str, ...]:
        """The parameters that would name other agents, whose files then count as this one's."""
        if self.kind != "registered":
            return ()
        is_ours = (self.module or "").startswith("wksgame_agents.")
        return ("agent", "trusting", "safe") if is_ours else ("agent",)

    @property
    def wrapped(self) -> "dict[str, AgentSpec]":
        """The agents that this one runs, by parameter, as in `follow,agent=NAME`."""
        given = ((name, self.params.get(name)) for name in self.wrapping_parameters)
        return {name: parse_agent(agent) for name, agent in given if agent}

    @property
    def is_shipped(self) -> bool:
        """Whether all of the agent's code comes with wksgame."""
        is_ours = self.kind == "registered" and self.trusted
        return is_ours and not self.files and all(a.is_shipped for a in self.wrapped.values())

    def text(self) -> str:
        """How to name this agent on the command line, in any folder."""
        files, root = self.files, self._import_root()
        if root and root.parent.name not in ("site-packages", "dist-packages"):
            files = (*files, root)  # `_parse_entry` looks for the module among the files.
        needs_table = files or (self.name.startswith("cmd:") and self.params)
        # JSON also has escapes for the bytes of a file's name that aren't UTF-8.
        if not needs_table and encodable(plain := with_params(self.name, self.params)) == plain:
            return plain
        table = {"agent": self.name, **self.params}
        return json.dumps({"entry": table, "files": files} if files else table, default=str)

    def _import_root(self) -> Path | None:
        """The top-level module or package from which the agent's class can be imported, if any."""
        if self.cls:
            found: object = sys.modules.get(self.cls.__module__)
            for name in self.cls.__qualname__.split("."):
                found = getattr(found, name, None)
            if self.cls.__module__ != "__main__" and found is self.cls:
                with contextlib.suppress(BadInput):
                    return _top_package(self.cls.__module__, None)
        return self.path if self.kind == "module" else None

    @property
    def why_no_text(self) -> str | None:
        """Why no command line can name this agent, if none can."""
        if self.cls and not self._import_root():
            return f"{self.label} is a class that can't be imported"
        for name, value in self.params.items():
            with contextlib.suppress(TypeError, ValueError):
                if isinstance(value, os.PathLike) or json.loads(json.dumps(value)) == value:
                    continue
            return f"the parameter {name} of {self.label} can't be written as JSON"
        return None


@functools.cache
def registry() -> dict[str, "EntryPoint"]:
    """Installed agents by name. Where names clash, the agent that comes with wksgame wins."""
    from importlib.metadata import entry_points

    found: dict[str, EntryPoint] = {}
    for entry in entry_points(group="wksgame.agents"):
        if entry.name not in found or is_shipped(entry):
            found[entry.name] = entry
    return found


def is_shipped(entry: "EntryPoint") -> bool:
    return entry.dist is not None and entry.dist.name == "wksgame"


def is_human(given: object) -> bool:
    return isinstance(given, str) and given.partition(",")[0].strip() == HUMAN


def human_refusal() -> BadInput:
    return BadInput(
        f"{HUMAN} is a person at the terminal, and can only take a seat of its own in a single "
        f"match, as in `wksgame play --wks {HUMAN}`; a program is needed here"
    )


def parse_seat(given: object, role: Role) -> AgentSpec:
    """As `parse_agent`, but also takes `human`, which has no code to run, copy or examine."""
    if not is_human(given):
        return parse_agent(given)
    name, params = split_params(label := str(given).strip())
    if name != HUMAN or params.keys() - ({"points"} if role == "adversary" else set()):
        allowed = "no parameter but points" if role == "adversary" else "no parameters"
        raise BadInput(f"{short_repr(label)}: {HUMAN} takes {allowed}")
    return AgentSpec(kind="human", label=label, name=HUMAN, params=params, trusted=True)


def parse_agent(given: object, folder: Path | None = None) -> AgentSpec:
    """Find the agent that `given`, an `AgentLike`, names. Relative paths start from `folder`."""
    folder = folder or Path.cwd()
    if isinstance(given, AgentSpec):
        return given
    extra: dict[str, object] = {}
    if isinstance(given, str) and given.startswith('{"'):
        try:
            given = json.loads(given)
        except (ValueError, RecursionError) as error:
            raise BadInput(f"{short_repr(given)} is not a JSON object: {error}") from None
    if isinstance(given, Mapping):
        if "entry" in given and "agent" not in given:
            return _parse_entry(given, folder)
        extra = {name: with_plain_numbers(value) for name, value in given.items()}
        if "agent" not in extra:
            raise BadInput(f'the table {short_repr(given)} needs the key "agent", or "entry"')
        given = extra.pop("agent")

    if isinstance(given, AgentSpec) or (isinstance(given, str) and given.startswith('{"')):
        spec = parse_agent(given, folder)  # A wrapper such as `follow` passes its agent on so.
    elif isinstance(given, type):
        name = f"{given.__module__}:{given.__qualname__}"
        spec = AgentSpec(kind="class", label=given.__name__, name=name, cls=given, trusted=True)
    elif isinstance(given, str | os.PathLike):
        spec = _parse_text(os.fsdecode(given), folder)
    else:
        raise BadInput(f"an agent is given as a name or a class, not {short_repr(given)}")

    if spec.kind == "command":  # A command gets its parameters as JSON, which has no numpy arrays.
        extra = {n: v.tolist() if hasattr(v, "tolist") else v for n, v in extra.items()}
    params = {**spec.params, **extra}
    trusted = spec.trusted
    for name in params.keys() & spec.wrapping_parameters:
        inner = parse_agent(params[name], folder)
        params[name] = inner.cls or inner.text()
        trusted = trusted and inner.trusted
    return attrs.evolve(spec, label=with_params(spec.label, extra), params=params, trusted=trusted)


def _parse_entry(table: Mapping[str, object], folder: Path) -> AgentSpec:
    """Parse a table that has an agent under "entry", and perhaps a "name" and "files"."""
    if "sweep" in table:
        raise BadInput("a sweep makes several agents, so it belongs in a scenario")
    for key in table.keys() - _ENTRY_KEYS:
        raise BadInput(f"{unknown('key', str(key), _ENTRY_KEYS)} (parameters go inside entry)")
    entry, listed, files = table["entry"], table.get("files", []), []
    for given in listed if isinstance(listed, list | tuple) else [listed]:
        if not isinstance(given, str | os.PathLike) or not os.path.exists(absolute(given, folder)):
            raise BadInput(f"{short_repr(entry)} lists a missing file, {short_repr(given)}")
        files.append(absolute(given, folder))
    agent = entry.get("agent") if isinstance(entry, Mapping) else entry
    module = _MODULE_AND_CLASS.match(str(agent))
    roots = (f.parent for f in files if module and f.stem == module["module"].partition(".")[0])
    spec = parse_agent(entry, next(roots, folder))
    spec = attrs.evolve(spec, files=(*spec.files, *files))
    if "name" not in table:
        return spec
    if not isinstance(title := table["name"], str) or not title.strip():
        raise BadInput(f"the name of {spec.label} must be some text, not {short_repr(title)}")
    return attrs.evolve(spec, label=title.strip(), has_display_name=True)


def _spec_for_path(path: Path, label: str, params: Mapping[str, object]) -> AgentSpec:
    file, folder = (main_file_of(path), path) if os.path.isdir(path) else (path, None)
    spec = functools.partial(AgentSpec, label=label, name=str(path), params=params, folder=folder)
    argv = command_for_file(file)
    return spec(kind="command", argv=argv) if argv else spec(kind="file", path=file)


def _parse_text(text: str, folder: Path) -> AgentSpec:
    if "\0" in text:
        raise BadInput(f"{short_repr(text)} can't name an agent")
    # A file's name may look like parameters or a class, or end in a space. An entrant chooses it,
    # so it must not stand for another file.
    for literal in (text, text := text.strip()):
        if os.path.dirname(literal) and os.path.lexists(folder / literal):
            return _spec_for_path(absolute(literal, folder), literal, {})
    if is_human(text):
        raise human_refusal()
    if text.startswith("cmd:"):
        argv = parse_command_line(text.removeprefix("cmd:"), folder)
        return AgentSpec(kind="command", label=text, name=f"cmd:{shlex.join(argv)}", argv=argv)
    name, params = split_params(text)
    spec = functools.partial(AgentSpec, label=text, name=name, params=params)
    if found := _FILE_AND_CLASS.fullmatch(name):
        path, attribute = absolute(found["path"], folder), found["attribute"]
        if not attribute:
            return _spec_for_path(path, text, params)
        check_is_file(path)
        return spec(kind="file", name=f"{path}:{attribute}", path=path, attribute=attribute)
    if found := _MODULE_AND_CLASS.fullmatch(name):
        module, attribute = found["module"], found["attribute"]
        path = _top_package(module, folder)
        return spec(kind="module", module=module, attribute=attribute, path=path)
    if entry := registry().get(name):
        module, attribute = entry.module, entry.attr
        path, ours = _top_package(module, None), is_shipped(entry)
        return spec(kind="registered", module=module, attribute=attribute, path=path, trusted=ours)
    if name and os.path.lexists(path := absolute(name, folder)):
        return _spec_for_path(path, text, params)
    if "," in name:
        raise BadInput(f"in {short_repr(text)}, write each parameter as ,key=value")
    if os.path.dirname(name) or name.endswith(".js"):
        raise BadInput(f"there is no agent file {path}")
    raise unknown("agent", name, registry())


def _top_package(module: str, folder: Path | None) -> Path:
    top = module.partition(".")[0]  # Looking for a submodule would import its parents.
    try:
        found = find_spec(top) or (folder and PathFinder.find_spec(top, [str(folder)]))
    except (ImportError, ValueError):
        found = None
    places = found and [*(found.submodule_search_locations or ()), found.origin]
    if not places or not places[0]:
        raise BadInput(f"there is no module {top!r}")
    return Path(places[0])
