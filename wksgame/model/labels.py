"""Which labels the last intervals of a service pattern can take, without enumerating labellings.

A round at level `l` starts a new *interval* for each of the `l` lightest servers. A server stands
on one point, the *label*, for a whole interval. Each level's last interval is summarised by its
*help sets*: the minimal sets of points on which its server and the heavier ones could stand so that
all its requests can be served. Help sets are bit masks over small numbers called *slots*.
"""

import copy
import functools
import itertools
import numbers
from collections.abc import Callable, Sequence
from operator import itemgetter, or_
from typing import TypeAlias

from ..errors import BadInput, InfeasiblePattern, LimitExceeded
from ..text import short_repr
from . import help_set_families as families
from .help_set_families import Family
from .rules import positive_integer

# Labelling every server takes a call for each, with a list of all the heavier ones: quadratic time.
MAX_LABELLED_SERVERS = 10_000
_MEMO_LIMIT = 200_000  # The most help sets, transitions and candidate sets in one memo.

_HelpSets: TypeAlias = tuple[Family, ...]  # For each level, lowest first.
_Points: TypeAlias = tuple[int, ...]  # The real point in each slot.
# The shape after a round, and a function that drops the points which that shape has no slot for.
_Transition: TypeAlias = tuple["_Shape", Callable[[_Points], _Points]]


class _Shape:
    """Each level's help sets, with the points replaced by slots 0, 1, ... in order of arrival.

    Patterns that differ only by a renaming of the points share a shape, so cached transitions
    between shapes are reused as often among a billion points as among five.
    """

    __slots__ = ("candidates", "constrained", "help_sets", "transitions")

    def __init__(self, help_sets: _HelpSets) -> None:
        self.help_sets = help_sets
        self.constrained: int | None = None  # The highest level that needs help, once it is known.
        self.transitions: dict[int, _Transition | None] = {}  # None for an infeasible round.
        self.candidates: dict[tuple[int, ...], tuple[int, ...] | None] = {}


class _Memo:
    """A cache of shapes and the transitions between them, which is emptied when it is full."""

    def __init__(self, k: int) -> None:
        self._k = k
        self.empty = _Shape((families.NO_HELP,) * k)
        self._shapes: dict[_HelpSets, _Shape] = {}
        self._clear(self.empty)

    def compute_transition(self, shape: _Shape, slot: int, level: int) -> _Transition | None:
        """The transition for a request to `slot` at `level`, or None if that is infeasible."""
        if shape is self.empty and level != self._k:
            return None
        self.reserve(1, shape)
        help_sets = self._extended(shape, 1 << slot, level)
        if not help_sets[-1]:
            return None
        used = functools.reduce(or_, itertools.chain(*help_sets))
        if used & used + 1:  # The mask has a gap, so some slot is no longer in any help set.
            help_sets = tuple([self._compacted(family, used) for family in help_sets])
        after = self._shapes.get(help_sets)
        if after is None:
            self.reserve(sum(map(len, help_sets)), shape)
            after = self._shapes[help_sets] = _Shape(help_sets)
        return after, self._selector(used)

    def _extended(self, shape: _Shape, point: int, level: int) -> _HelpSets:
        """The help sets of the last intervals, lowest level first, after one more request."""
        request = frozenset({point})
        if level:
            # The lightest server's new interval can take the request as its label, so the other new
            # intervals need no help and the older ones are unchanged.
            return (request, *[families.NO_HELP] * (level - 1), *shape.help_sets[level:])
        help_sets = list(shape.help_sets)
        needs: Family | None = request  # What the next lighter interval needs from this one.
        for at in range(self._k):
            help_sets[at], needs = self._with_child_needs(help_sets[at], needs, self._k - at)
            if needs is None:
                break
        return tuple(help_sets)

    def _clear(self, current: _Shape) -> None:
        for shape in (self.empty, current, *self._shapes.values()):
            shape.transitions.clear()
            shape.candidates.clear()
        self._shapes.clear()
        self._entries = 0
        # One level's help sets recur far more often than whole shapes, so cache those steps too.
        self._with_child_needs = functools.cache(families.with_child_needs)
        self._compacted = functools.cache(families.compacted)
        self._selector = functools.cache(_selector)

    def reserve(self, entries: int, current: _Shape) -> None:
        """Count entries that are about to be added, after emptying the cache if it is full."""
        if self._entries > _MEMO_LIMIT:
            self._clear(current)
        self._entries += entries


