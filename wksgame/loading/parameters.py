"""Parsing and writing an agent's name and parameters as text: `name,key=value,key=value`."""

import json
import re
from collections.abc import Mapping

import numpy as np

from ..errors import BadInput
from ..text import short_repr

_NEXT_PARAMETER = re.compile(r",(?=\s*[\w-]+\s*=)")


def split_params(text: str) -> tuple[str, dict[str, object]]:
    """Split `name,key=value` into the name and the parameters. `with_params` does the reverse."""
    name, *settings = (part.strip() for part in _NEXT_PARAMETER.split(text))
    params = {}
    for key, _, value in (setting.partition("=") for setting in settings):
        if key.strip() in params:
            raise BadInput(f"{short_repr(text)} gives the parameter {key!r} twice")
        params[key.strip()] = _parse_value(value.strip())
    return name, params


def _parse_value(text: str) -> object:
    try:
        value = json.loads(text.lower() if text in ("True", "False") else text)
        json.dumps(value, allow_nan=False)
    except (ValueError, RecursionError):
        return text
    return value


def _value_text(value: object) -> str:
    if isinstance(value, type):
        return value.__name__
    text = str(value)
    is_plain = isinstance(value, str) and not _NEXT_PARAMETER.search(text)
    if is_plain and text == text.strip() == _parse_value(text):
        return text  # Parsing gives this string back, so it needs no quotes.
    # Escape any comma that would seem to start another parameter.
    return _NEXT_PARAMETER.sub(r"\\u002c", json.dumps(value, default=str))


def with_params(name: str, params: Mapping[str, object]) -> str:
    return ",".join([name, *(f"{key}={_value_text(value)}" for key, value in params.items())])


def as_json_value(value: object) -> object:
    """The value itself if JSON has it, and otherwise its text, as for a class or infinity."""
    return _parse_value(_value_text(value))


def with_plain_numbers(value: object) -> object:
    """Convert numpy's scalars to Python's, so that they can be shown, stored and sent."""
    if type(value) is dict:
        return {key: with_plain_numbers(item) for key, item in value.items()}
    if type(value) is list or type(value) is tuple:
        return type(value)(map(with_plain_numbers, value))
    if isinstance(value, np.floating):
        return float(str(value))  # Through text, so that a float32's 0.1 stays 0.1.
    return value.item() if isinstance(value, np.generic) else value
