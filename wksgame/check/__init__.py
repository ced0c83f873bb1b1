"""Whether an agent plays by the rules."""