class FeasibleLabels:
    """A growing service pattern, and the labels that keep it feasible.

    A label is the point on which a server stands for one interval of the pattern. `copy.copy` and
    `copy.deepcopy` are quick, and give a pattern that grows separately. An instance shares its
    cache only with its copies, so the cache can't leak anything from one agent to another.

    Args:
        k: The number of servers.

    Raises:
        BadInput: `k` is not a whole number of at least 1.
    """

    def __init__(self, k: int) -> None:
        self._k = positive_integer("k", k)
        self._memo = _Memo(self._k)
        self._shape = self._memo.empty
        self._points: _Points = ()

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
            LimitExceeded: Tracking the pattern needs more than 4,000 help sets at one level.
        """
        transition = self._transition(point, level)
        if transition is None:
            raise InfeasiblePattern(self._why_infeasible(point, level))
        self._shape, drop_unused = transition
        self._points = drop_unused((*self._points, point))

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
        return self._transition(point, level) is not None

    def candidates(self, level: int, heavier: Sequence[int] = ()) -> frozenset[int] | None:
        """The labels that the last interval of a level can still take (the paper's Q).

        Args:
            level: From 1, for the lightest server, to `k`.
            heavier: The labels of the last intervals at levels `level + 1` up to `k`.

        Returns:
            The points that complete a feasible labelling with `heavier`, or None if all do.

        Raises:
            BadInput: The level is out of range, or `heavier` has the wrong length.
            LimitExceeded: There are more than 10,000 servers.
        """
        if self._k > MAX_LABELLED_SERVERS:
            raise LimitExceeded(
                f"choosing feasible labels has a limit of {MAX_LABELLED_SERVERS:,} servers, and "
                f"there are {self._k:,}; use fewer servers"
            )
        if not 1 <= level <= self._k or len(heavier) != self._k - level:
            raise BadInput(
                f"candidates takes a level from 1 to {self._k} and one label for each level above "
                f"it; got level {short_repr(level)} and {len(heavier)} labels"
            )
        shape, points = self._shape, self._points
        if shape.constrained is None:
            shape.constrained = _highest_level_needing_help(shape.help_sets)
        if level > shape.constrained:
            return None
        masks = tuple([1 << points.index(label) if label in points else 0 for label in heavier])
        try:
            slots = self._shape.candidates[masks]
        except KeyError:
            self._memo.reserve(1, self._shape)
            slots = self._shape.candidates[masks] = _candidate_slots(self._shape.help_sets, masks)
        return None if slots is None else frozenset([points[slot] for slot in slots])

    def _transition(self, point: int, level: int) -> _Transition | None:
        if type(level) is not int:
            if isinstance(level, bool) or not isinstance(level, numbers.Integral):
                return None
            level = int(level)
        if not 0 <= level <= self._k:
            return None
        points = self._points
        slot = points.index(point) if point in points else len(points)
        key = slot * (self._k + 1) + level
        try:
            return self._shape.transitions[key]
        except KeyError:
            transition = self._memo.compute_transition(self._shape, slot, level)
            self._shape.transitions[key] = transition
            return transition

    def _why_infeasible(self, point: int, level: int) -> str:
        if isinstance(level, bool) or not isinstance(level, numbers.Integral):
            return f"a level must be an integer, not {short_repr(level)}"
        if not 0 <= level <= self._k:
            return f"level {short_repr(level)} is outside 0..{self._k}"
        if self._shape is self._memo.empty:
            return f"the first level must be k = {self._k}, not {level}"
        reason = f"no labelling serves point {short_repr(point)} without a move"
        return f"level 0 is infeasible: {reason}"


def pattern_state(labels: FeasibleLabels) -> tuple[frozenset[frozenset[int]], ...]:
    """Each level's help sets, as real points. Patterns with equal states allow the same rounds."""
    if labels._shape is labels._memo.empty:
        return ()
    points = labels._points
    return tuple(
        frozenset(frozenset(p for slot, p in enumerate(points) if m >> slot & 1) for m in family)
        for family in labels._shape.help_sets
    )


def _selector(used: int) -> Callable[[_Points], _Points]:
    """A function that keeps only the items of a tuple whose positions are in the mask `used`."""
    kept = [slot for slot in range(used.bit_length()) if used >> slot & 1]
    # Given one index, itemgetter would return a bare item; a slice keeps it a tuple.
    return itemgetter(*kept) if len(kept) > 1 else itemgetter(slice(kept[0], kept[0] + 1))


def _highest_level_needing_help(help_sets: _HelpSets) -> int:
    """Above this level any label will do. Most levels are above it if there are many servers."""
    levels = range(len(help_sets), 0, -1)
    return next((level for level in levels if help_sets[level - 1] != families.NO_HELP), 0)


def _candidate_slots(help_sets: _HelpSets, heavier: tuple[int, ...]) -> tuple[int, ...] | None:
    """The slots that a level can take as its label, or None if every point will do.

    `heavier` has each heavier label as a one-bit mask, or as 0 if that point is in no help set.
    """
    occupied = 0
    for family, label in zip(reversed(help_sets), reversed(heavier), strict=False):
        occupied |= label
        if not families.has_set_within(family, occupied):
            return ()
    missing = {mask & ~occupied for mask in help_sets[-len(heavier) - 1]}
    if 0 in missing:
        return None
    return tuple(mask.bit_length() - 1 for mask in missing if mask.bit_count() == 1)
