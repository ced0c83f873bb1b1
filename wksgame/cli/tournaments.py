"""The commands for tournaments: tournament, export and report."""

import os
import sys
from pathlib import Path
from textwrap import fill, shorten
from typing import TYPE_CHECKING

import click

from ..errors import BadInput
from ..text import aligned, counted
from .options import JSON, flag, option
from .terminal import complain, say, working

if TYPE_CHECKING:
    from ..tournament.leaderboards import Comparison, Leaderboard
    from ..tournament.standings import Standings


@click.command()
@click.argument("scenario")
@click.option("--out", metavar="DIR", required=True, help="For the results and the report.")
@option("--jobs", "N", "Matches at once. Default: one for each core.", int)
@option("--budget", "SEC", "Stop after this long.", float)
@option("--cluster", "ADDRESS", "A Dask scheduler on a trusted network.")
@JSON
def tournament(
    scenario: str, out: str, jobs: int | None, budget: float | None, cluster: str | None, json: bool
) -> int:
    """Play every contestant against every adversary.

    SCENARIO is a TOML file, or a shipped name such as starter. The same command resumes.
    """
    try:
        from ..report.tournament import write_report
        from ..tournament.database import REPORT_NAME
        from ..tournament.running import play_tournament
        from ..tournament.scenario import load_scenario

        loaded = load_scenario(scenario)
        with working(budget or loaded.budget) as progress:
            play_tournament(
                loaded, out, jobs=jobs, budget=budget, cluster=cluster, progress=progress
            )
            standings = write_report(out)
    except KeyboardInterrupt:
        complain(f"interrupted; finished matches are kept in {out}. Run the same command to resume")
        return 130
    if json:
        print(standings.to_json())
    else:
        _show_standings(standings)
        say(f"Report: {Path(out, REPORT_NAME)}")
    return 0


@click.command()
@click.argument("folder", metavar="DIR")
@click.option("--format", metavar="jsonl|csv", default="jsonl", help="Default: jsonl.")
@flag("--all", "Also the rows that are no longer current, with a field that tells.")
def export(folder: str, format: str, all: bool) -> None:
    """Print a row for each match of a tournament."""
    from ..tournament.export import export

    export(folder, format, sys.stdout, everything=all)


@click.command()
@click.argument("folder", metavar="DIR")
@option("--html", "FILE", "Write it here, as when DIR is read-only.")
@option("--public", "FOLDER", "Instead, write standings and feedback that may be handed out.")
def report(folder: str, html: str | None, public: str | None) -> None:
    """Write DIR/report.html, the organiser's page."""
    from ..report.public import FEEDBACK_FOLDER, INDEX_NAME, write_public
    from ..report.tournament import write_report
    from ..tournament.database import FILE_NAME, REPORT_NAME

    if public is None:
        page = Path(html or Path(folder, REPORT_NAME))
        if not html and Path(folder, FILE_NAME).exists() and not os.access(folder, os.W_OK):
            page = Path(f"{Path(folder).resolve().name}-{REPORT_NAME}")
            complain(f"{folder} is read-only, so the report goes into the working folder")
        write_report(folder, page)
        say(str(page))
        return
    if html:
        raise BadInput("give one of --html and --public")
    entrants = write_public(folder, public)
    say(f"For everyone: {Path(public, INDEX_NAME)}")
    say(
        f"Each for one entrant only: {counted(entrants, 'page')} in {Path(public, FEEDBACK_FOLDER)}"
    )


def _show_standings(standings: "Standings") -> None:
    from ..report.wording import ADAPTIVE_NOTE, ATTACK_NOTE, completeness

    for entry in standings.tables:
        _show_table(entry)
    if any(adversary.adaptive for entry in standings.tables for adversary in entry.adversaries):
        say(f"* {ADAPTIVE_NOTE}\n")
    if any(entry.attacks for entry in standings.tables):
        say(f"{fill(ATTACK_NOTE, 80)}\n")
    for s in standings.skipped:
        say(f"Skipped {s.contestant} against {s.adversary} in {s.game} at {s.weights}: {s.reason}")
    for absent in standings.not_entered:
        say(f"Not entered: {absent.name} ({absent.role}): {absent.reason.splitlines()[0]}")
    say(completeness(standings))


def _versus_text(versus: "Comparison | None") -> str:
    if versus is None:
        return ""
    return "worse" if versus.winner == versus.second else versus.verdict


def _show_table(entry: "Leaderboard") -> None:
    from ..report.wording import attacked_board, estimate_text, seconds_text, shortness, verdict

    say(f"{entry.game} game, weights {entry.weights}: {verdict(entry)}")
    if entry.rounds_needed:
        say(fill(shortness(entry), 80))
    comparisons = {(c.first, c.second): c for c in entry.comparisons}
    rows = []
    for contestant, below in zip(entry.contestants, [*entry.contestants[1:], None], strict=True):
        versus = comparisons[contestant.name, below.name] if below else None
        rows.append(
            [
                str(contestant.rank or "-"),
                contestant.name,
                estimate_text(contestant.mean),
                contestant.worst_found.headline if contestant.worst_found else "-",
                estimate_text(contestant.worst),
                str(contestant.forfeits),
                seconds_text(contestant.seconds_per_move),
                _versus_text(versus),
            ]
        )
    header = [
        "#",
        "contestant",
        "mean [95%]",
        "worst found",
        "worst mean [95%]",
        "forfeits",
        "a move",
        "vs next",
    ]
    if not entry.attacks:
        for row in (header, *rows):
            del row[3]
    say(aligned([header, *rows], right=(0, len(header) - 3, len(header) - 2)))
    if entry.attacks:
        say(f"Worst loops found {attacked_board(entry)}:")
        loops = [
            [f"  {name}", shorten(a.witness_text, 60, placeholder=" ...")]
            for name, a in entry.attacks.items()
        ]
        say(aligned(loops))
    forced = [
        [
            str(a.rank),
            f"{a.name} *" if a.adaptive else a.name,
            estimate_text(a.forced),
            str(a.forfeits),
        ]
        for a in entry.adversaries
    ]
    say(aligned([["#", "adversary", "forces [95%]", "forfeits"], *forced], right=(0, 3)))
    say()
