"""Writing a tournament's report, the HTML page for its organiser."""

import os
from pathlib import Path

from ..game.seeds import is_guessable
from ..loading.command_lines import join_command
from ..tournament.standings.standings import Standings, standings_of
from ..tournament.store.database import REPORT_NAME
from ..tournament.store.results import reading
from .details import ReportDetails
from .pages import write_page


def write_report(folder: str | os.PathLike[str], page: Path | None = None) -> Standings:
    """Write the report to `page`, by default in the results' `folder`, and return the standings."""
    with reading(folder) as store:
        standings = standings_of(store)
        details = ReportDetails(store, standings.complete_repeats)
    path = page or Path(folder, REPORT_NAME)
    values = {
        # A scenario that was given as a mapping has the placeholder name "scenario".
        "title": "" if standings.scenario == "scenario" else Path(standings.scenario).stem,
        "seed_is_secret": not is_guessable(standings.seed),
        "replay_command": join_command(["wksgame", "replay", os.path.abspath(folder), "--match"]),
    }
    write_page("report.html", path, standings=standings, details=details, **values)
    return standings
