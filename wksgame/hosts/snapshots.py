"""Copies of a Python agent, one for each of its states, so that it can answer from any of them."""

import copy
import hashlib
import io
import pickle
import types
from collections.abc import Hashable

import attrs

from ..game.messages import Answer
from ..model.labels import FeasibleLabels, pattern_state
from ..text import short_repr
from .python_agent import PythonAgent

MAX_BYTES = 400 << 20

_CODE = (type, types.FunctionType, types.ModuleType)


class NoExactAnswer(Exception):
    """The agent's states can't be listed. The message completes "no exact answer, since ..."."""


@attrs.frozen
class Branch:
    """An answer, the number of the state after it, and whether a summary stood for that state."""

    answer: Answer
    state: int
    summarised: bool


class Snapshots:
    """The agent as it was built is state 0. States are equal if their summaries are, or else if
    their pickles are. Pickles of equal states may differ, which only makes for more states."""

    def __init__(self, agent: PythonAgent) -> None:
        self._agent = agent
        self._summarised = callable(getattr(agent.instance, "state_summary", None))
        self._instances: list[object] = []
        self._numbers: dict[bytes, int] = {}
        self._patterns: dict[Hashable, int] = {}
        import psutil  # A match has no use for it.

        self._process = psutil.Process()
        self._most_memory = self._process.memory_info().rss + MAX_BYTES
        self._keep()

    def restore(self, state: int) -> None:
        """Have the agent play on from a copy of that state."""
        rng = self._agent.rng
        try:
            self._agent.adopt(copy.deepcopy(self._instances[state], {id(rng): rng}))
        except Exception as error:
            raise NoExactAnswer(f"it can't be copied ({short_repr(error)})") from None

    def after(self, answer: Answer) -> Branch:
        """Note the state in which the agent was left by giving `answer`."""
        return Branch(answer, self._keep(), self._summarised)

    def _keep(self) -> int:
        if self._agent.has_drawn():
            raise NoExactAnswer("it draws random numbers")
        number = self._numbers.setdefault(self._fingerprint(), len(self._instances))
        if number == len(self._instances):
            self._instances.append(self._agent.instance)
            if number % 8 == 0 and self._process.memory_info().rss > self._most_memory:
                raise NoExactAnswer(f"its states take more than {MAX_BYTES >> 20} MB")
        return number

    def _fingerprint(self) -> bytes:
        instance, pickled = self._agent.instance, io.BytesIO()
        pickler = _StatePickler(pickled, self._agent.rng, self._patterns)
        # A summary is a plain value, in which it doesn't matter whether equal parts are one object.
        pickler.fast = self._summarised
        try:
            pickler.dump(instance.state_summary() if self._summarised else instance)  # type: ignore[attr-defined]
        except Exception as error:
            what = "its state_summary()" if self._summarised else "its state"
            raise NoExactAnswer(f"{what} can't be compared ({short_repr(error)})") from None
        return hashlib.blake2b(pickled.getbuffer(), digest_size=16).digest()


class _StatePickler(pickle.Pickler):
    """Writes what tells one state from another. Nothing that it writes is ever loaded."""

    def __init__(self, file: io.BytesIO, rng: object, patterns: dict[Hashable, int]) -> None:
        super().__init__(file)
        self._rng, self._patterns = rng, patterns

    def persistent_id(self, value: object) -> int | None:
        if type(value) is FeasibleLabels:  # Its memo is no part of its state.
            return -self._patterns.setdefault(pattern_state(value), len(self._patterns))
        return id(value) if value is self._rng or isinstance(value, _CODE) else None
