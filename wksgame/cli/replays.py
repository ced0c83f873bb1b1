"""The command that looks at a finished match: replay."""

import os
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..errors import BadInput
from .matches import play
from .options import JSON, option
from .terminal import print_error, progress_bar, say

if TYPE_CHECKING:
    from ..attacks.result import Attack
    from ..match.result import Result
    from ..tournament.store.results import Store


@click.command()
@click.argument("record")
@option("--html", "FILE", "Draw the match as a page.")
@option("--rounds", "FIRST-LAST", "The rounds to draw.")
@option("--match", "ID", "Open the page of this match or worst case of a tournament.")
@JSON
def replay(record: str, html: str | None, rounds: str | None, match: str | None, json: bool) -> int:
    """Referee a record again, without its agents.

    With --match, RECORD is a tournament's folder. Its report shows this command for each pairing
    and each worst case. A pairing's match is played again, so that needs its agents.
    """
    from ..match.record import DamagedRecord, referee_record
    from ..match.result import Result

    if rounds and not (html or match):
        raise BadInput("--rounds goes with --html")
    if os.path.isdir(record) != bool(match):
        raise BadInput("--match needs a tournament's folder, and a folder needs --match")
    page = html or (match and f"match-{match}.html")
    shown: Result | Attack
    try:
        if match and page:
            shown = _draw_stored(Path(record), match, page, rounds)
        elif page:
            shown = _draw_record(record, page, rounds)
        else:
            shown, _ = referee_record(record, ())
    except DamagedRecord as damage:
        print_error(str(damage))
        return 1
    say(shown.to_json() if json else str(shown))
    if not json:
        if isinstance(shown, Result):
            say("\nConfirmed: every round is legal, and the costs and the digest are as recorded.")
        if page:
            say(f"Page: {page}" if html else f"\nPage: {page} (open it in a web browser)")
    has_screen = sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}
    if page and not html and sys.stdout.isatty() and has_screen:
        click.launch(page)
    return 0


def _draw_record(record: str, page: str, rounds: str | None) -> "Result":
    from ..report.viewer.page import check_page_path, viewer_of

    check_page_path(page, (), record)
    with progress_bar("drawing"):
        (viewer := viewer_of(record, rounds)).write(page)
    return viewer.result


def _draw_stored(folder: Path, id: str, page: str, rounds: str | None) -> "Result | Attack":
    """Write the page of a tournament's match or witness."""
    from ..report.viewer.page import check_page_path, parse_range
    from ..report.viewer.witness import witness_viewer
    from ..tournament.store.database import RESULTS_FILE_NAME
    from ..tournament.store.results import reading

    parse_range(rounds)  # A bad range is refused before the agents play.
    with reading(folder) as store, tempfile.TemporaryDirectory() as scratch:
        if not (found := store.attack(id)):
            _play_again(store, folder, id, record := os.path.join(scratch, "record"), page)
            return _draw_record(record, page, rounds)
    check_page_path(page, (), folder / RESULTS_FILE_NAME)
    with progress_bar("drawing"):
        witness_viewer(found, rounds).write(page)
    return found


def _play_again(store: "Store", folder: Path, match: str, record: str, page: str) -> None:
    """Record a stored match again. Its seed gives the same rounds, as its digest then confirms.

    A store holds a match's options only as a `wksgame play` command, so that command parses them.
    """
    import attrs
    import trio

    from ..hosts.config import Rivals
    from ..loading.command_lines import split_posix
    from ..match.config import MatchOptions, build_config
    from ..match.playing import play_config
    from ..report.viewer.page import check_page_of
    from ..tournament.store.database import RESULTS_FILE_NAME

    stored, command = store.match(match)
    if command.startswith("#"):  # A shell comment, which says why no command can play the match.
        raise BadInput(command.lstrip("# "))
    given = play.make_context("play", split_posix(command)[2:]).params  # Without `wksgame play`.
    try:
        config = build_config(**{name: given[name] for name in MatchOptions.__annotations__})
    except BadInput as error:
        raise BadInput(
            f"{error}; if the project has moved, run its tournament again, which updates the paths"
        ) from None
    agents = {r: attrs.evolve(spec, label=stored.agents[r]) for r, spec in config.agents.items()}
    hidden = (folder.absolute(), *map(Path, store.setting("hidden") or ()))
    rivals = Rivals(frozenset(store.setting("rivals") or ()))
    hosting = attrs.evolve(config.hosting, hidden=hidden, rivals=rivals)
    config = attrs.evolve(config, agents=agents, hosting=hosting)
    check_page_of(config, page, folder / RESULTS_FILE_NAME)
    with progress_bar() as progress:
        result = trio.run(play_config, config, bool(stored.optimum), record, progress)
    if (result.digest, result.predictions) != (stored.digest, stored.predictions):
        raise BadInput(
            "the match no longer plays as it did: an agent or a trace has changed since, or an "
            "agent depends on the time or on random numbers that don't come from its seed"
        )
