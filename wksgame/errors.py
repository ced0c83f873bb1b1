"""The exceptions that wksgame raises for a user's mistakes."""

import contextlib
import difflib
import traceback
from collections.abc import Iterable, Iterator

from .text import encodable, printable, short_repr


class BadInput(ValueError):
    """What was asked for can't be done as given. The message names the cause in one line."""

    seat: str | None = None  # If an agent refused to play a match, the role of that agent.

    def __str__(self) -> str:
        return encodable(super().__str__())  # It may name a file, and it may be stored.


class LimitExceeded(BadInput):
    """The job exceeds one of wksgame's documented limits. No agent forfeits because of this."""


class IllegalAnswer(BadInput):
    """An answer given to a `Game` breaks a rule. The game's state is unchanged."""


class InfeasiblePattern(ValueError):
    """The servers can't serve every request by moving only when the given levels let them."""


def unknown(what: str, name: str, known: Iterable[str]) -> BadInput:
    """The error for a `name` that isn't among `known`. It suggests the closest known name."""
    choices = sorted(known)
    by_lower_case = {choice.lower(): choice for choice in choices}
    if nearest := difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.5):
        hint = f"did you mean {by_lower_case[nearest[0]]!r}?"
    else:
        hint = f"choose from {', '.join(choices)}" if choices else "there are none"
    return BadInput(f"unknown {what} {short_repr(name)}; {hint}")


@contextlib.contextmanager
def os_error_as_bad_input(failure: str) -> Iterator[None]:
    """Report an `OSError` as `failure`, such as `can't read a.py`, with the system's reason."""
    try:
        yield
    except OSError as error:
        raise BadInput(f"{failure}: {error.strerror}") from None


def error_text(error: Exception) -> str:
    """An unexpected exception as one short line, such as `TypeError: cannot pickle a generator`."""
    summary = traceback.TracebackException(type(error), error, None).format_exception_only()
    return printable(next(summary).strip().partition("\n")[0][:200])


@contextlib.contextmanager
def unwrap_exception_groups() -> Iterator[None]:
    """Callers expect to catch Ctrl-C, or else the first error, as itself and not in a group."""
    try:
        yield
    except BaseExceptionGroup as group:
        error: BaseException = group.subgroup(KeyboardInterrupt) or group
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        raise error from error.__cause__
