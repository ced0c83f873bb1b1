"""This is apart from `support`, or each process that unpickles an agent would import pytest."""


class Plain:
    """A base for the small agents that tests define."""

    def __init__(self, rules, rng):
        self.rules, self.rng = rules, rng
