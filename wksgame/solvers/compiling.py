"""Ways to run a kernel, which is a plain Python function on arrays that numba can compile."""

import contextlib
import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def compiled(kernel: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """`kernel` as machine code. Importing numba takes half a second, so call this when needed."""
    return cast("Callable[_Arguments, _Result]", _compile(kernel))


@functools.cache
def _compile(kernel: Callable[..., object]) -> object:
    import numba

    from .kernel_cache import KernelCache

    dispatcher = numba.njit(kernel)
    # If neither the package's folder nor the user's cache can be written, each run compiles anew.
    with contextlib.suppress(RuntimeError, OSError):
        dispatcher._cache = KernelCache(kernel)
    return dispatcher


def interpreted(kernel: Callable[..., None]) -> Callable[..., None]:
    """`kernel` run on Python lists, which is quicker for small inputs and never overflows.

    Only the kernel's writes to its first argument are copied back to the caller's array.
    """

    def run(result: NDArray[np.integer], *arguments: object) -> None:
        written = result.tolist()
        kernel(written, *[a.tolist() if isinstance(a, np.ndarray) else a for a in arguments])
        result[:] = written

    return run
