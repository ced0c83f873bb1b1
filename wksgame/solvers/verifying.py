"""`wksgame verify`: handing a certificate to the checker for its version."""

import contextlib
import itertools
import json
from collections.abc import Iterable

from .games import checker as deterministic
from .randomized import checker as randomized


def check(lines: Iterable[str]) -> str:
    """Return the claim that the certificate proves, in words, or raise `NotProven`."""
    rest = (line for line in lines if line.strip())
    header, version = list(itertools.islice(rest, 1)), None
    # The first checker explains what is wrong with a header that can't be read.
    with contextlib.suppress(ValueError, LookupError, TypeError, RecursionError):
        version = json.loads(header[0])["version"]
    if type(version) is not int or version < 2:
        return deterministic.check(itertools.chain(header, rest))
    if version > 2:
        raise deterministic.NotProven(f"version {version} is too new for this wksgame; upgrade it")
    try:
        return randomized.check(itertools.chain(header, rest))
    except randomized.Refuted as reason:
        raise deterministic.NotProven(str(reason)) from None
