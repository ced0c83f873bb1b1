"""The commands for worst cases: solve, verify and attack."""

import shlex
from collections.abc import Iterator
from typing import TYPE_CHECKING, Unpack

import click

from ..errors import BadInput
from .options import (
    INFORMATION,
    ISOLATION,
    JSON,
    MOVE_TIME,
    PLAYERS,
    RESOURCES,
    SHARE,
    option,
    option_group,
)
from .terminal import print_error, progress_bar, say

if TYPE_CHECKING:
    from ..hosts.config import HostOptions
    from ..solvers.games.solving import SolvedGame

_BOARD = option_group(
    click.option("--weights", metavar="LIST", required=True, help="Such as 1,10."),
    option("--points", "N", "Default: k + 1.", int),
)


@click.command(short_help="Find the best worst case that any agent can have.")
@click.option("--game", metavar="wks|spc|rsp", required=True, help="The game to solve.")
@_BOARD
@click.option("--randomized", is_flag=True, help="Bound the best randomized agent's ratio.")
@option("--certificate", "FILE", "Write the proof, for `wksgame verify`.")
@option("--effort", "SEC", "Roughly the most time to spend. Default: 60.", float)
@JSON
def solve(
    game: "SolvedGame",
    weights: str,
    points: int | None,
    randomized: bool,
    certificate: str | None,
    effort: float | None,
    json: bool,
) -> None:
    """Find a game's value: the least competitive ratio of any deterministic agent on a board.

    A board is the servers' weights and a number of points. In the wks game, one agent moves the
    servers. In spc it says only how many of the lightest move, and in rsp only where they go.

    With --randomized, prove a lower and an upper bound on the best ratio of any randomized agent,
    against an adversary that can't see its random choices. More effort narrows the bounds.
    """
    from ..solvers.games import solving

    with progress_bar() as progress:
        solution = solving.solve(
            game,
            weights,
            points,
            randomized=randomized,
            certificate=certificate,
            effort=effort,
            progress=progress,
        )
    say(solution.to_json() if json else str(solution))
    if certificate is not None and not solution.has_certificate:
        print_error(f"{certificate} was not written: a board past the limits has no certificate")


@click.command()
@click.argument("certificate")
def verify(certificate: str) -> int:
    """Check a certificate that solve wrote."""
    from ..solvers.games.checker import NotProven
    from ..solvers.verifying import check
    from ..traces.decoding import DecodedText, is_binary
    from ..traces.source import ByteSource, opened

    def lines(source: ByteSource) -> Iterator[str]:
        try:
            if not is_binary(source.head()):
                yield from (line for _, line in DecodedText(source).lines())
        except BadInput as error:
            raise NotProven(str(error)) from None

    with opened(certificate) as source, progress_bar("checking"):
        try:
            verdict, status = f"Proven: {check(lines(source))}.", 0
        except NotProven as objection:
            verdict, status = f"Not proven: {objection}.", 1
    say(verdict)
    return status


@click.command()
@option_group(*PLAYERS, *INFORMATION)
@_BOARD
@option("--effort", "SEC", "About how long to spend. Default: 20.", float)
@option("--seed", "S", "Repeats a search. Default: 128 secret random bits.")
@option("--out", "TRACE", "Write the witness as a trace.")
@option("--html", "FILE", "Draw the witness as a page, which opens on one lap of its loop.")
@option_group(ISOLATION, SHARE, MOVE_TIME, *RESOURCES)
@JSON
def attack(
    spc: str | None,
    rsp: str | None,
    wks: str | None,
    predictor: str | None,
    views: tuple[str, ...],
    weights: str,
    points: int | None,
    effort: float | None,
    seed: str | None,
    out: str | None,
    html: str | None,
    json: bool,
    **options: "Unpack[HostOptions]",
) -> int:
    """Find an agent's worst case, and a loop of requests that shows it.

    Give --wks, --spc or --rsp, or the last two for a composed pair. The answer is exact, a range
    with a proven upper bound, or a lower bound, depending on the agent.
    """
    from ..attacks import attacking

    if html is not None:
        from ..loading.spec import parse_agent
        from ..report.viewer.page import check_page_path
        from ..report.viewer.witness import witness_viewer

        agents = [parse_agent(agent) for agent in (spc, rsp, wks, predictor) if agent is not None]
        check_page_path(html, agents, output=out)
    with progress_bar() as progress:
        found = attacking.attack(
            spc=spc,
            rsp=rsp,
            wks=wks,
            predictor=predictor,
            views=views,
            weights=weights,
            points=points,
            effort=effort,
            seed=seed,
            out=out,
            progress=progress,
            **options,
        )
    say(found.to_json() if json else str(found))
    if html is not None:
        with progress_bar("drawing"):
            witness_viewer(found).write(html)
    if not json:
        added = f"--html worst.html --seed {shlex.quote(found.seed)}"
        advice = f"To watch it, repeat this attack with: {added}"
        say(advice if html is None else f"Page: {html}")
    return 1 if found.fault else 0
