"""Operations on families of help sets, from which `FeasibleLabels` finds feasible labels.

An *interval* is a stretch of rounds in which one server stands still, on a point called its
*label*. Its *children* are the next lighter server's intervals within it. A *help set* of an
interval is a set of points such that all the interval's requests can be served if its own server
and the heavier ones stand on those points. A set of points is stored as a bit mask, and an
interval's *family* holds its minimal help sets.
"""

from collections.abc import Iterable, Iterator
from itertools import filterfalse, groupby
from typing import TypeAlias

from ..errors import LimitExceeded

Family: TypeAlias = frozenset[int]

MAX_FAMILY = 4_000  # Families can grow doubly exponentially in k.
NO_HELP: Family = frozenset({0})  # Only the empty set: the interval needs no point at all.


def single_bits(mask: int) -> Iterator[int]:
    """The one-bit masks that make up `mask`."""
    while mask:
        lowest = mask & -mask
        yield lowest
        mask ^= lowest


def has_set_within(family: Iterable[int], mask: int) -> bool:
    return any(not help_set & ~mask for help_set in family)


class _InvertedIndex:
    """An inverted index of a family: for each point, a bit mask of the sets that contain it.

    A query about the whole family then takes a step for each point, not for each set.
    """

    def __init__(self, sets: Iterable[int] = ()) -> None:
        self._sets: dict[int, int] = {}
        self._sets_containing: dict[int, int] = {}
        self._all_sets = 0
        self.add(sets)

    def add(self, sets: Iterable[int]) -> None:
        containing = self._sets_containing
        for mask in sets:
            set_bit = self._all_sets + 1
            self._all_sets |= set_bit
            self._sets[set_bit] = mask
            for point in single_bits(mask):
                containing[point] = containing.get(point, 0) | set_bit

    def has_set_within(self, mask: int) -> bool:
        not_within = 0
        for point, containing in self._sets_containing.items():
            if not point & mask:
                not_within |= containing
        return not_within != self._all_sets

    def completions(self, mask: int, room: int) -> list[int]:
        """Supersets of `mask` that add at most `room` points and contain a set of the family.

        Every minimal such superset is returned, and some others may be.
        """
        outside = [entry for entry in self._sets_containing.items() if not entry[0] & mask]
        once = twice = 0  # The sets with at least one, and at least two, points outside `mask`.
        for _, containing in outside:
            twice |= once & containing
            once |= containing
        if once != self._all_sets:
            return [mask]
        found = []
        undecided = twice
        for point, containing in outside if room else ():
            if containing & ~twice:  # This point alone completes a set, so skip larger additions.
                found.append(mask | point)
                undecided &= ~containing
        for set_bit in single_bits(undecided if room > 1 else 0):
            if (self._sets[set_bit] & ~mask).bit_count() <= room:
                found.append(mask | self._sets[set_bit])
        return found


def minimal(masks: set[int]) -> Family:
    """The sets that contain no other of `masks`. Raises `LimitExceeded` if there are too many."""
    if len(masks) < 2:
        return frozenset(masks)
    kept: list[int] = []
    last_kept: list[int] = []
    smaller = _InvertedIndex()
    # Sets of equal size can't contain one another.
    for _, same_size in groupby(sorted(masks, key=int.bit_count), int.bit_count):
        smaller.add(last_kept)
        last_kept = list(filterfalse(smaller.has_set_within, same_size))
        kept += last_kept
        if len(kept) > MAX_FAMILY:
            raise LimitExceeded(
                f"the feasible labels of this pattern need more than {MAX_FAMILY:,} help sets "
                "at one level, which is the harness's limit; use fewer servers"
            )
    return frozenset(kept)


def needed_from_heavier(family: Family) -> Family:
    """What an interval needs from heavier servers: each help set less any one point, its label."""
    if 0 in family:
        return NO_HELP
    return minimal({mask ^ point for mask in family for point in single_bits(mask)})


def joined(first: Family, second: Family, largest: int) -> Family:
    """The minimal sets of at most `largest` points that contain a set of each family."""
    if len(second) == 1:  # By far the commonest case, and it needs no index.
        [other] = second
        unions = {both for mask in first if (both := mask | other).bit_count() <= largest}
    else:
        complete = _InvertedIndex(second).completions
        unions = {both for mask in first for both in complete(mask, largest - mask.bit_count())}
    return first if unions == first else minimal(unions)


def with_child_needs(family: Family, needs: Family, largest: int) -> tuple[Family, Family | None]:
    """Update an interval's family with what its last child needs from heavier servers.

    Returns the new family, and what the interval in turn needs from heavier servers, or None if the
    family is unchanged. A child's needs only grow, so its earlier needs never have to be undone.
    """
    updated = joined(family, needs, largest)
    return (family, None) if updated == family else (updated, needed_from_heavier(updated))


def compacted(family: Family, used: int) -> Family:
    """The same sets, with the points in the mask `used` renumbered 0, 1, ... in the same order."""
    for slot in reversed(range(used.bit_length())):
        if not used >> slot & 1:
            below = (1 << slot) - 1
            family = frozenset([mask & below | mask >> 1 & ~below for mask in family])
    return family
