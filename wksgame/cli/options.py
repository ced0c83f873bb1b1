"""Options that several commands share."""

from collections.abc import Callable
from typing import TypeAlias

import click

Command: TypeAlias = Callable[..., int | None]
Decorator: TypeAlias = Callable[[Command], Command]


def option(name: str, metavar: str, help: str, kind: type = str) -> Decorator:
    return click.option(name, metavar=metavar, help=help, type=kind, default=None)


def seat(name: str, help: str, metavar: str = "AGENT") -> Decorator:
    """An option that is refused a second time, where others let the last one win."""

    def only_one(
        context: click.Context, option: click.Parameter, given: tuple[str, ...]
    ) -> str | None:
        if len(given) > 1:
            raise click.UsageError(f"{name} takes one; to compare several, run a tournament")
        return given[0] if given else None

    return click.option(name, metavar=metavar, help=help, multiple=True, callback=only_one)


def flag(name: str, help: str) -> Decorator:
    return click.option(name, is_flag=True, help=help)


def together(*options: Decorator) -> Decorator:
    def decorate(command: Command) -> Command:
        for add in reversed(options):
            command = add(command)
        return command

    return decorate


JSON = flag("--json", "Print JSON.")
WEIGHTS = option("--weights", "LIST", "Such as 1,10,100; 1x100 is a hundred of weight 1.")
ISOLATION = option("--isolation", "MODE", "auto (the default), task, process or sandbox.")
SHARE: Decorator = click.option(
    "--share", metavar="PATH", multiple=True, help="More for sandboxed agents to read; repeatable."
)
TRACE_OPTIONS: tuple[Decorator, ...] = (
    seat("--trace", "A file of requests; - is standard input.", "FILE"),
    option("--column", "NAME|N", "The trace's key column, by name or from 1."),
    option("--level-column", "NAME|N", "The trace's column of revealed levels."),
    option("--format", "NAME", "The trace's format, if it can't be told: int32be, lines, ..."),
    click.option("--header/--no-header", default=None, help="Whether the trace has a header."),
)
PLAYERS = (
    seat("--spc", "Says which servers move."),
    seat("--rsp", "Follows those levels with real servers."),
    seat("--wks", "Solves the whole problem."),
)
MOVE_TIME = option(
    "--move-time", "SEC", "For each move. Default: 10, unless there is a bank.", float
)
RESOURCES = (
    option("--startup-time", "SEC", "To get ready. Default: 20.", float),
    option("--memory", "MB", "For each agent's processes. Default: 1,024.", int),
)
MATCH_OPTIONS = (
    seat("--adversary", "Sends the requests."),
    *PLAYERS,
    WEIGHTS,
    option("--points", "N", "Default: the adversary's choice, or k + 1.", int),
    option("--rounds", "T", "Default: 1,000, or a whole trace; in an audit, 400.", int),
    option("--seed", "S", "Default: 128 secret random bits."),
    *TRACE_OPTIONS,
    ISOLATION,
    SHARE,
    option("--window", "N", "Rounds in a message. Default in the sandbox: 1.", int),
    MOVE_TIME,
    option("--bank", "SEC", "For all of a seat's moves together.", float),
    option("--increment", "SEC", "Added to the bank after each move.", float),
    *RESOURCES,
)
