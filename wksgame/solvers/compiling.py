"""Kernels: plain Python functions on arrays, which numba compiles when the work repays it."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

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


def interpreted(kernel: Callable[..., None]) -> Callable[..., None]:
    """`kernel` on lists, which is quicker for small work and holds numbers of any size.

    What it writes to its first argument is copied back.
    """

    def run(result: NDArray[np.integer], *arguments: object) -> None:
        written = result.tolist()
        kernel(written, *[a.tolist() if isinstance(a, np.ndarray) else a for a in arguments])
        result[:] = written

    return run
