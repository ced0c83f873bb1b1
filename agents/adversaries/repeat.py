import itertools
import re
from collections.abc import Iterator

import numpy as np

from wksgame import BadInput, Request, Rules

_REQUEST = r"[0-9]{1,18}(?::[0-9]{1,9})?"
_BLOCK = re.compile(
    rf"\s*(?:({_REQUEST})|\(((?:\s*{_REQUEST}\b)+)\s*\)\s*x\s*([0-9]{{1,18}}))\b\s*"
)

_Blocks = list[tuple[list[Request], int]]


class Repeat:
    """Requests a prefix, and then a loop again and again, as `wksgame attack` prints them.

    Each is text such as `0 (2 0)x11 (2 1)x11`. With a level, a request is written `2:1`.
    """

    traits = ("oblivious", "deterministic", "reveals levels if it is given them")

    def __init__(
        self, rules: Rules, rng: np.random.Generator, loop: str = "0", prefix: str = ""
    ) -> None:
        self._prefix, self._loop = _blocks("prefix", prefix), _blocks("loop", loop)
        for request in (each for block, _ in self._prefix + self._loop for each in block):
            if request.point >= rules.points:
                raise BadInput(f"repeat: point {request.point} needs --points {request.point + 1}")

    def requests(self) -> Iterator[Request]:
        for block, count in itertools.chain(self._prefix, itertools.cycle(self._loop)):
            for _ in range(count):
                yield from block


def _blocks(name: str, given: object) -> _Blocks:
    text, at = str(given).strip(), 0
    blocks: _Blocks = []
    while at < len(text):
        found = _BLOCK.match(text, at)
        if not found or not int(found[3] or 1):
            raise BadInput(f"repeat: write {name} as in 0 (2 0)x11, not {text[at : at + 30]!r}")
        words = (found[1] or found[2]).split()
        blocks.append(([Request(*map(int, w.split(":"))) for w in words], int(found[3] or 1)))
        at = found.end()
    return blocks
