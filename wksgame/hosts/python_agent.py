"""An adapter that gives Python agents of every role one interface, and reports their exceptions."""

import functools
import importlib
import inspect
import itertools
import os
import pickle
import random
import sys
import traceback
from collections.abc import (
    AsyncIterable,
    AsyncIterator,
    Awaitable,
    Callable,
    Iterable,
    Iterator,
    Mapping,
    Sequence,
)
from pathlib import Path
from typing import cast

import numpy as np

from ..errors import BadInput, LimitExceeded
from ..game.answers import CONVERTERS, AdversaryDone, as_statistics
from ..game.messages import (
    AgentFault,
    Failure,
    FaultKind,
    Load,
    Ready,
    Role,
    Start,
    Statistics,
)
from ..game.views import Fact, Seen, Window
from ..loading.classes import constructor_arguments, load_class
from ..loading.programs import METHODS
from ..loading.spec import AgentSpec
from ..model.rules import positive_integer
from ..text import printable

MAX_TRACEBACK_LENGTH = 4_000
# The code that loads and calls an agent, whose frames would only clutter the agent's traceback.
_HARNESS_FRAMES = (
    *(os.path.join(Path(__file__).parents[1], folder, "") for folder in ("hosts", "loading")),
    importlib.__file__,
    "<frozen",
)
# The facts that a role's method always takes, and those that it gets by naming them.
_PLAYERS_MAY_NAME: tuple[Fact, ...] = ("ahead", "prediction")
_ARGUMENTS: dict[Role, tuple[tuple[Fact, ...], tuple[Fact, ...]]] = {
    "adversary": ((), ()),
    "predictor": (("point",), ("truth",)),
    "spc": (("point",), _PLAYERS_MAY_NAME),
    "rsp": (("point", "level"), _PLAYERS_MAY_NAME),
    "wks": (("point",), _PLAYERS_MAY_NAME),
}


class PythonAgent:
    """Loads an agent's class, builds the agent, and calls whichever method its role uses.

    For each `view` of `inputs(window)`, the answer is `convert(act(view))`, or
    `convert(await act_async(view))` if `is_async`.
    """

    act: Callable[..., object]

    def __init__(self, spec: AgentSpec, role: Role) -> None:
        self._role = role
        self._cls = load_class(spec, role)
        self._params = constructor_arguments(self._cls, spec, role)
        self._method = next(m for m in METHODS[role] if callable(getattr(self._cls, m, None)))
        method = getattr(self._cls, self._method)
        self.is_async = inspect.iscoroutinefunction(method) or inspect.isasyncgenfunction(method)
        self.convert = CONVERTERS[role]

    def universe(self, load: Load) -> int | None:
        """The number of points that an adversary asks to play on, if it asks."""
        method = getattr(self._cls, "universe", None)
        if self._role != "adversary" or not callable(method):
            return None
        return positive_integer("an adversary's universe", method(load.weights, load.points))

    def start(self, start: Start) -> Ready:
        self.rng = np.random.default_rng(int(start.seed, 16))
        self.rules = start.rules
        self.forget_draws()
        instance = self.build(self.rng)
        self._named = _named_facts(getattr(instance, self._method), self._role)
        self.adopt(instance)
        return Ready(
            adaptive=self._method == "request",
            truth="truth" in self._named,
            needs_prediction=self._named.get("prediction") is inspect.Parameter.empty,
            declines_delay=getattr(self._cls, "declines_delay", False) is True,
        )

    def inputs(self, window: Window) -> Sequence[object]:
        """What `act` takes in each round of the window."""
        if self._role == "adversary":
            return window.arguments()
        always = _ARGUMENTS[self._role][0]
        if len(always) == 1 and not self._named:
            return window.facts["point"]
        heard: Mapping[Fact, Sequence[object]] = window.facts
        named = (heard.get(fact) or [value] * window.rounds for fact, value in self._named.items())
        return list(zip(*(heard[fact] for fact in always), *named, strict=True))

    def build(self, rng: np.random.Generator) -> object:
        """A new instance of the agent's class, for the rules that `start` was given."""
        return self._cls(self.rules, rng, **self._params)

    def adopt(self, instance: object) -> None:
        """Send all later calls to this instance of the agent's class."""
        self.instance = instance
        method = getattr(instance, self._method)
        match self._method:
            case "requests":  # An oblivious adversary: it yields requests and sees no moves.
                self.act = _oblivious_async(method()) if self.is_async else _oblivious(method())
            case "request":  # An adaptive adversary: it sees the last round, and None ends play.
                self.act = _adaptive_async(method) if self.is_async else _adaptive(method)
            case _ if self._named:
                count, names = len(_ARGUMENTS[self._role][0]), list(self._named)
                self.act = lambda view: method(
                    *view[:count], **dict(zip(names, view[count:], strict=True))
                )
            case "follow":
                self.act = lambda view: method(*view)
            case _:
                self.act = method

    def forget_draws(self) -> None:
        """From now on, `has_drawn` tells only of later draws."""
        self._initial_rng_state = _generator_states(self.rng)

    def has_drawn(self) -> bool:
        return _generator_states(self.rng) != self._initial_rng_state

    def act_async(self, view: object) -> Awaitable[object]:
        return cast("Awaitable[object]", self.act(view))

    def statistics(self) -> Statistics:
        report = getattr(self.instance, "statistics", None)
        return as_statistics(report()) if callable(report) else {}


