"""Hosting a person, who reads questions on standard error and answers on standard input."""

import contextlib
import os
import sys
from collections.abc import AsyncIterator

import trio

from ...errors import BadInput, IllegalAnswer
from ...game.clocks import Clock
from ...game.messages import Answer, End, GameName, Load, PlayerLeft, Ready, Role, Start, Statistics
from ...game.views import Seat, Window
from ...text import printable, wrapped
from .questions import Question
from .seats import QUESTIONERS

_LONGEST_LINE = 4_000
_LONGEST_ECHO = 80
_HOW_TO_PLAY = (
    "Take your time: you have no clock, and after a slip you are asked again. Type help to read "
    "this again. Type quit, or end the input, to stop and see the score."
)


class HumanHost:
    """A `Host` for a person. `clock` adds up the time that they take, and sets no limit.

    Waiting for a line blocks trio's loop, in which no other seat is on turn. A thread would avoid
    that, but Ctrl-C can't interrupt a thread's read.
    """

    log = ""
    may_have_drawn = True

    def __init__(self, game: GameName, role: Role, seat: Seat, clock: Clock) -> None:
        self._game, self._role, self._seat, self.clock = game, role, seat, clock
        self._is_introduced = False

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        yield

    async def load(self, message: Load) -> None:
        return None

    async def start(self, message: Start) -> Ready:
        self._questioner = QUESTIONERS[self._role](self._game, message.rules, self._seat)
        return Ready(adaptive=self._role == "adversary", reveals=True)

    async def answer(self, window: Window, answers: list[Answer]) -> None:
        # The introduction waits until now, since another agent may yet have refused to start.
        if not self._is_introduced:
            self._introduce()
        for view in window.views():
            step = self._questioner.next_round(view)
            _tell(f"{step.situation}\n")
            answers.append(self._ask(step) if isinstance(step, Question) else step.answer)
            _tell("\n")

    async def end(self, message: End) -> Statistics:
        return {}

    def _introduce(self) -> None:
        self._is_introduced = True
        _tell(f"{self._questioner.introduction()}\n\n{wrapped(_HOW_TO_PLAY)}\n\n")

    def _ask(self, question: Question) -> Answer:
        asked_at = trio.current_time()
        try:
            while True:
                _tell(f"{question.prompt} {self._role}> ")
                try:
                    if (text := _read_answer().lower()) in ("quit", "q", "exit"):
                        raise PlayerLeft
                    if text not in ("help", "?"):
                        return question.accept(text)
                except IllegalAnswer as slip:
                    _tell(f"{wrapped(str(slip))}\n")
                else:
                    self._introduce()
                    _tell(f"{question.situation}\n")
        except (PlayerLeft, KeyboardInterrupt):
            _tell("\n")
            raise
        finally:
            self.clock.thinking += trio.current_time() - asked_at


def check_is_not_standard_input(trace: str) -> None:
    """Refuse a trace that would use up the lines that a person's answers must come from."""
    is_standard_input = trace == "-"
    with contextlib.suppress(OSError, ValueError):
        is_standard_input |= os.path.samestat(os.stat(trace), os.fstat(sys.stdin.fileno()))
    if is_standard_input:
        raise BadInput("human reads its answers from standard input, so put the trace in a file")


def _tell(text: str) -> None:
    print(text, end="", file=sys.stderr, flush=True)


def _read_part() -> bytes:
    """The next line, or the start of it if it is too long. Empty at the end of the input."""
    try:
        if hasattr(sys.stdin, "buffer"):
            return sys.stdin.buffer.readline(_LONGEST_LINE + 1)
        return sys.stdin.readline(_LONGEST_LINE + 1).encode(errors="surrogatepass")
    except (OSError, ValueError):  # The terminal has gone, or the input is not open for reading.
        return b""


def _read_answer() -> str:
    """The text of the next line. Raises `IllegalAnswer` if it has none, or `PlayerLeft`."""
    line = part = _read_part()
    while len(part) > _LONGEST_LINE and not part.endswith(b"\n"):
        part = _read_part()
    # A terminal shows what is typed. Otherwise we do, so that the questions read as a dialogue.
    if not (line and sys.stdin.isatty() and sys.stderr.isatty()):
        _tell(printable(line[:_LONGEST_ECHO].decode(errors="surrogateescape").strip()) + "\n")
    elif not line.endswith(b"\n"):
        _tell("\n")
    if not line:
        raise PlayerLeft
    if len(line) > _LONGEST_LINE:
        raise IllegalAnswer("That line is too long.")
    try:
        text = line.decode("utf-8-sig").strip()
    except UnicodeDecodeError:
        raise IllegalAnswer("That line is not UTF-8 text.") from None
    if not text:
        raise IllegalAnswer("That line is empty. Type an answer, help or quit.")
    return text
