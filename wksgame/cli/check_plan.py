"""Which agents `wksgame check` tests and under what limits, from its arguments and a scenario."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import attrs

from ..check.conformance import DEFAULT_MOVE_TIME, Conditions, check_role, conditions_of
from ..errors import BadInput
from ..game.clocks import TimeControl
from ..hosts.access import with_rivals
from ..hosts.config import HostConfig, HostOptions, host_config_from
from ..loading.entries import UnloadableAgent, parse_entries
from ..loading.spec import AgentSpec
from ..tournament.scenario.reading import Scenario, load_scenario
from ..tournament.scenario.settings import views_of

_Entry: TypeAlias = tuple[AgentSpec | UnloadableAgent, str | None]  # With its role, if known.


@attrs.frozen
class CheckPlan:
    entries: Sequence[_Entry]
    conditions: Conditions


def plan_checks(
    arguments: Sequence[str],
    role: str | None,
    predictor: str | None,
    views: Sequence[str],
    options: HostOptions,
) -> CheckPlan:
    check_role(role)
    files = [each for each in arguments if _names_a_scenario(each)]
    if len(files) > 1:
        raise BadInput(f"give one scenario, not both {files[0]} and {files[1]}")
    named = parse_entries((each for each in arguments if each not in files), Path.cwd())
    entries: list[_Entry] = [(entry, role) for entry in named]
    if not files:
        hosting = HostConfig(time=TimeControl(move=DEFAULT_MOVE_TIME))
        return CheckPlan(
            entries, conditions_of(host_config_from(options, base=hosting), predictor, views)
        )
    scenario = load_scenario(files[0])
    entries = entries or _entries_of(scenario, role)
    hosting = host_config_from(options, base=attrs.evolve(scenario.hosting, tracks_reads=False))
    # A bank is meant to last for the scenario's rounds, so no test game may be longer.
    most_rounds = scenario.rounds if scenario.hosting.time.bank else None
    conditions = conditions_of(with_rivals(hosting, scenario.specs), predictor, views)
    conditions = attrs.evolve(
        conditions,
        predictor=conditions.predictor or next(iter(scenario.agents["predictor"]), None),
        views=conditions.views if views else views_of(scenario.views.choices()[0]),
        most_rounds=most_rounds,
    )
    return CheckPlan(entries, conditions)


def _names_a_scenario(argument: str) -> bool:
    """A command or a parameter may also end in `.toml`, as in `mine.py,settings=a.toml`."""
    is_agent = argument.startswith("cmd:") or ("=" in argument and not Path(argument).is_file())
    return argument.lower().endswith(".toml") and not is_agent


def _entries_of(scenario: Scenario, role: str | None) -> list[_Entry]:
    roles = [each for each in scenario.agents if role in (None, each)]
    entries: list[_Entry] = [(s, r) for r in roles for s in scenario.agents[r] if not s.is_shipped]
    entries += [(agent, r) for r, agent in scenario.unloadable if r in roles]
    if not entries:
        raise BadInput(f"{scenario.name} lists no agent to check, other than wksgame's own")
    return entries
