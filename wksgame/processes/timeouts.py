"""Waiting for a while that a pause of the harness doesn't use up."""

import math
from collections.abc import Awaitable, Callable
from typing import TypeVar

import trio

_T = TypeVar("_T")
_SLICE = 0.25


async def wait_with_timeout(seconds: float, wait: Callable[[], Awaitable[_T]]) -> _T:
    """What `wait` gives, or `trio.TooSlowError`. It is cancelled and called again many times.

    The time is counted in slices, so Ctrl-Z or a scheduler's pause costs one, however long it is.
    """
    if math.isinf(seconds):
        return await wait()
    for _ in range(math.ceil(seconds / _SLICE)):
        with trio.move_on_after(_SLICE):
            return await wait()
    raise trio.TooSlowError
