"""Pure mathematics: rules, patterns, feasible labels and proven bounds."""
