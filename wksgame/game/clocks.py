"""Time controls, and the account of one seat's thinking."""

import math
import numbers
from typing import Any

import attrs

from ..errors import BadInput
from ..text import short_repr
from .messages import AgentFault

DEFAULT_MOVE = 10.0
DEFAULT_STARTUP = 20.0


def check_seconds(name: str, value: object, *, zero: bool = False) -> None:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and (0 < value < 1e12 or (zero and value == 0))):  # type: ignore[operator]
        raise BadInput(f"{name} must be a positive number of seconds, not {short_repr(value)}")


def _seconds(_: object, field: "attrs.Attribute[Any]", value: object) -> None:
    if value is not None:
        check_seconds(f"the clock's {field.name}", value, zero=field.name == "increment")


@attrs.frozen
class TimeControl:
    """Seconds for a move, in the bank, added to the bank after each move, and for start-up."""

    move: float | None = attrs.field(default=None, validator=_seconds)
    bank: float | None = attrs.field(default=None, validator=_seconds)
    increment: float = attrs.field(default=0.0, validator=_seconds)
    startup: float = attrs.field(default=DEFAULT_STARTUP, validator=_seconds)

    def __attrs_post_init__(self) -> None:
        if self.increment and self.bank is None:
            raise BadInput("an increment is added to a bank, so give a bank too")

    @property
    def longest_move(self) -> float:
        return self.move or (math.inf if self.bank else DEFAULT_MOVE)


class Clock:
    """One seat's account. It reads no time itself: the host says what was spent."""

    def __init__(self, control: TimeControl) -> None:
        self._control = control
        self._move = control.longest_move
        self._bank = control.bank or math.inf
        self.starting = True
        self.startup = 0.0
        self.thinking = 0.0

    def allowance(self) -> float:
        """The seconds that the next step may take."""
        if self.starting:
            return self._control.startup - self.startup
        return self._move if self._move < self._bank else self._bank

    def charge(self, seconds: float, moves: int = 1) -> None:
        """Charge a step, or several moves that together are within the allowance of one."""
        if seconds > self.allowance():
            raise self.overrun(seconds)
        if self.starting:
            self.startup += seconds
        else:
            self.thinking += seconds
            self._bank += moves * self._control.increment - seconds

    def charge_earlier_moves(self, seconds: float) -> None:
        """Charge time that came to light later. If it empties the bank, the next move is late."""
        if self.starting:
            self.startup += seconds
        else:
            self.thinking += seconds
            self._bank = max(self._bank - seconds, 0.0)

    def overrun(self, seconds: float) -> AgentFault:
        """Charge a step that ran out of time, and word the fault."""
        if self.starting:
            self.startup += seconds
            return AgentFault(
                "timeout", f"not ready within the start-up time of {self._control.startup:g} s"
            )
        self.thinking += seconds
        if self._move <= self._bank:
            return AgentFault("timeout", f"no answer within the move time of {self._move:g} s")
        return AgentFault("timeout", f"no answer within the {self._bank:.3g} s left in its bank")
