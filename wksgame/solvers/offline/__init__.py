"""The offline optimum."""

from .bracket import DEFAULT_EFFORT, Optimum, Progress, optimum
from .pattern import pattern_optimum

__all__ = ["DEFAULT_EFFORT", "Optimum", "Progress", "optimum", "pattern_optimum"]
