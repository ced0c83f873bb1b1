"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import contextlib
import gc
import os
import re
import sys
import traceback
import warnings

import click

from ..errors import BadInput
from . import agents, audits, matches, replays, tournaments, worst_cases
from .terminal import drop_unwritable_output, open_standard_streams, print_error

_NO_MEMORY = re.compile("failed to map segment|can't start new thread|annot allocate memory")


@click.group(
    commands=[
        *(matches.play, matches.opt, replays.replay, audits.audit),
        *(agents.list_agents, agents.new, agents.check),
        *(worst_cases.solve, worst_cases.verify, worst_cases.attack),
        *(tournaments.tournament, tournaments.export, tournaments.report),
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="wksgame")
def wksgame() -> None:
    """Play, rank, attack and audit agents for the weighted k-server game.

    Exit status: 0 fine; 1 a forfeit, a failed check or proof, or a leak; 2 bad input.
    """


def _run_command() -> int:
    """The exit status. Avoids click's `main`, where a closed pipe exits with 1 like a forfeit."""
    try:
        with wksgame.make_context("wksgame", sys.argv[1:] or ["--help"]) as context:
            return int(wksgame.invoke(context) or 0)
    except click.exceptions.Exit as end:
        return end.exit_code
    finally:
        sys.stdout.flush()


def _is_out_of_memory(error: BaseException | None) -> bool:
    """Also searches chained errors: a library that lacks the memory to load says so only there."""
    return error is not None and bool(
        isinstance(error, MemoryError | SystemError)
        or _NO_MEMORY.search(str(error))
        or _is_out_of_memory(error.__context__)
    )


def _report_error(error: BaseException) -> int:
    """Tell the user what went wrong, and return the exit status."""
    if isinstance(error, KeyboardInterrupt | click.Abort):
        return 130  # As if by SIGINT.
    if isinstance(error, BrokenPipeError):
        return 141  # As if by SIGPIPE: the reader has had enough, so there is nothing to say.
    if isinstance(error, click.ClickException):
        print_error(f"error: {error.format_message()}")
    elif not isinstance(error, BadInput) and _is_out_of_memory(error):
        print_error("error: out of memory")
    elif isinstance(error, BadInput | OSError):
        print_error(f"error: {error}")
    else:
        with contextlib.suppress(OSError):
            traceback.print_exception(error)
        return 70  # EX_SOFTWARE: a bug in wksgame.
    return 2


def main() -> None:
    open_standard_streams()
    warnings.showwarning = lambda message, *_, **__: print_error(f"warning: {message}")
    # OpenBLAS threads don't help wksgame, and they kill the process if memory is short.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        status = _run_command()
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(error, MemoryError):
            error.__traceback__ = None  # Its frames hold the memory that is needed to report it.
        status = _report_error(error)
    drop_unwritable_output()
    gc.freeze()  # Skips the garbage collection at exit, which takes a tenth of a short run.
    sys.exit(status)
