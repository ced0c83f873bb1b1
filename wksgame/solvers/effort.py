"""Effort, counted from the size of the work and never by a clock, so that results repeat."""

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
    """An allowance of seconds on a typical core."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._seconds, self._spent = seconds, 0.0

    @property
    def spent(self) -> float:
        """The seconds that have been accounted for."""
        return self._spent

    def spend(self, seconds: float) -> None:
        """Account for work that is about to be done, or raise `OutOfEffort`."""
        self.expect(seconds)
        self._spent += seconds

    def expect(self, seconds: float) -> None:
        """Raise `OutOfEffort` now if work that is still to come won't fit."""
        if self._spent + seconds > self._seconds:
            raise OutOfEffort(f"this needs more than an effort of {self._seconds:g} s")
