"""Seeds. An agent's seed is a keyed hash of the match's seed, so it reveals no other seed."""

import hashlib
import hmac
import numbers
import secrets

from ..errors import BadInput
from ..text import short_repr

_SAFE_LENGTH = 32
_SAFE_DISTINCT_CHARS = 6  # Rules out long but trivial seeds, such as all zeros.


def match_seed(given: object) -> str:
    """The user's seed as text, or 128 secret random bits."""
    if given is None:
        return secrets.token_hex(16)
    if isinstance(given, bool) or not isinstance(given, str | numbers.Integral) or given == "":
        raise BadInput(f"a seed is a whole number or some text, not {short_repr(given)}")
    return str(given)


def derived_seed(seed: str, purpose: str) -> str:
    """32 hex digits. numpy's `SeedSequence.spawn` is unsafe: a child exposes its parent's seed."""
    key, message = (text.encode("utf-8", "surrogatepass") for text in (seed, purpose))
    return hmac.new(key, message, hashlib.sha256).hexdigest()[:32]


def is_guessable(seed: str) -> bool:
    """Whether an agent might find `seed` by hashing guesses until one gives the agent's seed."""
    return len(seed) < _SAFE_LENGTH or len(set(seed)) < _SAFE_DISTINCT_CHARS
