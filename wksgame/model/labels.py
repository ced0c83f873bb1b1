"""Which labels the last intervals of a service pattern can take, without enumerating labellings."""

import copy
import functools
import itertools
import numbers
from collections.abc import Callable, Sequence
from operator import itemgetter, or_
from typing import TypeAlias

from ..errors import BadInput, InfeasiblePattern
from ..text import short_repr
from . import families
from .families import Family
from .rules import positive_integer

_MEMO_LIMIT = 200_000  # Help sets, steps and answers remembered by one instance.

_Names: TypeAlias = tuple[int, ...]
_Step: TypeAlias = tuple["_Shape", Callable[[_Names], _Names]]


class _Shape:
    """The families of a pattern with its points renamed 0, 1, ... in order of arrival.

    Patterns that differ only in their points' names share a shape, so the remembered steps
    between shapes serve as well in a universe of a billion points as in one of five.
    """

    __slots__ = ("answers", "needs", "steps")

    def __init__(self, needs: tuple[Family, ...]) -> None:
        self.needs = needs
        self.steps: dict[int, _Step | None] = {}
        self.answers: dict[tuple[int, ...], tuple[int, ...] | None] = {}


class _Memo:
    """The steps between shapes that have been worked out, up to a limit."""

    def __init__(self, k: int) -> None:
        self._k = k
        self.empty = _Shape((families.NO_HELP,) * k)
        self._shapes: dict[tuple[Family, ...], _Shape] = {}
        self._forget(self.empty)

    def work_out(self, shape: _Shape, slot: int, level: int) -> _Step | None:
        if shape is self.empty and level != self._k:
            return None
        self.remember(1, shape)
        needs = self._extended(shape, 1 << slot, level)
        if not needs[-1]:
            return None
        used = functools.reduce(or_, itertools.chain(*needs))
        if used & used + 1:  # Some slot has fallen out of use.
            needs = tuple([self._squeezed(family, used) for family in needs])
        after = self._shapes.get(needs)
        if after is None:
            self.remember(sum(map(len, needs)), shape)
            after = self._shapes[needs] = _Shape(needs)
        return after, self._picker(used)

    def _extended(self, shape: _Shape, point: int, level: int) -> tuple[Family, ...]:
        """The families of the last intervals, lowest level first, after one more request."""
        request = frozenset({point})
        if level:
            # A fresh lowest interval can take the request as its label, and asks nothing of others.
            return (request, *[families.NO_HELP] * (level - 1), *shape.needs[level:])
        needs = list(shape.needs)
        offer: Family | None = request
        for at in range(self._k):
            needs[at], offer = self._absorbed(needs[at], offer, self._k - at)
            if offer is None:
                break
        return tuple(needs)

    def _forget(self, current: _Shape) -> None:
        for shape in (self.empty, current, *self._shapes.values()):
            shape.steps.clear()
            shape.answers.clear()
        self._shapes.clear()
        self._remembered = 0
        # Single levels repeat far more often than whole shapes, so they are remembered too.
        self._absorbed = functools.cache(families.absorbed)
        self._squeezed = functools.cache(families.squeezed)
        self._picker = functools.cache(_picker)

    def remember(self, entries: int, current: _Shape) -> None:
        if self._remembered > _MEMO_LIMIT:
            self._forget(current)
        self._remembered += entries