def _named_facts(method: Callable[..., object], role: Role) -> dict[Fact, object]:
    """The further facts that a method names, each with its value in a match that lacks it."""
    always, optional = _ARGUMENTS[role]
    try:
        later = list(inspect.signature(method).parameters.values())[len(always) :]
    except ValueError:  # A method that is built in may have no signature.
        return {}
    defaults = {each.name: () if each.name == "ahead" else each.default for each in later}
    return {fact: defaults[fact] for fact in optional if fact in defaults}


def _generator_states(rng: np.random.Generator) -> bytes:
    """Changes with a draw from `rng` or from a global generator, and when `rng` spawns another."""
    spawned = getattr(rng.bit_generator.seed_seq, "n_children_spawned", 0)
    return pickle.dumps(
        (rng.bit_generator.state, spawned, random.getstate(), np.random.get_state())
    )


def _done() -> Iterator[object]:
    raise AdversaryDone
    yield  # Makes this a generator, so that it raises only when the requests before it run out.


def _oblivious(requests: Iterable[object]) -> Callable[[None], object]:
    return functools.partial(next, itertools.chain(requests, _done()))


def _oblivious_async(
    source: AsyncIterable[object] | Awaitable[Iterable[object]],
) -> Callable[[None], object]:
    async def requests() -> AsyncIterator[object]:
        if isinstance(source, AsyncIterable):
            async for request in source:
                yield request
        else:
            for request in await source:
                yield request
        raise AdversaryDone

    return functools.partial(anext, requests())


def _unless_done(request: object) -> object:
    if request is None:
        raise AdversaryDone
    return request


def _adaptive(method: Callable[[Seen], object]) -> Callable[[Seen], object]:
    return lambda seen: _unless_done(method(seen))


def _adaptive_async(method: Callable[[Seen], Awaitable[object]]) -> Callable[[Seen], object]:
    async def act(seen: Seen) -> object:
        return _unless_done(await method(seen))

    return act


def forbid_breakpoints() -> None:
    """Make `breakpoint()` a fault. Without --debug, its prompt would hang or run out the clock."""

    def refuse(*_: object, **__: object) -> None:
        from bdb import BdbQuit

        raise BdbQuit

    if os.environ.get("PYTHONBREAKPOINT") is None:
        sys.breakpointhook = refuse


def is_debugger_quitting(error: BaseException) -> bool:
    """True also if pdb has no terminal. This compares names because `bdb` is slow to import."""
    return type(error).__name__ == "BdbQuit"


def failure_from(error: BaseException, *, may_refuse: bool) -> Failure:
    """Turn an agent's exception into a fault, or into a refusal to play if it `may_refuse`."""
    passed_on = (AgentFault, BadInput) if may_refuse else (AgentFault, LimitExceeded)
    if isinstance(error, passed_on):
        return error
    if is_debugger_quitting(error):
        return AgentFault("crash", "reached a breakpoint; `wksgame play --debug` stops there")
    _drop_callers_context(error)
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [f for f in report.stack if not f.filename.startswith(_HARNESS_FRAMES)]
    summary = list(report.format_exception_only())[-1].strip().partition("\n")[0][:300]
    details = "".join(report.format()).rstrip()[-MAX_TRACEBACK_LENGTH:]
    kind: FaultKind = "memory" if isinstance(error, MemoryError) else "crash"
    return AgentFault(kind, printable(f"raised {summary}\n{details}"))


def _drop_callers_context(error: BaseException) -> None:
    """If the harness or its caller was handling an exception when the agent raised, Python chains
    the two. That exception is not the agent's, so it must stay out of the agent's message."""
    seen = {id(error)}
    while (context := error.__context__) and id(context) not in seen:
        # The agent's own handlers lie between the `raise` and the harness's `except`.
        frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
        if context.__traceback__ and context.__traceback__.tb_frame not in frames:
            error.__context__ = None
            return
        seen.add(id(error := context))
