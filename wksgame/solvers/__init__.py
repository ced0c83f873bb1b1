"""Solvers for the offline optimum, and for worst cases on small boards."""
