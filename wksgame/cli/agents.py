"""The commands for agents' authors: list, new and check."""

from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import click

from ..errors import BadInput, os_error_as_bad_input, unknown
from ..model.exact import to_json
from ..text import wrapped
from .options import INFORMATION, ISOLATION, JSON, RESOURCES, SHARE, option, option_group
from .terminal import progress_bar, say

if TYPE_CHECKING:
    from ..hosts.config import HostOptions
    from ..loading.catalogue import AgentListing

# Who a new agent can play against, for the roles that `--adversary zipf` doesn't suit.
_OPPONENTS = {
    "adversary": "--wks lru",
    "predictor": "--adversary zipf --wks follow-predictions",
    "rsp": "--adversary lower-bound",
}


@click.command("list")
@JSON
def list_agents(json: bool) -> None:
    """List the installed agents and the shipped scenarios."""
    from ..loading.catalogue import catalogue
    from ..tournament.scenario.reading import shipped_scenarios

    entries = catalogue()
    if json:
        print(to_json(entries))
        return
    for role in dict.fromkeys(entry["role"] for entry in entries):
        say(role)
        for entry in (entry for entry in entries if entry["role"] == role):
            say(_description(entry))
        say()
    say("any seat of `wksgame play`")
    say(wrapped("  human: You play by hand, at the terminal and with no clock.\n", " " * 8))
    say(wrapped(f"scenarios: {', '.join(shipped_scenarios())}", "  "))


def _description(entry: "AgentListing") -> str:
    params = (
        f"{name}={default if isinstance(default, str) else to_json(default)}"
        for name, default in entry["params"].items()
    )
    facts = {
        "traits": ", ".join(entry["traits"]),
        "parameters": ", ".join(params),
        "proven ratio": entry["ratio"],
        "source": entry["source"],
    }
    details = "".join(f"\n      {name}: {fact}" for name, fact in facts.items() if fact)
    return wrapped(f"  {entry['name']}: {entry['summary']}{details}", " " * 8)


@click.command()
@click.argument("role")
@click.argument("file", type=click.Path(path_type=Path))
def new(role: str, file: Path) -> None:
    """Write a working starter agent.

    ROLE is adversary, predictor, spc, rsp or wks. FILE ends in .py, or in .js for JavaScript.
    """
    from ..game.messages import ROLES
    from ..loading.command_lines import join_command
    from ..loading.programs import JAVASCRIPT

    if role not in ROLES:
        raise unknown("role", role, ROLES)
    if file.suffix not in (".py", *JAVASCRIPT):
        raise BadInput(f"{file} must end in .py, or in .js for JavaScript")
    is_python = file.suffix == ".py"
    parts = [f"{role}.py"] if is_python else [f"{role}.js", "protocol.js"]
    templates = Path(__file__).with_name("templates")
    with os_error_as_bad_input(f"can't create {file}"):
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("x", encoding="utf-8") as output:
            output.write("\n".join((templates / part).read_text("utf-8") for part in parts))
    agent, opponent = join_command([str(file)]), _OPPONENTS.get(role, "--adversary zipf")
    say(f"Wrote {file}. Next:\n  wksgame check {agent}")
    say(f"  wksgame play --{role} {agent} {opponent} --weights 1,10")


@click.command()
@click.argument("agent", nargs=-1, required=True)
@option("--role", "ROLE", "Default: the first that the agent can play.")
@option_group(*INFORMATION)
@ISOLATION
@SHARE
@option("--move-time", "SEC", "For each move. Default: 2, or the scenario's.", float)
@option_group(*RESOURCES)
def check(
    agent: tuple[str, ...],
    role: str | None,
    predictor: str | None,
    views: tuple[str, ...],
    **options: "Unpack[HostOptions]",
) -> int:
    """Put agents through a set of small test games.

    An AGENT is what `play` takes, or a glob such as 'entries/*'. Give a scenario's .toml file to
    use its clocks, isolation, memory and shared files: alone, it checks the agents that it lists.
    """
    from ..check.conformance import CheckReport, check_entry
    from .check_plan import plan_checks

    plan = plan_checks(agent, role, predictor, views, options)
    reports: list[CheckReport] = []
    with progress_bar() as progress:
        for entry, its_role in plan.entries:
            progress("checking", len(reports), len(plan.entries))
            is_alone = len(plan.entries) == 1 and not entry.from_glob
            reports.append(check_entry(entry, its_role, plan.conditions, is_alone=is_alone))
    say("\n\n".join(map(str, reports)))
    failed = [report.agent for report in reports if report.failure]
    if len(reports) > 1:
        summary = f"{len(reports) - len(failed)} of {len(reports)} passed"
        say(f"\n{summary}; failed: {', '.join(failed)}" if failed else f"\n{summary}")
    return 1 if failed else 0
