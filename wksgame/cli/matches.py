"""The commands for one match: play, opt and replay."""

from typing import TYPE_CHECKING, Unpack

import click

from ..errors import BadInput
from ..model.exact import decimal_text, to_json
from .options import JSON, MATCH_OPTIONS, TRACE_OPTIONS, WEIGHTS, flag, option, together
from .terminal import complain, say, working

if TYPE_CHECKING:
    from ..match.config import MatchOptions


@click.command()
@together(*MATCH_OPTIONS)
@option("--record", "FILE", "Write a record for replay.")
@flag("--no-opt", "Skip the optimum.")
@flag("--logs", "Show the end of each process's log.")
@JSON
def play(
    record: str | None, no_opt: bool, logs: bool, json: bool, **options: "Unpack[MatchOptions]"
) -> int:
    """Play one match. The seats that you give decide the game.

    An AGENT is a name from `wksgame list`, file.py:Class, package.module:Class, a JavaScript file,
    an executable or a folder, each with optional ,key=value parameters, or 'cmd:COMMAND LINE'.
    """
    from ..match import playing
    from .results import show_logs, show_result

    with working() as progress:
        result = playing.play(opt=not no_opt, record=record, progress=progress, **options)
    if logs:
        show_logs(result)
    if json:
        print(result.to_json())
    else:
        show_result(result)
    return 1 if result.fault else 0


@click.command(short_help="Compute a trace's offline optimum.")
@together(*TRACE_OPTIONS, WEIGHTS)
@option("--effort", "SEC", "Roughly the most time to spend on a tighter bracket.", float)
@flag("--pattern", "Also find the cheapest hierarchical pattern.")
@option("--record", "FILE", "Write the best schedule found, as a record for replay.")
@JSON
def opt(
    trace: str | None,
    weights: str | None,
    effort: float | None,
    pattern: bool,
    record: str | None,
    json: bool,
    column: str | None,
    level_column: str | None,
    format: str | None,
    header: bool | None,
) -> None:
    """Compute a trace's offline optimum, or certified bounds on it."""
    import numpy as np

    from ..files import check_writable
    from ..loading.sources import check_not_an_input
    from ..model.rules import Rules, parse_weights
    from ..report.wording import optimum_text
    from ..solvers.offline import optimum, pattern_optimum
    from ..traces.reading import read_trace
    from .results import trace_text

    if trace is None or weights is None:
        raise BadInput("give --trace FILE and --weights, as in --weights 1,10,100")
    exact = parse_weights(weights)
    if record is not None:
        check_writable(record)
        check_not_an_input(record, (), trace)
    with working() as progress:
        progress("reading", 0, None)
        read = read_trace(
            trace, column=column, level_column=level_column, format=format, header=header
        )
        read.check_levels(len(exact))
        requests = np.asarray(read.requests)
        extra = {"pattern_optimum": pattern_optimum(requests, exact)} if pattern else {}
        found = optimum(
            requests,
            exact,
            effort=effort,
            progress=lambda *at: progress("optimum", *at),
            schedule=record is not None,
        )
        if record is not None:
            from ..match.record import write_schedule

            write_schedule(record, read, Rules(exact, read.points), found)
    if json:
        print(to_json({"lower": found.lower, "upper": found.upper, **extra}))
        return
    say(f"trace: {trace_text(read.summary())}\noptimum: {optimum_text(found)}")
    for cost in extra.values():
        say(f"cheapest pattern: {decimal_text(cost)}")


@click.command()
@click.argument("record")
@option("--html", "FILE", "Draw the match as a page.")
@option("--rounds", "FIRST-LAST", "The rounds to draw.")
@JSON
def replay(record: str, html: str | None, rounds: str | None, json: bool) -> int:
    """Referee a record again, without its agents."""
    from ..match import record as records
    from .results import show_result

    if rounds and not html:
        raise BadInput("--rounds goes with --html")
    try:
        if html:
            from ..report.viewer import write_viewer

            result = write_viewer(record, html, rounds, notify=complain)
        else:
            result = records.replay(record)
    except records.DamagedRecord as damage:
        complain(str(damage))
        return 1
    if json:
        print(result.to_json())
    else:
        show_result(result)
        say("\nConfirmed: every round is legal, and the costs and the digest are as recorded.")
    return 0
