"""Checks of parameters and size limits that several agents share."""

from wksgame import BadInput, LimitExceeded


def check_range(name: str, value: float, low: float, high: float, *, whole: bool = False) -> None:
    if not low <= value <= high or (whole and not isinstance(value, int)):
        kind = "a whole number " if whole else ""
        raise BadInput(f"{name} must be {kind}from {low:,} to {high:,}, not {value}")


def check_servers(agent: str, k: int, most: int) -> None:
    if k > most:
        raise LimitExceeded(f"{agent} has a limit of {most} servers, and there are {k:,}")
