"""Limits on an agent's thinking time, and a clock like a chess clock that enforces them."""

import math
import numbers
from typing import Any

import attrs

from ..errors import BadInput
from ..text import short_repr
from .messages import AgentFault

DEFAULT_MOVE_SECONDS = 10.0  # Seconds, like every time in this module.
DEFAULT_STARTUP_SECONDS = 20.0


def check_seconds(name: str, value: object, *, zero: bool = False) -> None:
    """Raise unless `value` is a positive and practically finite number, or 0 if `zero` is set."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and (0 < value < 1e12 or (zero and value == 0))):  # type: ignore[operator]
        raise BadInput(f"{name} must be a positive number of seconds, not {short_repr(value)}")


def _validate_seconds(_: object, field: "attrs.Attribute[Any]", value: object) -> None:
    if value is not None:
        check_seconds(f"the clock's {field.name}", value, zero=field.name == "increment")


@attrs.frozen
class TimeControl:
    """Time limits. `bank` is for all moves together, and gains `increment` after each move."""

    move: float | None = attrs.field(default=None, validator=_validate_seconds)
    bank: float | None = attrs.field(default=None, validator=_validate_seconds)
    increment: float = attrs.field(default=0.0, validator=_validate_seconds)
    startup: float = attrs.field(default=DEFAULT_STARTUP_SECONDS, validator=_validate_seconds)

    def __attrs_post_init__(self) -> None:
        if self.increment and self.bank is None:
            raise BadInput("an increment is added to a bank, so give a bank too")

    @property
    def longest_move(self) -> float:
        return self.move or (math.inf if self.bank else DEFAULT_MOVE_SECONDS)


class Clock:
    """One agent's time, used and left. The caller measures each step: start-up work or a move."""

    def __init__(self, control: TimeControl) -> None:
        self._control = control
        self._move_limit = control.longest_move
        self._bank = control.bank or math.inf
        self.starting = True  # The caller clears this once the agent is ready to play.
        self.startup = 0.0
        self.thinking = 0.0

    def allowance(self) -> float:
        """The seconds that the next step may take."""
        if self.starting:
            return self._control.startup - self.startup
        return self._move_limit if self._move_limit < self._bank else self._bank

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
        """Charge time that was measured late. If the bank runs out, the next move times out."""
        if self.starting:
            self.startup += seconds
        else:
            self.thinking += seconds
            self._bank = max(self._bank - seconds, 0.0)

    def overrun(self, seconds: float) -> AgentFault:
        """Charge a step that ran out of time, and return the fault for the caller to raise."""
        if self.starting:
            self.startup += seconds
            limit = self._control.startup
            return AgentFault("timeout", f"not ready within the start-up time of {limit:g} s")
        self.thinking += seconds
        if (limit := self._move_limit) <= self._bank:
            return AgentFault("timeout", f"no answer within the move time of {limit:g} s")
        return AgentFault("timeout", f"no answer within the {self._bank:.3g} s left in its bank")
