"""Saved copies of a Python agent, one for each of its states, and the test of equal states.

A copy is a pickle that never leaves the agent's process. Loading one is several times quicker than
`copy.deepcopy`, and unlike that it also copies the variables that a lambda or closure refers to.
"""

import copy
import functools
import io
import pickle
import types
from collections.abc import Callable, Hashable

from ..errors import error_text
from ..model.labels import FeasibleLabels, pattern_state
from ..solvers.games.strategy import Strategy
from ..solvers.randomized.strategy import RandomizedStrategy

MAX_BYTES = 300 << 20

_FUNCTION_STATE = ("__defaults__", "__kwdefaults__", "__dict__")


class NoExactAnswer(Exception):
    """An agent can't be analysed exactly. The message completes "There is no exact answer,
    since ...", and calls the agent "it"."""


class Snapshots:
    """Numbers an agent's states from 1, and gives a new instance in any of them.

    Two states are the same if the agent's `state_summary()` is, or without that method, if their
    pickles are. Pickles of equal states may differ, which only makes for more states. Objects in
    `shared` are not copied.
    """

    def __init__(self, *shared: object) -> None:
        self.is_summarised = False
        self.size = 0  # Of all the pickles, in bytes.
        self._pickles = [b""]
        self._numbers: dict[bytes, int] = {}
        self._writer = _Writer(shared)

    def restore(self, state: int) -> object:
        try:
            return _Reader(self._pickles[state], self._writer.kept).load()
        except Exception as error:
            raise NoExactAnswer(f"it can't be copied ({error_text(error)})") from None

    def save(self, instance: object) -> int:
        """The number of the instance's state."""
        summary = getattr(instance, "state_summary", None)
        self.is_summarised = callable(summary)
        try:
            if summary and self.is_summarised:
                key = self._writer.dumps(summary(), by_value=True)
            else:
                key = self._writer.dumps(instance)
        except Exception as error:
            what = "its state_summary()" if self.is_summarised else "its state"
            raise NoExactAnswer(f"{what} can't be compared ({error_text(error)})") from None
        number = self._numbers.setdefault(key, len(self._pickles))
        if number == len(self._pickles):
            try:
                self._pickles.append(self._writer.dumps(instance) if self.is_summarised else key)
            except Exception as error:
                raise NoExactAnswer(f"it can't be copied ({error_text(error)})") from None
            self.size += len(self._pickles[-1]) + len(key) * self.is_summarised
            if self.size > MAX_BYTES:
                raise NoExactAnswer(f"its states take more than {MAX_BYTES >> 20} MB")
        return number


class _Writer(pickle.Pickler):
    """Keeps code and other constants in the list `kept`, and writes only their indices."""

    def __init__(self, shared: tuple[object, ...]) -> None:
        self._file = io.BytesIO()
        super().__init__(self._file)
        self.kept = list(shared)
        self._shared = {id(value): index for index, value in enumerate(shared)}
        self._copied: dict[Hashable, int] = {}
        self._makers: dict[tuple[int, int], Callable[..., object]] = {}

    def dumps(self, value: object, *, by_value: bool = False) -> bytes:
        """With `by_value`, it makes no difference whether two equal parts are one object."""
        self._file.seek(0)
        self._file.truncate()
        # In fast mode CPython counts each frozenset as a level of nesting that never ends, and
        # raises KeyError after 50 of them. Starting afresh resets that count, and also the memo.
        super().__init__(self._file)
        self.fast = by_value
        try:
            self.dump(value)
        except KeyError:
            if not by_value:
                raise
            return self.dumps(value)
        return self._file.getvalue()

    def reducer_override(self, value: object) -> object:  # type: ignore[override]
        if (index := self._shared.get(id(value))) is not None:
            return _kept, (index,)
        kind = type(value)
        if kind in (FeasibleLabels, Strategy, RandomizedStrategy):
            return _copy_of_kept, (self._index_of_copy(value),)
        if isinstance(value, types.MethodType):
            return types.MethodType, (value.__func__, value.__self__)
        if isinstance(value, types.CellType):
            try:
                return _new_cell, (), (value.cell_contents,), None, None, _fill_cell
            except ValueError:  # The variable has no value yet.
                return _new_cell, ()
        if isinstance(value, types.FunctionType):
            if value.__module__ == __name__:
                return NotImplemented
            if "<" in value.__qualname__:  # A lambda or a nested function, which may hold state.
                return self._function_by_value(value)
        elif not isinstance(value, type | types.ModuleType):
            return NotImplemented
        return _kept, (self._share(value),)

    def _share(self, value: object) -> int:
        self._shared[id(value)] = len(self.kept)
        self.kept.append(value)
        return len(self.kept) - 1

    def _function_by_value(self, function: types.FunctionType) -> object:
        code, variables = function.__code__, function.__globals__
        if (maker := self._makers.get(key := (id(code), id(variables)))) is None:
            maker = self._makers[key] = functools.partial(types.FunctionType, code, variables)
            self._share(maker)
        state = {name: getattr(function, name) for name in _FUNCTION_STATE}
        return maker, (None, None, function.__closure__), state, None, None, _fill_function

    def _index_of_copy(self, value: object) -> int:
        """A `FeasibleLabels` or a strategy shares large tables with its copies. So one shallow copy
        is kept for each of its states, and only that copy's index is pickled."""
        fields = tuple(vars(value).values())
        if fields not in self._copied:
            state = pattern_state(value) if isinstance(value, FeasibleLabels) else fields
            key = getattr(value, "k", None), state
            if key not in self._copied:
                self._copied[key] = len(self.kept)
                self.kept.append(copy.copy(value))
            self._copied[fields] = self._copied[key]
        return self._copied[fields]


class _Reader(pickle.Unpickler):
    def __init__(self, pickled: bytes, kept: list[object]) -> None:
        super().__init__(io.BytesIO(pickled))
        self._kept = kept

    def find_class(self, module: str, name: str) -> object:
        if name == "_kept":
            return self._kept.__getitem__
        if name == "_copy_of_kept":
            return self._copy_of_kept
        return super().find_class(module, name)

    def _copy_of_kept(self, index: int) -> object:
        original = self._kept[index]
        duplicate = object.__new__(type(original))
        vars(duplicate).update(vars(original))
        return duplicate


def _kept(index: int) -> None:
    """A name in the pickles, for which `_Reader` supplies the object at that index."""


def _copy_of_kept(index: int) -> None:
    """The same for a copy of that object."""


def _new_cell() -> types.CellType:
    return types.CellType()


def _fill_cell(cell: types.CellType, contents: tuple[object]) -> None:
    [cell.cell_contents] = contents


def _fill_function(function: types.FunctionType, state: dict[str, object]) -> None:
    for name, value in state.items():
        setattr(function, name, value)
