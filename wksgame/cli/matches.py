"""The commands for one match: play and opt."""

import contextlib
import shlex
import sys
from typing import TYPE_CHECKING, Unpack

import click

from ..errors import BadInput
from ..model.exact import decimal_text, to_json
from ..text import printable, wrapped
from .options import JSON, MATCH_OPTIONS, TRACE_OPTIONS, WEIGHTS, flag, option, option_group
from .terminal import progress_bar, say

if TYPE_CHECKING:
    from ..match.config import MatchOptions


@click.command()
@option_group(*MATCH_OPTIONS)
@option("--record", "FILE", "Write a record for replay.")
@option("--html", "FILE", "Draw the match as a page.")
@flag("--no-opt", "Skip the optimum.")
@flag("--logs", "Show the end of each process's log.")
@flag("--debug", "Open the debugger at a breakpoint, a crash or an illegal answer; no clocks.")
@JSON
def play(
    record: str | None,
    html: str | None,
    no_opt: bool,
    logs: bool,
    debug: bool,
    json: bool,
    **options: "Unpack[MatchOptions]",
) -> int:
    """Play one match. The seats that you give decide the game.

    An AGENT is a name from `wksgame list`, file.py:Class, package.module:Class, a JavaScript file,
    an executable or a folder, each with optional ,key=value parameters, or 'cmd:COMMAND LINE'.

    To play a seat yourself, give human as its AGENT, as in --wks human.
    """
    from ..game.messages import ROLES
    from ..hosts.python_agent import forbid_breakpoints
    from ..loading.spec import is_human
    from ..match import playing

    if html is not None:
        from ..match.config import build_config
        from ..report.viewer.page import check_page_of, viewer_of

        check_page_of(build_config(**options), html, output=record)
    if not debug:
        forbid_breakpoints()
    # The debugger's line editing needs the real standard output, unless JSON is to go there.
    debug_output = contextlib.redirect_stdout(sys.stderr if json else sys.stdout)
    # A progress bar would draw over the questions to a person.
    by_hand = any(is_human(options[role]) for role in ROLES)
    with debug_output if debug else progress_bar(is_hidden=by_hand) as entered:
        progress = entered if callable(entered) else None
        result = playing.play(
            opt=not no_opt, record=record, progress=progress, debug=debug, **options
        )
    for role, log in result.logs.items() if logs else ():
        print(printable(f"The end of {role}'s log:\n{log}"), file=sys.stderr)
    say(result.to_json() if json else str(result))
    if html is not None:
        with progress_bar("drawing"):
            viewer_of(result, None, opt=not no_opt).write(html)
        if not json:
            say(f"\nPage: {html}")
    if (fault := result.fault) and not (json or debug or options["isolation"] == "sandbox"):
        from ..loading.spec import parse_agent

        if (agent := options[fault.seat]) is None or not parse_agent(agent).argv:
            say(f"\nTo debug it, add: --debug --seed {shlex.quote(result.seed)}")
    return 1 if result.fault else 0


@click.command(short_help="Compute a trace's offline optimum.")
@option_group(*TRACE_OPTIONS, WEIGHTS)
@option("--effort", "SEC", "Roughly the most time to spend on tighter bounds.", float)
@flag("--pattern", "Also find the cheapest sequence of levels (service pattern).")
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
    prediction_column: str | None,
    format: str | None,
    header: bool | None,
) -> None:
    """Compute a trace's offline optimum, or certified bounds on it."""
    import numpy as np

    from ..files import check_writable
    from ..formatting import optimum_text
    from ..loading.sources import check_not_an_input
    from ..match.result import trace_text
    from ..model.rules import Rules, parse_weights
    from ..solvers.offline import optimum, pattern_optimum
    from ..traces.reading import read_trace

    if trace is None or weights is None:
        raise BadInput("give --trace FILE and --weights, as in --weights 1,10,100")
    exact_weights = parse_weights(weights)
    if record is not None:
        check_writable(record)
        check_not_an_input(record, (), trace)
    with progress_bar("reading") as progress:
        loaded = read_trace(
            trace,
            column=column,
            level_column=level_column,
            prediction_column=prediction_column,
            format=format,
            header=header,
        )
        loaded.check_levels(len(exact_weights))
        requests = np.asarray(loaded.requests)
        pattern_cost = pattern_optimum(requests, exact_weights) if pattern else None
        found = optimum(
            requests,
            exact_weights,
            effort=effort,
            progress=lambda *at: progress("optimum", *at),
            schedule=record is not None,
        )
        if record is not None:
            from ..match.record import write_schedule

            write_schedule(record, loaded, Rules(exact_weights, loaded.points), found)
    if json:
        extra = {"pattern_optimum": pattern_cost} if pattern else {}
        print(to_json({"lower": found.lower, "upper": found.upper, **extra}))
        return
    say(wrapped(f"trace: {trace_text(loaded.summary())}\noptimum: {optimum_text(found)}", "  "))
    if pattern_cost is not None:
        say(f"cheapest pattern: {decimal_text(pattern_cost)}")
