"""Writing to a person's terminal. All text passes `printable`, so none acts as an escape code."""

import contextlib
import sys
import threading
from collections.abc import Iterator

from ..progress import StageProgress
from ..text import printable

_REDRAW_SECONDS = 0.4


def say(text: str = "") -> None:
    print(printable(text))


def complain(text: str) -> None:
    print(f"wksgame: {printable(text).replace(chr(10), ' ')}", file=sys.stderr)


class _Bar(threading.Thread):
    """Draws from its own thread, so that reporting costs the work next to nothing."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.finished = threading.Event()
        self._latest: tuple[str, int, int | None] = ("working", 0, None)

    def report(self, stage: str, done: int, total: int | None) -> None:
        self._latest = stage, done, total

    def run(self) -> None:
        if self.finished.wait(_REDRAW_SECONDS):
            return
        from rich import progress
        from rich.console import Console

        columns = (
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(),
        )
        with progress.Progress(
            "{task.description}",
            *columns,
            "left",
            console=Console(stderr=True),
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
        ) as display:
            while not self.finished.is_set():
                stage, done, total = self._latest
                task = display.add_task(stage, total=total, completed=done)
                while not self.finished.wait(_REDRAW_SECONDS) and self._latest[0] == stage:
                    _, done, total = self._latest
                    display.update(task, completed=done, total=total, refresh=True)
                display.remove_task(task)


@contextlib.contextmanager
def working() -> Iterator[StageProgress]:
    """Show progress on a terminal if the work is long, and keep agents' prints off stdout."""
    bar = _Bar()
    if sys.stderr.isatty():
        bar.start()
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield bar.report
    finally:
        bar.finished.set()
        if bar.is_alive():
            bar.join()
