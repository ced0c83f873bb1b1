"""Exact numbers (an int if whole, otherwise a Fraction), and their text and JSON forms."""

import contextlib
import json
import math
import sys
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import groupby
from typing import Any, TypeAlias

Exact: TypeAlias = int | Fraction


def int_if_whole(value: Exact) -> Exact:
    return value.numerator if value.denominator == 1 else value


def scaled_to_whole(values: Sequence[Exact]) -> tuple[list[int], Fraction]:
    """The smallest whole numbers in the proportions of `values`, and what 1 stands for."""
    runs = [(value, len(list(run))) for value, run in groupby(values)]
    numerator = math.gcd(*(value.numerator for value, _ in runs))
    unit = Fraction(numerator, math.lcm(*(value.denominator for value, _ in runs)))
    whole: list[int] = []
    for value, count in runs:
        whole += [int(value / unit)] * count
    return whole, unit


def quotient(dividend: Exact, divisor: Exact) -> float:
    """The quotient as a float, capped at the largest float so that it never overflows."""
    return float(min(Fraction(dividend, divisor), Fraction(sys.float_info.max)))


def fraction_text(value: Fraction) -> str:
    """A ratio as text for people, such as `47/11 = 4.2727` or `5`."""
    if value.denominator == 1:
        return str(value)
    return f"{value} = {quotient(value, 1):.4f}"


def decimal_text(value: Exact) -> str:
    """The number in decimal with every digit. Its decimal expansion must be finite."""
    if value.denominator == 1:
        return str(value.numerator)
    places = value.denominator.bit_length()  # A denominator 2^a * 5^b needs max(a, b) places.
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
        with contextlib.suppress(TypeError):  # This is much quicker, but fails on a fraction.
            return json.dumps(value, allow_nan=False)
        return "[" + ", ".join(map(to_json, value)) + "]"
    return json.dumps(value, allow_nan=False)


def from_json(text: str | bytes) -> Any:
    """The inverse of `to_json`: plain decimals come back as fractions."""
    return json.loads(text, parse_float=lambda s: float(s) if "e" in s.lower() else Fraction(s))
