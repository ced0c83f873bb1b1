"""A timeout that doesn't run out while the harness is suspended."""

import math
from collections.abc import Awaitable, Callable
from typing import TypeVar

import trio

_T = TypeVar("_T")
_SLICE_SECONDS = 0.25


async def wait_with_timeout(seconds: float, wait: Callable[[], Awaitable[_T]]) -> _T:
    """Return the result of `wait()`, or raise `trio.TooSlowError`.

    Time is counted in short slices, so a suspension (Ctrl-Z, say) costs one slice however long it
    lasts. `wait` is cancelled after each slice and called again, so it must be safe to restart.
    """
    if math.isinf(seconds):
        return await wait()
    for _ in range(math.ceil(seconds / _SLICE_SECONDS)):
        with trio.move_on_after(_SLICE_SECONDS):
            return await wait()
    raise trio.TooSlowError
