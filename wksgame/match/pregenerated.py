"""An oblivious adversary's replies, all taken before any player exists.

So it can neither see the players' pauses nor cause any. The requests wait in a file without a name
and are read singly, since the time to read a last, short batch would tell of the end.
"""

from collections.abc import Awaitable, Callable
from typing import IO

from ..game.messages import Answer, End, Failure, Message, Reply, Window
from ..model.rules import Request

_BATCH = 1024


def _line_of(request: Answer) -> bytes:
    numbers = request if isinstance(request, Request) else [request]
    return b"%b\n" % b" ".join(b"%x" % number for number in numbers if isinstance(number, int))


def _request_on(line: bytes) -> int | Request:
    point, _, level = line.partition(b" ")
    return Request(int(point, 16), int(level, 16)) if level else int(point, 16)


class DrawnAhead:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._left = file, 0
        self._failure: Failure | None = None
        self.farewell = Reply()

    async def draw(self, ask: Callable[[Message], Awaitable[Reply]], rounds: int) -> None:
        while wanted := min(_BATCH, rounds - self._left):
            reply = await ask(Window([None] * wanted))
            self._file.writelines(map(_line_of, reply.answers))
            self._left += len(reply.answers)
            if len(reply.answers) < wanted:
                self._failure = reply.failure
                break
        self._file.seek(0)
        self.farewell = await ask(End(forfeited=self._failure is not None))

    def reply(self, rounds: int) -> Reply:
        """The next requests, and any trouble once its round has come."""
        count = min(rounds, self._left)
        self._left -= count
        answers = [_request_on(self._file.readline()) for _ in range(count)]
        return Reply(answers=answers, failure=self._failure if count < rounds else None)
