"""Effort: a limit on work, stated in seconds.

It is counted from the size of the work rather than by a clock, so that the same options give the
same result on a fast machine and on a busy one.
"""

import math
import numbers

from ..errors import BadInput, LimitExceeded
from ..text import short_repr

_GRACE = 0.2  # The share of the effort by which measured time may run ahead of the count.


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
    """An allowance of `seconds` on a typical core, of which `spent` have been used.

    The size of the work says little about an agent that is far slower than most. So an attack also
    reports the time that agents really take, and `was_timed` tells whether that came to count.
    """

    def __init__(self, seconds: float = math.inf) -> None:
        self.seconds, self.counted, self._measured = seconds, 0.0, 0.0
        self.was_timed = False

    @property
    def spent(self) -> float:
        by_clock = self._measured - _GRACE * self.seconds if self._measured else 0
        self.was_timed |= by_clock > self.counted
        return max(self.counted, by_clock)

    @property
    def share_spent(self) -> float:
        return self.spent / self.seconds

    def count(self, seconds: float, measured: float = 0.0) -> None:
        """Account for work that is done, and for the time that agents were `measured` to take."""
        self.counted += seconds
        self._measured += measured

    def spend(self, seconds: float) -> None:
        """Account for work that is about to be done, or raise `OutOfEffort`."""
        self.expect(seconds)
        self.count(seconds)

    def expect(self, seconds: float) -> None:
        """Raise `OutOfEffort` now if work that is still to come won't fit."""
        if self.spent + seconds > self.seconds:
            raise OutOfEffort(f"this needs more than an effort of {self.seconds:g} s")
