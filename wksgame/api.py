"""Public functions that join packages which don't know each other."""

import os

from .progress import StageProgress, unwatched
from .report.tournament import write_report
from .tournament.running import play_tournament
from .tournament.scenario import ScenarioLike
from .tournament.standings import Standings


def run_tournament(
    scenario: ScenarioLike,
    out: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    budget: float | None = None,
    cluster: str | None = None,
    progress: StageProgress | None = None,
) -> Standings:
    """Play what a folder still lacks of a tournament, and write the report there.

    Args:
        scenario: A TOML file, a shipped name, or a mapping with the keys of such a file.
        out: The folder for the results and `report.html`. The same call resumes.
        jobs: Matches at once; by default one for each core.
        budget: Seconds after which to stop, in place of the scenario's.
        cluster: The address of a Dask scheduler to play on.
        progress: Called with the name of a stage, the work done in it, and its total.

    Returns:
        The standings over the complete repeats, with the fields of `tournament --json`.

    Raises:
        BadInput: The scenario has a mistake, the folder is in use or can't be written, a file
            changed during play, or the cluster failed. Finished matches are kept.
    """
    play_tournament(
        scenario,
        out,
        jobs=jobs,
        budget=budget,
        cluster=cluster,
        progress=progress or unwatched,
    )
    return write_report(out)
