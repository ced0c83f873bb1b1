from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def unwrap_exception_groups() -> Iterator[None]:
    """Callers expect to catch Ctrl-C, or else the first error, as itself and not in a group."""
    try:
        yield
    except BaseExceptionGroup as group:
        error: BaseException = group.subgroup(KeyboardInterrupt) or group
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        raise error from error.__cause__