class FeasibleLabels:
    """A growing service pattern, and the labels that keep it feasible.

    A label is the point on which a server stands for one interval of the pattern. `copy.copy` and
    `copy.deepcopy` are quick, and give a pattern that grows separately. An instance shares its memo
    with its copies alone, so no seat can learn from another's.

    Args:
        k: The number of servers.

    Raises:
        BadInput: `k` is not a whole number of at least 1.
    """

    def __init__(self, k: int) -> None:
        self._k = positive_integer("k", k)
        self._memo = _Memo(self._k)
        self._shape = self._memo.empty
        self._names: _Names = ()

    def __deepcopy__(self, memo: object) -> "FeasibleLabels":
        return copy.copy(self)

    @property
    def k(self) -> int:
        """The number of servers."""
        return self._k

    def push(self, point: int, level: int) -> None:
        """Add a round, or raise and change nothing.

        Args:
            point: The requested point.
            level: How many of the lightest servers move in this round.

        Raises:
            InfeasiblePattern: No labelling would serve every request.
            LimitExceeded: The pattern needs more help sets than the stated limit.
        """
        step = self._step(point, level)
        if step is None:
            raise InfeasiblePattern(self._objection(point, level))
        self._shape, still_needed = step
        self._names = still_needed((*self._names, point))

    def allows(self, point: int, level: int) -> bool:
        """Whether a round would keep the pattern feasible. Nothing changes.

        Args:
            point: The requested point.
            level: How many of the lightest servers would move.

        Returns:
            True if `push(point, level)` would succeed.

        Raises:
            LimitExceeded: As for `push`.
        """
        return self._step(point, level) is not None

    def candidates(self, level: int, heavier: Sequence[int] = ()) -> frozenset[int] | None:
        """The paper's Q: the labels open to the last interval of a level.

        Args:
            level: From 1, for the lightest server, to `k`.
            heavier: The labels of the last intervals at levels `level + 1` up to `k`.

        Returns:
            The points that some feasible labelling has there, or None for every point.

        Raises:
            BadInput: The level is out of range, or `heavier` has the wrong length.
        """
        if not 1 <= level <= self._k or len(heavier) != self._k - level:
            raise BadInput(
                f"candidates takes a level from 1 to {self._k} and one label for each level above "
                f"it; got level {short_repr(level)} and {len(heavier)} labels"
            )
        names = self._names
        above = tuple([1 << names.index(label) if label in names else 0 for label in heavier])
        try:
            slots = self._shape.answers[above]
        except KeyError:
            self._memo.remember(1, self._shape)
            slots = self._shape.answers[above] = _open_slots(self._shape.needs, above)
        return None if slots is None else frozenset([names[slot] for slot in slots])

    def _step(self, point: int, level: int) -> _Step | None:
        if type(level) is not int:
            if isinstance(level, bool) or not isinstance(level, numbers.Integral):
                return None
            level = int(level)
        if not 0 <= level <= self._k:
            return None
        names = self._names
        slot = names.index(point) if point in names else len(names)
        key = slot * (self._k + 1) + level
        try:
            return self._shape.steps[key]
        except KeyError:
            step = self._shape.steps[key] = self._memo.work_out(self._shape, slot, level)
            return step

    def _objection(self, point: int, level: int) -> str:
        if isinstance(level, bool) or not isinstance(level, numbers.Integral):
            return f"a level must be an integer, not {short_repr(level)}"
        if not 0 <= level <= self._k:
            return f"level {short_repr(level)} is outside 0..{self._k}"
        if self._shape is self._memo.empty:
            return f"the first level must be k = {self._k}, not {level}"
        return (
            f"level 0 is infeasible: no labelling serves point {short_repr(point)} without a move"
        )


def pattern_state(labels: FeasibleLabels) -> tuple[frozenset[frozenset[int]], ...]:
    """Each level's help sets. Patterns that have the same ones allow the same futures."""
    if labels._shape is labels._memo.empty:
        return ()
    names = labels._names
    return tuple(
        frozenset(
            frozenset(name for slot, name in enumerate(names) if mask >> slot & 1)
            for mask in family
        )
        for family in labels._shape.needs
    )


def _picker(used: int) -> Callable[[_Names], _Names]:
    kept = [slot for slot in range(used.bit_length()) if used >> slot & 1]
    # Given one index, itemgetter would return a bare item; a slice keeps it a tuple.
    return itemgetter(*kept) if len(kept) > 1 else itemgetter(slice(kept[0], kept[0] + 1))


def _open_slots(needs: tuple[Family, ...], above: tuple[int, ...]) -> tuple[int, ...] | None:
    held = 0
    for family, label in zip(reversed(needs), reversed(above), strict=False):
        held |= label
        if not families.has_set_within(family, held):
            return ()
    missing = {mask & ~held for mask in needs[-len(above) - 1]}
    if 0 in missing:
        return None
    return tuple(mask.bit_length() - 1 for mask in missing if mask.bit_count() == 1)
