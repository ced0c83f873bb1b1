"""Naming an agent. Nothing here imports or runs an agent's code."""

import functools
import json
import os
import re
import shlex
import shutil
from collections.abc import Mapping
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

import attrs

from ..errors import BadInput, unknown
from ..text import brief

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

# A name, a class, or a table that holds one under "agent" beside its parameters.
AgentLike: TypeAlias = str | os.PathLike[str] | type | Mapping[str, object]

_FILE = re.compile(r"(?P<path>.+\.py)(:(?P<attribute>[\w.]+))?")
_MODULE = re.compile(r"(?P<module>\w+(\.\w+)*):(?P<attribute>[\w.]+)")
_NEXT_PARAMETER = re.compile(r",(?=\s*[\w-]+\s*=)")


@attrs.frozen(kw_only=True)
class AgentSpec:
    """Where an agent's code is, and its parameters."""

    kind: Literal["registered", "module", "file", "command", "class"]
    label: str  # As the user wrote it.
    name: str  # Without parameters, and valid from any folder.
    params: Mapping[str, object] = attrs.Factory(dict)
    module: str | None = None
    attribute: str | None = None
    path: Path | None = None  # The file, or the top package that holds the module.
    argv: tuple[str, ...] = ()
    cls: type | None = None
    trusted: bool = False

    @property
    def inner(self) -> "AgentSpec | None":
        """The agent that this one wraps, as in `follow,agent=NAME`."""
        wrapped = self.params.get("agent")
        return parse_agent(wrapped) if self.kind == "registered" and wrapped else None

    def text(self) -> str:
        """How to name this agent on the command line."""
        return self.name if self.kind == "command" else _with_params(self.name, self.params)


@functools.cache
def registry() -> dict[str, "EntryPoint"]:
    """Installed agents by name. Where names clash, the shipped agent wins."""
    from importlib.metadata import entry_points

    found: dict[str, EntryPoint] = {}
    for entry in entry_points(group="wksgame.agents"):
        if entry.name not in found or is_shipped(entry):
            found[entry.name] = entry
    return found


def is_shipped(entry: "EntryPoint") -> bool:
    return entry.dist is not None and entry.dist.name == "wksgame"


def parse_agent(given: object, folder: Path | None = None) -> AgentSpec:
    """Find the agent that `given`, an `AgentLike`, names. Relative paths start from `folder`."""
    folder = folder or Path.cwd()
    if isinstance(given, AgentSpec):
        return given
    extra: dict[str, object] = {}
    if isinstance(given, Mapping):
        extra = dict(given)
        if "agent" not in extra:
            raise BadInput(f'the table {brief(given)} needs the key "agent"')
        given = extra.pop("agent")

    if isinstance(given, type):
        spec = AgentSpec(
            kind="class",
            label=given.__name__,
            name=f"{given.__module__}:{given.__qualname__}",
            cls=given,
            trusted=True,
        )
    elif isinstance(given, str | os.PathLike):
        spec = _parse_text(os.fsdecode(given).strip(), folder)
    else:
        raise BadInput(f"an agent is given as a name or a class, not {brief(given)}")

    params = {**spec.params, **extra}
    trusted = spec.trusted
    if spec.kind == "registered" and "agent" in params:
        inner = parse_agent(params["agent"], folder)
        params["agent"] = inner.cls or inner.text()
        trusted = trusted and inner.trusted
    return attrs.evolve(spec, label=_with_params(spec.label, extra), params=params, trusted=trusted)


def _parse_text(text: str, folder: Path) -> AgentSpec:
    if "\0" in text:
        raise BadInput(f"{brief(text)} can't name an agent")
    if text.startswith("cmd:"):
        argv = _command(text.removeprefix("cmd:"), folder)
        return AgentSpec(kind="command", label=text, name=f"cmd:{shlex.join(argv)}", argv=argv)
    name, *settings = (part.strip() for part in _NEXT_PARAMETER.split(text))
    params = {}
    for key, _, value in (setting.partition("=") for setting in settings):
        if key.strip() in params:
            raise BadInput(f"{brief(text)} gives the parameter {key!r} twice")
        params[key.strip()] = _parse_value(value.strip())
    spec = functools.partial(AgentSpec, label=text, params=params)

    if found := _FILE.fullmatch(name):
        path, attribute = absolute(found["path"], folder), found["attribute"]
        if not os.path.isfile(path):
            raise BadInput(f"there is no agent file {path}")
        name = f"{path}:{attribute}" if attribute else str(path)
        return spec(kind="file", name=name, path=path, attribute=attribute)
    if found := _MODULE.fullmatch(name):
        module, attribute = found["module"], found["attribute"]
        path = _top_package(module, folder)
        return spec(kind="module", name=name, module=module, attribute=attribute, path=path)
    if entry := registry().get(name):
        return spec(
            kind="registered",
            name=name,
            module=entry.module,
            attribute=entry.attr,
            path=_top_package(entry.module, None),
            trusted=is_shipped(entry),
        )
    if "," in name:
        raise BadInput(f"in {brief(text)}, write each parameter as ,key=value")
    if os.path.isfile(folder / name):
        raise BadInput(f"to run {brief(name)} as an agent, give its command as 'cmd:COMMAND LINE'")
    raise unknown("agent", name, registry())


def absolute(path: str | os.PathLike[str], folder: Path) -> Path:
    return Path(os.path.abspath(folder / os.path.expanduser(path)))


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


def _command(line: str, folder: Path) -> tuple[str, ...]:
    try:
        words = shlex.split(line, posix=os.name == "posix")
    except ValueError as error:
        raise BadInput(f"can't read the command {brief(line)}: {error}") from None
    if not words:
        raise BadInput("cmd: needs a command line, as in 'cmd:node agent.js'")
    program = shutil.which(
        str(absolute(words[0], folder)) if os.path.dirname(words[0]) else words[0]
    )
    if program is None:
        raise BadInput(f"there is no command {brief(words[0])}, or it isn't executable")
    arguments = [
        str(absolute(word, folder)) if os.path.isfile(folder / word) else word for word in words[1:]
    ]
    # An interpreter's missing script would otherwise pass for the agent's crash.
    script = next((word for word in arguments if word not in ("-u", "-I", "-B")), "")
    is_script = re.fullmatch(r"[^-].*\.(py|[cm]?js|ts|rb|pl|sh|jl|lua|R|php)", script)
    if is_script and not os.path.isfile(script):
        raise BadInput(f"there is no agent file {absolute(script, folder)}")
    return (os.path.abspath(program), *arguments)


def _parse_value(text: str) -> object:
    try:
        value = json.loads(text.lower() if text in ("True", "False") else text)
        json.dumps(value, allow_nan=False)
    except (ValueError, RecursionError):
        return text
    return value


def _with_params(name: str, params: Mapping[str, object]) -> str:
    def written(value: object) -> str:
        if isinstance(value, type):
            return value.__name__
        text = str(value)
        if (
            isinstance(value, str)
            and text == text.strip() == _parse_value(text)
            and not _NEXT_PARAMETER.search(text)
        ):
            return text  # It reads back as itself.
        return _NEXT_PARAMETER.sub(r"\\u002c", json.dumps(value, default=str))

    return ",".join([name, *(f"{key}={written(value)}" for key, value in params.items())])
