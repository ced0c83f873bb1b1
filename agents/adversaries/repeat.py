import re
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from wksgame import BadInput, Request, Rules

_TOKEN = re.compile(
    r"\s*(?:(?P<open>\()|\)\s*x\s*(?P<count>[1-9][0-9]{0,17})\b"
    r"|(?P<point>[0-9]{1,18})(?::(?P<level>[0-9]{1,9}))?\b)"
)
_MAX_DEPTH = 20  # The limit on nested brackets.

_Parts: TypeAlias = "list[Request | tuple[_Parts, int]]"  # A tuple is a block and its count.


class Repeat:
    """Requests a prefix, and then a loop again and again, as `wksgame attack` prints them.

    Both are text such as `0 (2 0)x11 (2 1)x11`. A request to point 2 at level 1 is written `2:1`.
    """

    traits = ("oblivious", "deterministic", "reveals levels if it is given them")

    def __init__(
        self, rules: Rules, rng: np.random.Generator, loop: str = "0", prefix: str = ""
    ) -> None:
        self._prefix = _parsed("prefix", str(prefix).strip(), rules.points)
        self._loop = _parsed("loop", str(loop).strip(), rules.points)

    def requests(self) -> Iterator[Request]:
        yield from _unrolled(self._prefix)
        while self._loop:
            yield from _unrolled(self._loop)


def _unrolled(parts: _Parts) -> Iterator[Request]:
    for part in parts:
        if isinstance(part, Request):
            yield part
        else:
            for _ in range(part[1]):
                yield from _unrolled(part[0])


def _parsed(name: str, text: str, points: int) -> _Parts:
    unclosed: list[_Parts] = [[]]
    at = 0
    while token := _TOKEN.match(text, at):
        if token["point"]:
            point, level = int(token["point"]), token["level"]
            if point >= points:
                raise BadInput(f"repeat: point {point} needs --points {point + 1} or more")
            unclosed[-1].append(Request(point, int(level) if level else None))
        elif token["open"] and len(unclosed) < _MAX_DEPTH:
            unclosed.append([])
        elif token["count"] and len(unclosed) > 1 and unclosed[-1]:
            block = unclosed.pop()
            unclosed[-1].append((block, int(token["count"])))
        else:
            break
        at = token.end()
    if at < len(text) or len(unclosed) > 1:
        found = repr(text[at : at + 30].strip()) if at < len(text) else "an open bracket"
        raise BadInput(f"repeat: write {name} as in 0 (2 0)x11 (2 1)x11; found {found}")
    return unclosed[0]
