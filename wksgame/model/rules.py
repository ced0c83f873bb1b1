"""The rules that every agent is told: the servers' weights and the number of points."""

import numbers
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from itertools import accumulate, groupby, islice
from typing import NamedTuple, TypeAlias, TypeVar

import attrs

from ..errors import BadInput, LimitExceeded
from ..text import short_repr
from .exact import Exact, decimal_text, int_if_whole

MAX_SERVERS = 1_000_000
MAX_POINTS = 10**18  # Points are stored and hashed as 64-bit integers.
MAX_WEIGHT_DIGITS = 2_000  # Python refuses to print integers of more than 4,300 digits.
_DIGIT_CEILING = 10**MAX_WEIGHT_DIGITS
_REPEATED = re.compile(r"(.+?)[xX]\s*([0-9]{1,30})\s*")

Moves: TypeAlias = Mapping[int, int]  # The point that each moving server goes to.
WeightsLike: TypeAlias = str | Iterable[int | float | str | Decimal | Fraction]
_Weight = TypeVar("_Weight", int, Exact)


class Request(NamedTuple):
    """A requested point, with the adversary's level if it reveals one."""

    point: int
    level: int | None = None


def parse_weights(given: WeightsLike) -> tuple[Exact, ...]:
    """Exact weights, lightest first, from numbers or from text such as `1,2.5,10x3`."""
    if isinstance(given, bytes | Mapping) or not isinstance(given, Iterable):
        raise BadInput(f"weights must be a list such as 1,10,100, not {short_repr(given)}")
    # An endless iterable is read only far enough to pass the limit.
    items = given.split(",") if isinstance(given, str) else list(islice(given, MAX_SERVERS + 1))
    runs: list[tuple[Exact, int]] = []  # A weight, and how many servers have it.
    servers = 0
    # A list such as `[2.5] * 1_000_000` repeats one object, which is parsed and sorted only once.
    # Items are grouped by identity, since grouping by equality would let True pass for 1.
    for _, group in groupby(items, key=id):
        copies = list(group)
        weight, count = _parse_item(copies[0])
        runs.append((weight, count * len(copies)))
        servers += count * len(copies)
        if servers > MAX_SERVERS:
            raise LimitExceeded(f"weights: the limit is {MAX_SERVERS:,} servers")
    if not runs:
        raise BadInput("weights: give at least one, as in 1,10,100")
    if servers == 1 and isinstance(items[0], str) and _REPEATED.fullmatch(items[0]):
        _warn_if_reversed(runs[0][0])
    weights: list[Exact] = []
    for weight, count in sorted(runs):
        weights += [weight] * count
    return tuple(weights)


def _parse_item(item: object) -> tuple[Exact, int]:
    """One item's weight and its number of servers. `10x3` is three servers of weight 10."""
    if not (repeated := isinstance(item, str) and _REPEATED.fullmatch(item)):
        return _parse_weight(item), 1
    if int(repeated[2]) == 0:
        raise BadInput(f"weights: {short_repr(item)} asks for no server")
    return _parse_weight(repeated[1]), int(repeated[2])


def _warn_if_reversed(weight: Exact) -> None:
    """Someone who gives only `8x1` probably means `1x8`."""
    if isinstance(weight, int) and weight > 1:
        meaning = f"the weights {weight}x1 are one server of weight {weight}"
        remedy = f"for {weight} servers of weight 1, write 1x{weight}"
        warnings.warn(f"{meaning}; {remedy}", stacklevel=1)


def weights_text(weights: Sequence[Exact]) -> str:
    """Weights in the form that `--weights` takes, such as `1,2.5,10x4`."""
    runs = [(decimal_text(weight), len(list(run))) for weight, run in groupby(weights)]
    return ",".join(f"{text}x{n}" if n > 3 else ",".join([text] * n) for text, n in runs)


def _parse_weight(given: object) -> Exact:
    value = _exact_or_none(given)
    if value is None or value <= 0:
        got = short_repr(given)
        raise BadInput(f"weights must be positive numbers, as in 1,2.5,100; got {got}")
    if value >= _DIGIT_CEILING:
        raise _too_many_digits()
    if _DIGIT_CEILING % value.denominator:  # A decimal's denominator divides a power of 10.
        raise BadInput(f"weights must be whole or decimal numbers; got {short_repr(given)}")
    return int_if_whole(value)


def _too_many_digits() -> LimitExceeded:
    return LimitExceeded(f"weights: the limit is {MAX_WEIGHT_DIGITS:,} digits each side of the dot")


def _exact_or_none(given: object) -> Exact | None:
    if isinstance(given, bool):
        return None
    if isinstance(given, numbers.Integral):
        return int(given)
    if isinstance(given, Fraction):
        return given
    if not isinstance(given, str | Decimal | numbers.Real):
        return None
    try:
        decimal = Decimal(str(given))  # Through text, so that the float 0.1 means a tenth.
    except InvalidOperation:
        return None
    if not decimal.is_finite():
        return None
    if max(decimal.adjusted(), -int(decimal.as_tuple().exponent)) > MAX_WEIGHT_DIGITS:
        raise _too_many_digits()
    return Fraction(decimal)


def positive_integer(name: str, given: object) -> int:
    """`given` as an int of at least 1. Otherwise raises `BadInput` about the option `name`."""
    if isinstance(given, bool) or not isinstance(given, numbers.Integral) or int(given) < 1:
        raise BadInput(f"{name} must be a whole number of at least 1, not {short_repr(given)}")
    return int(given)


def _parse_points(given: int) -> int:
    points = positive_integer("points", given)
    if points > MAX_POINTS:
        raise LimitExceeded(f"points: the limit is {MAX_POINTS:,}")
    return points


@attrs.frozen
class Rules:
    """Servers `0..k-1`, lightest first, on points `0..points-1`.

    Args:
        weights: Positive whole or decimal numbers in any order, or text such as `1,2.5,10x3`.
        points: The number of points.

    Raises:
        BadInput: An argument is invalid, or past a limit.
    """

    weights: tuple[Exact, ...] = attrs.field(converter=parse_weights)
    points: int = attrs.field(converter=_parse_points)

    @property
    def k(self) -> int:
        """The number of servers."""
        return len(self.weights)


def rules_of(weights: WeightsLike, points: int | None) -> Rules:
    """Build `Rules`. `points` defaults to k + 1, the fewest that k servers can't all cover."""
    exact = parse_weights(weights)
    return Rules(exact, len(exact) + 1 if points is None else points)


def level_costs(weights: Sequence[_Weight]) -> list[_Weight]:
    """The cost of each level from 0 to k. Level `l` moves the `l` lightest servers."""
    return list(accumulate(weights, initial=0))


def cost_of(weights: Sequence[Exact], moves: Iterable[int]) -> Exact:
    """The cost of moving each server the given number of times."""
    return int_if_whole(sum(weight * count for weight, count in zip(weights, moves, strict=True)))
