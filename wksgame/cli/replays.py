"""The command that looks at a finished match: replay."""

import os
import sys
import tempfile
from pathlib import Path

import click

from ..errors import BadInput
from .matches import play
from .options import JSON, option
from .terminal import print_error, progress_bar, say


@click.command()
@click.argument("record")
@option("--html", "FILE", "Draw the match as a page.")
@option("--rounds", "FIRST-LAST", "The rounds to draw.")
@option("--match", "ID", "Play this match of a tournament again, and open its page.")
@JSON
def replay(record: str, html: str | None, rounds: str | None, match: str | None, json: bool) -> int:
    """Referee a record again, without its agents.

    With --match, RECORD is a tournament's folder. Each cell of its report shows this command.
    """
    from ..match.record import DamagedRecord, referee_record

    if rounds and not (html or match):
        raise BadInput("--rounds goes with --html")
    if os.path.isdir(record) != bool(match):
        raise BadInput("--match needs a tournament's folder, and a folder needs --match")
    page = html or (match and f"match-{match}.html")
    try:
        with tempfile.TemporaryDirectory() as scratch:
            if match:
                folder, record = Path(record), os.path.join(scratch, "record")
                _play_again(folder, match, record)
            if page:
                from ..report.viewer import write_viewer

                with progress_bar() as progress:
                    progress("drawing", 0, None)
                    result = write_viewer(record, page, rounds)
            else:
                result, _ = referee_record(record, ())
    except DamagedRecord as damage:
        print_error(str(damage))
        return 1
    say(result.to_json() if json else str(result))
    if not json:
        say("\nConfirmed: every round is legal, and the costs and the digest are as recorded.")
        if page:
            say(f"Page: {page}")
    has_screen = sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}
    if page and not html and sys.stdout.isatty() and has_screen:
        click.launch(page)
    return 0


def _play_again(folder: Path, match: str, record: str) -> None:
    """Record a stored match again. Its seed gives the same rounds, as its digest then confirms."""
    import attrs
    import trio

    from ..hosts.config import Rivals
    from ..loading.command_lines import split_posix
    from ..match.config import MatchOptions, build_config
    from ..match.playing import play_config
    from ..tournament.store.results import reading

    with reading(folder) as store:
        (stored, command), hidden = store.match(match), store.setting("hidden") or []
        rivals = Rivals(frozenset(store.setting("rivals") or ()))
    if command.startswith("#"):  # In place of a command, the store holds the reason for none.
        raise BadInput(command.lstrip("# "))
    given = play.make_context("play", split_posix(command)[2:]).params  # Without `wksgame play`.
    try:
        config = build_config(**{name: given[name] for name in MatchOptions.__annotations__})
    except BadInput as error:
        raise BadInput(
            f"{error}; if the project has moved, run its tournament again, which updates the paths"
        ) from None
    agents = {r: attrs.evolve(spec, label=stored.agents[r]) for r, spec in config.agents.items()}
    hidden = (folder.absolute(), *map(Path, hidden))
    hosting = attrs.evolve(config.hosting, hidden=hidden, rivals=rivals)
    config = attrs.evolve(config, agents=agents, hosting=hosting)
    with progress_bar() as progress:
        result = trio.run(play_config, config, bool(stored.optimum), record, progress)
    if result.digest != stored.digest:
        raise BadInput(
            "the match no longer plays as it did: an agent or a trace has changed since, or an "
            "agent depends on the time or on random numbers that don't come from its seed"
        )
