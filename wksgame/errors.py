"""The errors that users meet."""

import difflib
from collections.abc import Iterable

from .text import short_repr


class BadInput(ValueError):
    """What was asked for can't be done as given. The message names the cause in one line."""

    seat: str | None = None  # The one that declined a match, if one did.


class LimitExceeded(BadInput):
    """The job is past a stated limit. That is nobody's forfeit."""


class IllegalAnswer(BadInput):
    """An answer given to a `Game` breaks a rule. The game is as it was."""


class InfeasiblePattern(ValueError):
    """No labelling of the service pattern serves every request."""


def unknown(what: str, name: str, known: Iterable[str]) -> BadInput:
    """The error for a name that isn't among `known`, with the nearest one that is."""
    choices = sorted(known)
    by_lower_case = {choice.lower(): choice for choice in choices}
    if nearest := difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.5):
        hint = f"did you mean {by_lower_case[nearest[0]]!r}?"
    else:
        hint = f"choose from {', '.join(choices)}" if choices else "there are none"
    return BadInput(f"unknown {what} {short_repr(name)}; {hint}")
