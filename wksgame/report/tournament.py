"""Writing a tournament's report, the HTML page for its organiser."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path

from ..files import check_writable
from ..game.seeds import is_guessable
from ..loading.catalogue import shipped_class
from ..loading.command_lines import join_command
from ..tournament.standings.leaderboards import Leaderboard
from ..tournament.standings.standings import Standings, standings_of
from ..tournament.store.database import REPORT_NAME
from ..tournament.store.results import reading
from .details import ReportDetails
from .pages import write_page
from .witness_files import replace_witness_pages


def write_report(folder: str | os.PathLike[str], page: Path | None = None) -> Standings:
    """Write the report to `page`, by default in the results' `folder`, and return the standings."""
    with reading(folder) as store:
        standings = standings_of(store)
        details = ReportDetails(store, standings.complete_repeats)
        agents = _shipped_agents(details.agents, store.setting("titles") or [])
    path = page or Path(folder, REPORT_NAME)
    check_writable(path)
    witness_pages = replace_witness_pages(path, standings.overview, details)

    def witness_link(table: Leaderboard, contestant: str) -> str | None:
        id = details.witness(table, contestant)
        return id and witness_pages.get(id, f"#match-{id}")

    values = {
        "witness_pages": witness_pages,
        "witness_link": witness_link,
        # A scenario that was given as a mapping has the placeholder name "scenario".
        "title": "" if standings.scenario == "scenario" else Path(standings.scenario).stem,
        "seed_is_secret": not is_guessable(standings.seed),
        "replay_command": join_command(["wksgame", "replay", os.path.abspath(folder), "--match"]),
        "report_command": join_command(["wksgame", "report", os.path.abspath(folder)]),
        "agents": agents,
    }
    write_page("report.html", path, standings=standings, details=details, **values)
    return standings


def _shipped_agents(
    roles: Mapping[str, str], display_names: Collection[str]
) -> dict[str, dict[str, str]]:
    """A sentence on each shipped agent that played, by its role and then its name."""
    agents: dict[str, dict[str, str]] = {}
    for label, role in sorted(roles.items()):
        name = label.partition(",")[0]
        # An entrant's display name may happen to be that of a shipped agent.
        if label not in display_names and (cls := shipped_class(name)):
            agents.setdefault(role, {})[name] = (cls.__doc__ or "").partition("\n")[0]
    return agents
