"""The command that tests information hiding: audit."""

from typing import TYPE_CHECKING, Unpack

import click

from ..errors import BadInput
from ..model.exact import to_json
from ..text import text_table
from .options import JSON, MATCH_OPTIONS, flag, option, option_group
from .terminal import progress_bar, say

if TYPE_CHECKING:
    from ..match.config import MatchOptions
    from ..tournament.auditing import EntryAudit


@click.command()
@click.argument("scenario", required=False)
@option_group(*MATCH_OPTIONS)
@option("--seat", "ROLE", "Audit this seat only.")
@option("--secret", "NAME", "Test this secret only, such as later-requests.")
@flag("--strict", "Also fail if an agent can't be judged.")
# Accepted and ignored, so that the options of a `play` command can be pasted here.
@click.option("--no-opt", is_flag=True, hidden=True, expose_value=False)
@JSON
def audit(
    scenario: str | None,
    seat: str | None,
    secret: str | None,
    strict: bool,
    json: bool,
    **options: "Unpack[MatchOptions]",
) -> int:
    """Test that no seat knows more than its view.

    Describe one match as for `play`, or give a SCENARIO to audit every agent in it.
    """
    import attrs

    from ..audit.leaks import build_audit_config, run_audit

    if scenario is None:
        with progress_bar() as progress:
            report = run_audit(build_audit_config(**options), seat, secret, progress)
        say(to_json(report.to_dict()) if json else str(report))
        return int(report.fails(strict=strict))

    from ..tournament.auditing import audit_scenario

    seed, rounds = options.pop("seed"), options.pop("rounds")
    if given := [name for name, value in options.items() if value not in (None, ())]:
        raise BadInput(f"leave out --{given[0].replace('_', '-')}, which the scenario sets")
    with progress_bar() as progress:
        audits = audit_scenario(
            scenario, seat=seat, secret=secret, seed=seed, rounds=rounds, progress=progress
        )
    if json:
        say(to_json({"entries": [attrs.asdict(each) for each in audits]}))
    else:
        _print_audits(audits)
    verdicts = {each.verdict for each in audits}
    return int("leak" in verdicts or (strict and "not judged" in verdicts))


def _print_audits(audits: "list[EntryAudit]") -> None:
    rows = [[a.name, a.role, "LEAK" if a.verdict == "leak" else a.verdict] for a in audits]
    say(text_table([["entry", "role", "verdict"], *rows]))
    for each in audits:
        notes = dict.fromkeys(note for report in each.reports for note in report.notes)
        if each.verdict == "leak":
            say(f"\nLEAK: {each.name} has access to {each.reason}")
        elif each.reason:
            say(f"\n{each.name} was not judged: {each.reason.splitlines()[0]}")
        for note in notes:
            say(f"Note on {each.name}: {note}.")
