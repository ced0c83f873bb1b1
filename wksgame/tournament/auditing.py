"""Auditing each entry of a scenario, that is, each agent that it lists."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Literal, TypeAlias

import attrs
import trio

from ..audit.leaks import DEFAULT_ROUNDS, check_seat_and_secret, run_audit
from ..audit.verdicts import AuditReport
from ..errors import BadInput
from ..game.messages import ROLES, GameName, Role
from ..game.seeds import match_seed
from ..game.views import SEATS, Views
from ..loading.catalogue import plays_trace
from ..loading.spec import AgentSpec, parse_agent
from ..match.config import MatchConfig
from ..match.stand_ins import StandIn
from ..progress import StageProgress, no_progress
from .scenario.preflight import find_unloadable_agents, without_unloadable_agents
from .scenario.reading import Scenario, ScenarioLike, load_scenario
from .scenario.settings import views_of

EntryVerdict: TypeAlias = Literal["no leak found", "leak", "not judged"]
_NOT_TESTED = "not tested: no comparison match changed the hidden information"


@attrs.frozen
class EntryAudit:
    name: str
    role: Role
    verdict: EntryVerdict
    reason: str | None  # What leaked, or why the agent was not judged.
    reports: list[AuditReport]


def audit_scenario(
    given: ScenarioLike,
    *,
    seat: str | None,
    secret: str | None,
    seed: int | str | None,
    rounds: int | None,
    progress: StageProgress,
) -> list[EntryAudit]:
    """The audit has its own seed, so that the commands it prints don't reveal the tournament's."""
    check_seat_and_secret(seat, secret)
    scenario = load_scenario(given)
    scenario = without_unloadable_agents(scenario, trio.run(find_unloadable_agents, scenario))
    rounds = rounds or min(scenario.rounds or DEFAULT_ROUNDS, DEFAULT_ROUNDS)
    hosting, seed = attrs.evolve(scenario.hosting, tracks_reads=False), match_seed(seed)
    scenario = attrs.evolve(scenario, seed=seed, rounds=rounds, window=None, hosting=hosting)
    entered = [
        (role, spec)
        for role, specs in scenario.agents.items()
        for spec in specs
        if seat in (None, role) and not plays_trace(spec) and _games_with_role(scenario, role)
    ]
    audits = []
    for done, (role, spec) in enumerate(entered):
        progress("entries", done, len(entered))
        audits.append(_audit_entry(scenario, role, spec, secret))
    for role, unloadable in scenario.unloadable:
        if seat in (None, role):
            audits.append(EntryAudit(unloadable.label, role, "not judged", unloadable.reason, []))
    return audits


def _games_with_role(scenario: Scenario, role: Role) -> list[GameName]:
    games = [game for game in scenario.games if role in ("predictor", *SEATS[game])]
    return sorted(games, key=lambda game: len(SEATS[game]))


def _audit_entry(scenario: Scenario, role: Role, spec: AgentSpec, secret: str | None) -> EntryAudit:
    """Audit the agent against each trace, since it may know the path of any, and against one other
    adversary. Each group of adversaries gives a report for each choice of views, from the first
    match that works."""
    adversaries = [spec] if role == "adversary" else scenario.agents["adversary"]
    groups = [[each] for each in adversaries if plays_trace(each)]
    others = [each for each in adversaries if not plays_trace(each)]
    groups.append(sorted(others, key=lambda each: not each.trusted))
    reports, refusal = [], None
    by_game = {game: scenario.views.choices(game) for game in _games_with_role(scenario, role)}
    # A game in which fewer views apply has fewer choices, and is left out of the later ones.
    choices = [
        {game: views_of(c) for game, c in zip(by_game, each, strict=True) if c is not None}
        for each in itertools.zip_longest(*by_game.values())
    ]
    for group, views in itertools.product(groups, choices):
        for config in _candidate_matches(scenario, role, spec, group, views):
            try:
                report = run_audit(config, role, secret, no_progress)
            except BadInput as error:
                refusal = str(error)
                continue
            if not report.fault or report.fault.seat == role:
                reports.append(report)
                break
            refusal = f"its opponent {config.agents[report.fault.seat].label} forfeits"

    if leaks := [leak for report in reports for leak in report.leaks]:
        secrets = ", ".join(dict.fromkeys(leak.secret for leak in leaks))
        return EntryAudit(spec.label, role, "leak", f"{secrets}\n{leaks[0].command}", reports)
    reason = None if reports else refusal
    for report in reports:
        if fault := report.fault:
            reason = f"it forfeits in round {fault.round} ({fault.kind}): {fault.message}"
        elif report.not_judged:
            reason = "it is unrepeatable" if report.unrepeatable else _NOT_TESTED
    verdict: EntryVerdict = "not judged" if reason else "no leak found"
    return EntryAudit(spec.label, role, verdict, reason, reports)


def _candidate_matches(
    scenario: Scenario,
    role: Role,
    spec: AgentSpec,
    adversaries: list[AgentSpec],
    views: Mapping[GameName, Views],
) -> Iterator[MatchConfig]:
    """Matches that the agent may be able to play. Stand-ins, not rivals, fill the other seats."""
    assert scenario.seed
    stand_in = attrs.evolve(parse_agent(f"{StandIn.__module__}:StandIn"), trusted=True)
    for adversary in adversaries:
        for game in views:
            seats = (*SEATS[game], "predictor") if scenario.agents["predictor"] else SEATS[game]
            for weights in scenario.weights:
                agents = {each: stand_in for each in ROLES if each in seats}
                agents["adversary"], agents[role] = adversary, spec
                yield scenario.match_config(game, agents, weights, scenario.seed, views[game])
