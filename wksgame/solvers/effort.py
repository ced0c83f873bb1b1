"""Effort: a limit on work, stated in seconds.

It is counted from the size of the work rather than by a clock, so that the same options give the
same result on a fast machine and on a busy one.
"""

import math
import numbers

from ..errors import BadInput, LimitExceeded
from ..text import short_repr


class OutOfEffort(LimitExceeded):
    """The work needs more effort than was allowed."""


def effort_seconds(given: object, default: float) -> float:
    """The user's effort as a number of seconds, which may be infinite."""
    if given is None:
        return default
    if isinstance(given, bool) or not isinstance(given, numbers.Real) or not float(given) >= 0:
        raise BadInput(f"effort must be a number of seconds, not {short_repr(given)}")
    return float(given)


class Effort:
    """An allowance of `seconds` on a typical core, of which `spent` have been used."""

    def __init__(self, seconds: float = math.inf, parent: "Effort | None" = None) -> None:
        self.seconds, self.spent, self._parent = seconds, 0.0, parent

    @property
    def left(self) -> float:
        return max(self.seconds - self.spent, 0.0)

    @property
    def overall_seconds(self) -> float:
        """The effort that the user gave, of which this may be a part."""
        return self._parent.overall_seconds if self._parent else self.seconds

    def part(self, seconds: float) -> "Effort":
        """An allowance for one step of the work. What that step spends counts here too."""
        return Effort(seconds, self)

    def share(self, share: float) -> "Effort":
        """A `part` that is this share of `seconds`, however much has been spent already."""
        return self.part(share * self.seconds)

    def count(self, seconds: float) -> None:
        """Account for work that has been done, whether or not it fitted."""
        self.spent += seconds
        if self._parent:
            self._parent.count(seconds)

    def spend(self, seconds: float) -> None:
        """Account for work that is about to be done, or raise `OutOfEffort`."""
        self.expect(seconds)
        self.count(seconds)

    def expect(self, seconds: float) -> None:
        """Raise `OutOfEffort` now if work that is still to come won't fit."""
        if self.spent + seconds > self.seconds:
            raise OutOfEffort(f"this needs more than an effort of {self.seconds:g} s")
