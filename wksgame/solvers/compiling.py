"""Kernels: plain Python functions on arrays, which numba compiles when the work repays it."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def compiled(kernel: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """`kernel` as machine code. Importing numba takes half a second, so call this late."""
    return cast("Callable[_Arguments, _Result]", _compile(kernel))


@functools.cache
def _compile(kernel: Callable[..., object]) -> object:
    import numba

    try:
        return numba.njit(kernel, cache=True)
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return numba.njit(kernel)
