"""Pure solvers: the offline optimum."""
