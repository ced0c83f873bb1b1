"""The callback through which a long job reports its progress."""

from collections.abc import Callable
from typing import TypeAlias

# Called with the name of a stage, the work done in it, and its total if that is known.
StageProgress: TypeAlias = Callable[[str, int, int | None], None]


def no_progress(stage: str, done: int, total: int | None) -> None:
    """The callback to use when nobody is watching."""
