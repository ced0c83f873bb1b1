"""A Python agent behind one face, whatever its role, for the task host and the child process."""

import functools
import inspect
import itertools
import os
import sys
import traceback
from collections.abc import AsyncIterable, AsyncIterator, Awaitable, Callable, Iterable, Iterator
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
    Seen,
    Start,
    Statistics,
    View,
)
from ..loading.classes import METHODS, fitted_params, load_class
from ..loading.spec import AgentSpec
from ..model.rules import positive_integer
from ..text import printable

MESSAGE_LENGTH = 4_000


class PythonAgent:
    """`convert(act(view))` is an answer, or `convert(await ask(view))` if `is_async`."""

    act: Callable[..., object]

    def __init__(self, spec: AgentSpec, role: Role) -> None:
        self._role = role
        self._cls = load_class(spec, role)
        self._params = fitted_params(self._cls, spec, role)
        self._method = next(m for m in METHODS[role] if callable(getattr(self._cls, m, None)))
        function = getattr(self._cls, self._method)
        self.is_async = inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(
            function
        )
        self.convert = CONVERTERS[role]

    def universe(self, load: Load) -> int | None:
        wish = getattr(self._cls, "universe", None)
        if self._role != "adversary" or not callable(wish):
            return None
        return positive_integer("an adversary's universe", wish(load.weights, load.points))

    def start(self, start: Start) -> Ready:
        self.rng = np.random.default_rng(int(start.seed, 16))
        self._undrawn = self.rng.bit_generator.state
        self.adopt(self._cls(start.rules, self.rng, **self._params))
        return Ready(adaptive=self._method == "request")

    def adopt(self, instance: object) -> None:
        """Play on with this instance of the class."""
        self.instance = instance
        method = getattr(instance, self._method)
        match self._method:
            case "requests":
                self.act = _async_stream(method()) if self.is_async else _stream(method())
            case "request":
                self.act = _async_asker(method) if self.is_async else _asker(method)
            case "follow":
                self.act = lambda view: method(*view)
            case _:
                self.act = method

    def has_drawn(self) -> bool:
        return self.rng.bit_generator.state != self._undrawn

    def ask(self, view: View) -> Awaitable[object]:
        return cast("Awaitable[object]", self.act(view))

    def statistics(self) -> Statistics:
        report = getattr(self.instance, "statistics", None)
        return as_statistics(report()) if callable(report) else {}


def _done() -> Iterator[object]:
    raise AdversaryDone
    yield


def _stream(requests: Iterable[object]) -> Callable[[None], object]:
    return functools.partial(next, itertools.chain(requests, _done()))


def _async_stream(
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


def _asker(method: Callable[[Seen], object]) -> Callable[[Seen], object]:
    return lambda seen: _unless_done(method(seen))


def _async_asker(method: Callable[[Seen], Awaitable[object]]) -> Callable[[Seen], object]:
    async def ask(seen: Seen) -> object:
        return _unless_done(await method(seen))

    return ask


def forbid_breakpoints() -> None:
    """Where a prompt could only hang or cost the match, `breakpoint()` is a fault that says so."""

    def refuse(*_: object, **__: object) -> None:
        from bdb import BdbQuit

        raise BdbQuit

    if os.environ.get("PYTHONBREAKPOINT") is None:
        sys.breakpointhook = refuse


def is_debugger_quitting(error: BaseException) -> bool:
    """As it also does where it has no terminal. Its module is too slow to import for this."""
    return type(error).__name__ == "BdbQuit"


def failure_from(error: BaseException, *, may_refuse: bool) -> Failure:
    """What an exception from an agent's code means for the match."""
    if isinstance(error, AgentFault | LimitExceeded) or (
        may_refuse and isinstance(error, BadInput)
    ):
        return error
    if is_debugger_quitting(error):
        return AgentFault("crash", "reached a breakpoint; `wksgame play --debug` stops there")
    report = traceback.TracebackException.from_exception(error)
    hosts = str(Path(__file__).parent)
    report.stack[:] = [
        frame for frame in report.stack if not frame.filename.startswith((hosts, "<frozen"))
    ]
    summary = list(report.format_exception_only())[-1].strip().partition("\n")[0][:300]
    details = "".join(report.format()).rstrip()[-MESSAGE_LENGTH:]
    kind: FaultKind = "memory" if isinstance(error, MemoryError) else "crash"
    return AgentFault(kind, printable(f"raised {summary}\n{details}"))
