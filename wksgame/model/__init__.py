"""Pure mathematics: rules, exact numbers, feasible labels, confidence intervals and bounds."""
