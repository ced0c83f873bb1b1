"""The tournament's report."""

import os
from pathlib import Path

from ..game.seeds import is_guessable
from ..tournament.database import REPORT_NAME
from ..tournament.standings import Standings, standings_of
from ..tournament.store import reading
from . import charts
from .details import Details
from .pages import write_page


def write_report(folder: str | os.PathLike[str], page: Path | None = None) -> Standings:
    """Write the report of the results in `folder`, by default there, and return its standings."""
    with reading(folder) as store:
        standings = standings_of(store)
        details = Details(store, standings.complete_repeats)
    path = page or Path(folder, REPORT_NAME)
    values = {"standings": standings, "details": details, "charts": charts}
    write_page("report.html", path, seed_is_secret=not is_guessable(standings.seed), **values)
    return standings
