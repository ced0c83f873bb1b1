"""The viewer pages of a tournament's witnesses, in a folder beside its report."""

import contextlib
import os
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import quote

from ..attacks.result import Attack
from ..errors import BadInput
from ..tournament.standings.leaderboards import Leaderboard
from ..tournament.store.database import WITNESS_FOLDER_ENDING
from .checksums import is_unchanged, write_with_checksum
from .details import ReportDetails
from .viewer.witness import witness_viewer

# The report gives a command in place of each page that these limits leave out.
MOST_PAGES = 50
MOST_BYTES_PER_PAGE = 1_000_000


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
    attacks: list[tuple[int, str, Attack]] = [
        (place, id, attack)
        for table in tables
        for place, (name, attack) in enumerate(table.attacks.items())
        if attack.run and (id := details.witness(table, name))
    ]
    for _, id, attack in sorted(attacks, key=lambda each: each[0])[:MOST_PAGES]:
        try:
            html = witness_viewer(attack).html
        except BadInput:
            continue  # The viewer can't draw this board, and the report's command will say why.
        if len(html.encode(errors="replace")) <= MOST_BYTES_PER_PAGE:
            yield id, html
