"""The offline optimum: the least cost of serving requests that are all known in advance."""

from .bracket import DEFAULT_EFFORT, Optimum, optimum
from .pattern import pattern_optimum

__all__ = ["DEFAULT_EFFORT", "Optimum", "optimum", "pattern_optimum"]
