"""Seeds. Each seat's is a keyed hash of the match's, so it tells nothing of any other."""

import hashlib
import hmac
import numbers
import secrets

from ..errors import BadInput
from ..text import short_repr

_SAFE_LENGTH = 32


def match_seed(given: object) -> str:
    """The user's seed as text, or 128 secret random bits."""
    if given is None:
        return secrets.token_hex(16)
    if isinstance(given, bool) or not isinstance(given, str | numbers.Integral) or given == "":
        raise BadInput(f"a seed is a whole number or some text, not {short_repr(given)}")
    return str(given)


def derived_seed(seed: str, purpose: str) -> str:
    """32 hex digits. `SeedSequence.spawn` won't do here: a child exposes its parent's entropy."""
    key, message = (text.encode("utf-8", "surrogatepass") for text in (seed, purpose))
    return hmac.new(key, message, hashlib.sha256).hexdigest()[:32]


def is_guessable(seed: str) -> bool:
    """Whether a seat might find `seed` by hashing guesses until one gives its own seed."""
    return len(seed) < _SAFE_LENGTH or len(set(seed)) < 6
