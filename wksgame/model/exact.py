"""Exact numbers: whole ones are ints and the rest are fractions, in memory and in JSON."""

import json
import math
import sys
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

Exact: TypeAlias = int | Fraction


def simplest(value: Exact) -> Exact:
    return value.numerator if value.denominator == 1 else value


def scaled_to_whole(values: Sequence[Exact]) -> tuple[list[int], Fraction]:
    """The smallest whole numbers in the proportions of `values`, and the size of their unit."""
    unit = Fraction(
        math.gcd(*(value.numerator for value in values)),
        math.lcm(*(value.denominator for value in values)),
    )
    return [int(value / unit) for value in values], unit


def quotient(above: Exact, below: Exact) -> float:
    """`above / below` as a float that stays finite, however far apart the two are."""
    return float(min(Fraction(above, below), Fraction(sys.float_info.max)))


def fraction_text(value: Fraction) -> str:
    """A ratio for a person: `47/11 = 4.2727`, or `5`."""
    if value.denominator == 1:
        return str(value)
    return f"{value} = {quotient(value, 1):.4f}"


def decimal_text(value: Exact) -> str:
    """Every digit of a number whose decimal expansion ends."""
    if value.denominator == 1:
        return str(value.numerator)
    places = value.denominator.bit_length()
    whole, rest = divmod(abs(Fraction(value)), 1)
    sign = "-" if value < 0 else ""
    decimals = str(int(rest * 10**places)).zfill(places).rstrip("0")
    return f"{sign}{whole}.{decimals}"


def to_json(value: object) -> str:
    """One line of JSON in which fractions keep every digit, which `json.dumps` can't do."""
    if isinstance(value, Fraction):
        return decimal_text(value)
    if isinstance(value, Mapping):
        fields = (f"{json.dumps(str(key))}: {to_json(item)}" for key, item in value.items())
        return "{" + ", ".join(fields) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(to_json, value)) + "]"
    return json.dumps(value, allow_nan=False)


def from_json(text: str | bytes) -> Any:
    """The inverse of `to_json`: plain decimals come back as fractions."""
    return json.loads(
        text,
        parse_float=lambda digits: float(digits) if "e" in digits.lower() else Fraction(digits),
    )
