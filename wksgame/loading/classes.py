"""Importing a Python agent's class, and checking the user's parameters against its constructor."""

import difflib
import importlib.util
import inspect
import itertools
import keyword
import sys
from collections.abc import Mapping
from types import ModuleType

from ..errors import BadInput, unknown
from ..game.messages import Role
from ..text import short_repr
from .executables import read_head
from .files import import_agent_file
from .programs import METHODS
from .spec import AgentLike, AgentSpec, parse_agent


class WrongRole(BadInput):
    """The agent exists, but lacks the method for the role that it was given."""


def roles_of(cls: type) -> list[Role]:
    def has(method: str) -> bool:
        return callable(getattr(cls, method, None))

    return [role for role, methods in METHODS.items() if any(map(has, methods))]


def load_agent(agent: AgentLike, role: Role) -> tuple[type, dict[str, object]]:
    """Import a Python agent, for an agent that wraps another.

    Args:
        agent: A name, a class or a mapping, as `play` takes them.
        role: `adversary`, `predictor`, `spc`, `rsp` or `wks`.

    Returns:
        The class and its parameters. Build the agent as `cls(rules, rng, **params)`.

    Raises:
        BadInput: There is no such agent, it is a command, it can't play the role, or a parameter
            is wrong. An exception from importing the agent's file propagates unchanged.
    """
    spec = parse_agent(agent)
    cls = load_class(spec, role)
    return cls, constructor_arguments(cls, spec, role)


def load_class(spec: AgentSpec, role: Role) -> type:
    if spec.kind == "command":
        raise BadInput(f"{spec.label} is a command, and a Python class is needed here")
    cls = spec.cls or _pick_class(_import(spec), spec, role)
    if role not in (roles := roles_of(cls)):
        has = f"it plays {' and '.join(roles)}" if roles else "it has no agent's method"
        method = METHODS[role][0]
        raise WrongRole(f"{spec.label} can't play {role}, which takes a method {method}(); {has}")
    return cls


def _import(spec: AgentSpec) -> ModuleType:
    assert spec.path is not None
    if spec.module is None:
        return import_agent_file(spec.path)
    top = spec.module.partition(".")[0]
    if top not in sys.modules and importlib.util.find_spec(top) is None:
        sys.path.append(str(spec.path.parent))
    try:
        return importlib.import_module(spec.module)
    except ModuleNotFoundError as error:
        if f"{spec.module}.".startswith(f"{error.name}."):
            raise BadInput(f"there is no module {spec.module!r}") from None
        raise


def _pick_class(module: ModuleType, spec: AgentSpec, role: Role) -> type:
    """The class that `spec` names, or else the module's only class for `role`. Failing that, a
    class for another role, so that the caller can report the wrong role."""
    classes = {name: value for name, value in vars(module).items() if isinstance(value, type)}
    prefix = f"{module.__name__}."
    local = {name: cls for name, cls in classes.items() if f"{cls.__module__}.".startswith(prefix)}
    if spec.attribute:
        found: object = module
        for name in spec.attribute.split("."):
            found = getattr(found, name, None)
        if not isinstance(found, type):
            raise BadInput(f"{spec.label}: {unknown('class', spec.attribute, local)}")
        return found
    agents = {name: cls for name, cls in local.items() if roles_of(cls)}
    with_role = {name: cls for name, cls in agents.items() if role in roles_of(cls)}
    if len(with_role) > 1:
        raise BadInput(f"{spec.label} holds {', '.join(with_role)}; name one, as in FILE.py:Class")
    if not agents:
        hint = _misspelt_method_hint(local, role)
        if spec.kind == "file" and spec.path and b"stdin" in read_head(spec.path):
            hint += "; to run as a program that reads stdin, it needs a #! line and chmod +x"
        raise BadInput(f"{spec.label} holds no class with an agent's method{hint}")
    return next(iter((with_role or agents).values()))


def _misspelt_method_hint(classes: Mapping[str, type], role: Role) -> str:
    for (name, cls), other in itertools.product(classes.items(), (role, *METHODS)):
        if close := difflib.get_close_matches(METHODS[other][0], vars(cls), n=1, cutoff=0.7):
            return f"; {name} has {close[0]}(), where {other} takes {METHODS[other][0]}()"
    return f"; it needs one of {', '.join(f'{names[0]}()' for names in METHODS.values())}"


def parameters_of(cls: type) -> dict[str, inspect.Parameter]:
    """A class's parameters by the names that users write: `lambda_` is `lambda`."""
    after_rules_and_rng = list(inspect.signature(cls).parameters.values())[2:]
    return {
        p.name[:-1] if keyword.iskeyword(p.name[:-1]) and p.name[-1] == "_" else p.name: p
        for p in after_rules_and_rng
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    }


def constructor_arguments(cls: type, spec: AgentSpec, role: Role) -> dict[str, object]:
    """The keyword arguments for the class's constructor, from the user's parameters."""
    known = parameters_of(cls)
    takes_any = any(p.kind is p.VAR_KEYWORD for p in inspect.signature(cls).parameters.values())
    arguments = {}
    for name, value in spec.params.items():
        if parameter := known.get(name.replace("-", "_")):
            arguments[parameter.name] = _check_type(spec, name, value, parameter.default)
        elif role == "adversary" and name == "points":
            continue  # The adversary gets the number of points in its `rules` argument.
        elif takes_any:
            arguments[name] = value
        else:
            names = [*known, "points"] if role == "adversary" else known
            raise BadInput(f"{spec.label}: {unknown('parameter', name, names)}")
    for name, parameter in known.items():
        if parameter.default is parameter.empty and parameter.name not in arguments:
            raise BadInput(f"{spec.label} needs a parameter: add ,{name}=VALUE")
    return arguments


def _check_type(spec: AgentSpec, name: str, value: object, default: object) -> object:
    """Return `value` if its type suits the default's. Python would take `lazy=no` for true."""
    if isinstance(default, bool) and not isinstance(value, bool):
        raise BadInput(f"{spec.label}: {name} must be true or false, not {short_repr(value)}")
    if type(default) in (int, float) and isinstance(value, bool | str | list | dict | None):
        raise BadInput(f"{spec.label}: {name} must be a number, not {short_repr(value)}")
    return value
