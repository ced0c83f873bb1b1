"""The commands for tournaments: tournament, export and report."""

import os
import sys
from pathlib import Path

import click

from ..errors import BadInput
from ..text import pluralize
from .options import JSON, flag, option
from .terminal import print_error, progress_bar, say


@click.command()
@click.argument("scenario")
@click.option("--out", metavar="DIR", required=True, help="For the results and the report.")
@option("--repeats", "N", "Play this many repeats, in place of the scenario's number.", int)
@option("--jobs", "N", "Matches at once. Default: one for each core.", int)
@option("--budget", "SEC", "Stop after this long.", float)
@option("--cluster", "ADDRESS", "A Dask scheduler on a trusted network.")
@flag("--details", "Print every table, in place of the summary.")
@JSON
def tournament(
    scenario: str,
    out: str,
    repeats: int | None,
    jobs: int | None,
    budget: float | None,
    cluster: str | None,
    details: bool,
    json: bool,
) -> int:
    """Play every contestant against every adversary.

    SCENARIO is a TOML file, or a shipped name such as starter. The same command resumes.
    """
    try:
        from ..report.terminal import forfeit_lines, next_step
        from ..report.tournament import write_report
        from ..tournament.running import play_tournament
        from ..tournament.scenario.reading import load_scenario
        from ..tournament.standings.summary import summary_text
        from ..tournament.store.database import REPORT_NAME

        loaded = load_scenario(scenario)
        loaded = loaded if repeats is None else loaded.with_repeats(repeats)
        with progress_bar(budget=budget or loaded.budget) as progress:
            play_tournament(
                loaded, out, jobs=jobs, budget=budget, cluster=cluster, progress=progress
            )
            standings = write_report(out)
    except KeyboardInterrupt:
        print_error(
            f"interrupted; finished matches are kept in {out}. Run the same command to resume"
        )
        return 130
    if json:
        print(standings.to_json())
    else:
        say(str(standings) if details else summary_text(standings))
        for line in forfeit_lines(out):
            say(line)
        say("" if details else "To print the other tables, add --details.\n")
        say(f"Report: {Path(out, REPORT_NAME)}")
        if step := next_step(standings, out):
            say(step)
    return 0


@click.command()
@click.argument("folder", metavar="DIR")
@option("--format", "jsonl|csv|latex", "Default: jsonl, and for the standings csv.")
@flag("--all", "Include stale matches, with a field that marks them.")
@flag("--standings", "A row for each contestant instead.")
@flag("--attacks", "A row for each attack instead, with its witness.")
def export(folder: str, format: str | None, all: bool, standings: bool, attacks: bool) -> None:
    """Print a row for each match of a tournament, or its standings or attacks."""
    from ..tournament.standings.export import export_attacks, export_matches, export_standings

    if (standings or attacks) and all:
        raise BadInput("--all is for matches; standings and attacks never include stale results")
    if standings and attacks:
        raise BadInput("give one of --standings and --attacks")
    if attacks:
        export_attacks(folder, format or "jsonl", sys.stdout)
    elif standings:
        export_standings(folder, format or "csv", sys.stdout)
    else:
        export_matches(folder, format or "jsonl", sys.stdout, everything=all)


@click.command()
@click.argument("folder", metavar="DIR")
@option("--html", "FILE", "Write the report here instead, for example if DIR is read-only.")
@option("--public", "FOLDER", "Instead, write standings and feedback that may be handed out.")
@option("--figures", "FOLDER", "Instead, write every chart as SVG and PDF, sized for a paper.")
def report(folder: str, html: str | None, public: str | None, figures: str | None) -> None:
    """Write DIR/report.html, the organiser's page."""
    from ..report.charts.figure_files import write_figures
    from ..report.contest.public import FEEDBACK_FOLDER, INDEX_NAME, write_public
    from ..report.tournament import write_report
    from ..tournament.store.database import REPORT_NAME, RESULTS_FILE_NAME

    if sum(each is not None for each in (html, public, figures)) > 1:
        raise BadInput("give one of --html, --public and --figures")
    if figures is not None:
        count = pluralize(write_figures(folder, figures), "figure")
        say(f"{count}, each as SVG and PDF, in {figures}")
        return
    if public is None:
        page = Path(html or Path(folder, REPORT_NAME))
        if not html and Path(folder, RESULTS_FILE_NAME).exists() and not os.access(folder, os.W_OK):
            page = Path(f"{Path(folder).resolve().name}-{REPORT_NAME}")
            print_error(f"{folder} is read-only, so the report goes into the working folder")
        write_report(folder, page)
        say(str(page))
        return
    entrants = write_public(folder, public)
    say(f"For everyone: {Path(public, INDEX_NAME)}")
    if entrants:
        pages = pluralize(entrants, "page")
        say(f"Each for one entrant only: {pages} in {Path(public, FEEDBACK_FOLDER)}")
