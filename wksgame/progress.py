"""How long work reports on itself."""

from collections.abc import Callable
from typing import TypeAlias

# Hears the name of a stage, the work done in it, and its total if that is known.
StageProgress: TypeAlias = Callable[[str, int, int | None], None]


def no_progress(stage: str, done: int, total: int | None) -> None:
    """Progress that nobody is watching."""
