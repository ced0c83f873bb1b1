"""Writing a tournament's report for its organiser, with a page for each witness beside it."""

import contextlib
import os
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from urllib.parse import quote

from ..attacks.result import Attack
from ..errors import BadInput
from ..files import check_writable, is_unchanged, write_with_checksum
from ..game.seeds import is_guessable
from ..loading.catalogue import shipped_class
from ..loading.command_lines import join_command
from ..tournament.standings.leaderboards import Leaderboard
from ..tournament.standings.standings import Standings, standings_of
from ..tournament.store.database import REPORT_NAME, WITNESS_FOLDER_ENDING
from ..tournament.store.results import reading
from .details import ReportDetails
from .pages import write_page
from .viewer.witness import witness_viewer

# The report gives a command in place of each page that these limits leave out.
MOST_PAGES = 50
MOST_BYTES_PER_PAGE = 1_000_000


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


def replace_witness_pages(
    report: Path, tables: Sequence[Leaderboard], details: ReportDetails
) -> dict[str, str]:
    """Write the pages, delete our outdated ones, and return each page's address by attack ID."""
    if report.is_symlink() or (report.exists() and not report.is_file()):
        return {}  # The report goes elsewhere, such as into a pipe, where no link would work.
    folder = report.with_name(report.stem + WITNESS_FOLDER_ENDING)
    written: dict[str, Path] = {}
    try:
        for id, html in _pages(tables, details):
            folder.mkdir(exist_ok=True)
            write_with_checksum(path := folder / f"{id}.html", html)
            written[id] = path
        for path in {*folder.glob("*.html")} - {*written.values()}:
            if is_unchanged(path):
                path.unlink()
    except (OSError, BadInput) as error:
        reason = (
            f"can't write to {folder}: {error.strerror}" if isinstance(error, OSError) else error
        )
        warnings.warn(f"the report lacks some worst cases' pages: {reason}", stacklevel=2)
    with contextlib.suppress(OSError):
        folder.rmdir()  # This fails unless the folder is empty.
    return {id: quote(os.fsencode(f"{folder.name}/{path.name}")) for id, path in written.items()}


def _pages(tables: Sequence[Leaderboard], details: ReportDetails) -> Iterator[tuple[str, str]]:
    """Each table's first contestant has a page before any table's second one."""
    # Tables share an attack if only their adversary's view differs.
    attacks: dict[str, tuple[int, Attack]] = {
        id: (place, attack)
        for table in tables
        for place, (name, attack) in enumerate(table.attacks.items())
        if attack.run and (id := details.witness(table, name))
    }
    for id, (_, attack) in sorted(attacks.items(), key=lambda each: each[1][0])[:MOST_PAGES]:
        try:
            html = witness_viewer(attack).html
        except BadInput:
            continue  # The viewer can't draw this board, and the report's command will say why.
        if len(html.encode(errors="replace")) <= MOST_BYTES_PER_PAGE:
            yield id, html
