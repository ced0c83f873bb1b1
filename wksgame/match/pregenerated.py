"""The requests of a non-adaptive adversary, all collected before any player starts.

The adversary can then neither time the players nor signal to them by pausing. The requests wait in
an unnamed file and are read one by one, since a quick read of a short last batch would tell a
player that the match is about to end.
"""

from collections.abc import Awaitable, Callable
from typing import IO

from ..game.messages import Answer, Failure, Reply
from ..game.session import LARGEST_WINDOW
from ..game.views import Window
from ..model.rules import Request


def _encode(request: Answer) -> bytes:
    numbers = request if isinstance(request, Request) else [request]
    return b"%b\n" % b" ".join(b"%x" % number for number in numbers if isinstance(number, int))


def _decode(line: bytes) -> int | Request:
    point, _, level = line.partition(b" ")
    return Request(int(point, 16), int(level, 16)) if level else int(point, 16)


class PregeneratedRequests:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._remaining = file, 0
        self._failure: Failure | None = None
        self.end_reply = Reply()  # The adversary's reply to `End`.

    async def collect(
        self, ask: Callable[[Window], Awaitable[Reply]], rounds: int
    ) -> Failure | None:
        while wanted := min(LARGEST_WINDOW, rounds - self._remaining):
            reply = await ask(Window("adversary", wanted, {}))
            self._file.writelines(map(_encode, reply.answers))
            self._remaining += len(reply.answers)
            if len(reply.answers) < wanted:
                self._failure = reply.failure
                break
        self._file.seek(0)
        return self._failure

    def reply(self, rounds: int) -> Reply:
        """The next requests, with the adversary's failure once its round is reached."""
        count = min(rounds, self._remaining)
        self._remaining -= count
        answers = [_decode(self._file.readline()) for _ in range(count)]
        return Reply(answers=answers, failure=self._failure if count < rounds else None)
