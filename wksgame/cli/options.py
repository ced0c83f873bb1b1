"""Options that several commands share."""

from collections.abc import Callable
from typing import TypeAlias

import click

Command: TypeAlias = Callable[..., int | None]
Decorator: TypeAlias = Callable[[Command], Command]


def option(name: str, metavar: str, help: str, kind: type = str) -> Decorator:
    return click.option(name, metavar=metavar, help=help, type=kind, default=None)


def single_option(name: str, help: str, metavar: str = "AGENT") -> Decorator:
    """An option that is an error to repeat. With an ordinary option, the last value wins."""

    def only_one(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> str | None:
        if len(given) > 1:
            raise click.UsageError(f"{name} takes one; to compare several, run a tournament")
        return given[0] if given else None

    return click.option(name, metavar=metavar, help=help, multiple=True, callback=only_one)


def flag(name: str, help: str) -> Decorator:
    return click.option(name, is_flag=True, help=help)


def option_group(*options: Decorator) -> Decorator:
    """Several option decorators as one, in the order in which the help lists them."""

    def decorate(command: Command) -> Command:
        for add in reversed(options):
            command = add(command)
        return command

    return decorate


JSON = flag("--json", "Print JSON.")
WEIGHTS = option("--weights", "LIST", "Such as 1,10,100; 1x100 is a hundred of weight 1.")
ISOLATION = option("--isolation", "MODE", "auto (the default), task, process or sandbox.")
SHARE: Decorator = click.option(
    "--share", metavar="PATH", multiple=True, help="Let sandboxed agents read PATH; repeatable."
)
TRACE_OPTIONS: tuple[Decorator, ...] = (
    single_option("--trace", "A file of requests; - is standard input.", "FILE"),
    option("--column", "NAME|N", "The trace's key column, by name or from 1."),
    option("--level-column", "NAME|N", "The trace's column of revealed levels."),
    option("--prediction-column", "NAME|N", "The trace's column of predicted rounds."),
    option("--format", "NAME", "The trace's format, if not detected: int32be, lines, ..."),
    click.option("--header/--no-header", default=None, help="Whether the trace has a header."),
)
PLAYERS = (
    single_option("--spc", "Says how many servers may move: the level."),
    single_option("--rsp", "Moves the real servers, given the levels."),
    single_option("--wks", "Solves the whole problem."),
)
INFORMATION: tuple[Decorator, ...] = (
    single_option("--predictor", "Tells the players when it expects each point again."),
    click.option(
        "--view",
        "views",
        metavar="ROLE,KEY=VALUE",
        multiple=True,
        help="Such as wks,lookahead=2, rsp,delay=1 or adversary,sees=level; repeatable.",
    ),
)
MOVE_TIME = option("--move-time", "SEC", "For each move. Default: 10, or none with --bank.", float)
RESOURCES = (
    option("--startup-time", "SEC", "For an agent to get ready. Default: 20.", float),
    option("--memory", "MB", "For each agent's processes. Default: 1,024.", int),
)
MATCH_OPTIONS = (
    single_option("--adversary", "Sends the requests."),
    *PLAYERS,
    *INFORMATION,
    WEIGHTS,
    option("--points", "N", "Default: the adversary's choice, or k + 1.", int),
    option("--rounds", "T", "Default: 1,000, or a whole trace; in an audit, 400.", int),
    option("--seed", "S", "Default: 128 secret random bits."),
    *TRACE_OPTIONS,
    ISOLATION,
    SHARE,
    option("--window", "N", "Rounds sent in one message. Default in the sandbox: 1.", int),
    MOVE_TIME,
    option("--bank", "SEC", "For all of a seat's moves together.", float),
    option("--increment", "SEC", "Added to the bank after each move.", float),
    *RESOURCES,
)
