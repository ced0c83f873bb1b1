"""Turning parsed JSON back into typed objects, for stored results and messages from processes."""

import functools
from fractions import Fraction
from typing import TYPE_CHECKING, TypeVar

from ..game.answers import as_statistics
from ..game.messages import Statistics
from ..model.exact import Exact
from ..model.rules import Request
from .history import History

if TYPE_CHECKING:
    import cattrs

_T = TypeVar("_T")


def structure(fields: object, kind: type[_T]) -> _T:
    """An instance of `kind` from JSON parsed with exact numbers. Unknown keys are ignored."""
    return _converter().structure(fields, kind)


@functools.cache
def _converter() -> "cattrs.Converter":
    import cattrs  # Imported late, because a simple match doesn't need it and starts faster.

    converter = cattrs.Converter(detailed_validation=False)
    hook_if = converter.register_structure_hook_func
    hook_if(lambda kind: kind in (Exact, Exact | None), _require_exact)
    hook_if(lambda kind: kind == Statistics, lambda values, _: as_statistics(values))
    hook_if(
        lambda kind: kind == int | Request,
        lambda item, _: Request(*item) if isinstance(item, list) else item,
    )
    hook_if(lambda kind: kind == int | str, lambda value, _: value)  # A value of a declared view.
    converter.register_structure_hook(Fraction, lambda text, _: Fraction(text))
    converter.register_structure_hook(History, lambda *_: None)  # A result's JSON has no rounds.
    return converter


def _require_exact(value: object, _: object) -> object:
    if value is not None and not isinstance(value, Exact):
        raise TypeError(f"expected an exact number, got {value!r}")
    return value
