"""Writing to a person's terminal. Control characters are spelled out, so they have no effect."""

import contextlib
import datetime
import io
import math
import os
import re
import sys
import threading
import time
from collections.abc import Iterator

from ..progress import StageProgress
from ..text import printable

_REDRAW_SECONDS = 0.4


def say(text: str = "") -> None:
    print(printable(text))


def print_error(text: str) -> None:
    """Print to standard error on one line. Only indented lines, such as quoted rows, stay apart."""
    with contextlib.suppress(OSError):
        print("wksgame:", re.sub("\n(?!  )", " ", printable(text)), file=sys.stderr)


def open_standard_streams() -> None:
    """Open the null device for each closed stream, or the next file would take its descriptor."""
    for number, (name, mode) in enumerate((("stdin", "r"), ("stdout", "w"), ("stderr", "w"))):
        if getattr(sys, name) is None:
            if (null := os.open(os.devnull, os.O_RDWR)) != number:
                os.dup2(null, number)
            os.set_inheritable(number, True)
            setattr(sys, name, os.fdopen(number, mode))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def drop_unwritable_output() -> None:
    """Discard output that can't be flushed, or Python would retry at exit and print an error."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def time_left(estimate: float | None, budget_left: float) -> str:
    seconds = max(min(math.inf if estimate is None else estimate, budget_left), 0)
    if math.isinf(seconds):
        return ""
    capped = min(seconds, 1e9)  # A huge number would overflow `timedelta`.
    return f"{datetime.timedelta(seconds=math.ceil(capped))} left"


class _ProgressBar(threading.Thread):
    """Draws from its own thread, so that reporting costs the work next to nothing."""

    def __init__(self, stage: str, budget: float) -> None:
        super().__init__(daemon=True)
        self._deadline = time.monotonic() + budget
        self.finished = threading.Event()
        self._latest: tuple[str, int, int | None] = (stage, 0, None)

    def report(self, stage: str, done: int, total: int | None) -> None:
        self._latest = stage, done, total

    def run(self) -> None:
        if self.finished.wait(_REDRAW_SECONDS):
            return
        from rich import progress
        from rich.console import Console

        with progress.Progress(
            "{task.description}",
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            "{task.fields[left]}",
            console=Console(stderr=True),
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
        ) as display:
            while not self.finished.is_set():
                stage, done, total = self._latest
                task = display.add_task(stage, total=total, completed=done, left="")
                while not self.finished.wait(_REDRAW_SECONDS) and self._latest[0] == stage:
                    _, done, total = self._latest
                    display.update(task, completed=done, total=total)
                    budget_left = self._deadline - time.monotonic()
                    left = time_left(display.tasks[0].time_remaining, budget_left)
                    display.update(task, left=left, refresh=True)
                display.remove_task(task)


@contextlib.contextmanager
def progress_bar(
    stage: str = "working", *, budget: float | None = None, is_hidden: bool = False
) -> Iterator[StageProgress]:
    """Show progress on a terminal if the work is long, and keep agents' prints off stdout."""
    bar = _ProgressBar(stage, budget or math.inf)
    if sys.stderr.isatty() and not is_hidden:
        bar.start()
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield bar.report
    finally:
        bar.finished.set()
        if bar.is_alive():
            bar.join()
