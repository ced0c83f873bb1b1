"""Auditing every agent that a scenario enters."""

from collections.abc import Iterator
from typing import Literal, TypeAlias

import attrs
import trio

from ..audit.leaks import DEFAULT_ROUNDS, check_choice, run_audit
from ..audit.verdicts import AuditReport
from ..errors import BadInput
from ..game.messages import SEATS, GameName, Role
from ..game.seeds import match_seed
from ..loading.catalogue import plays_trace
from ..loading.spec import AgentSpec, parse_agent
from ..match.config import MatchConfig, points_parameter
from ..match.stand_ins import StandIn
from ..progress import StageProgress, no_progress
from .scenario.preflight import find_unloadable_agents, without_unloadable_agents
from .scenario.reading import Scenario, ScenarioLike, load_scenario

Verdict: TypeAlias = Literal["no leak found", "leak", "not judged"]


@attrs.frozen
class EntryAudit:
    name: str
    role: Role
    verdict: Verdict
    reason: str | None  # For any but a pass.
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
    """The audit has a seed of its own, so that its commands give nothing of the contest away."""
    check_choice(seat, secret)
    scenario = load_scenario(given)
    scenario = without_unloadable_agents(scenario, trio.run(find_unloadable_agents, scenario))
    rounds = rounds or min(scenario.rounds or DEFAULT_ROUNDS, DEFAULT_ROUNDS)
    scenario = attrs.evolve(scenario, seed=match_seed(seed), rounds=rounds)
    entered = [
        (role, spec)
        for role, specs in scenario.agents.items()
        for spec in specs
        if seat in (None, role) and not plays_trace(spec) and _games_of(scenario, role)
    ]
    audits = []
    for done, (role, spec) in enumerate(entered):
        progress("entries", done, len(entered))
        audits.append(_audit(scenario, role, spec, secret))
    unloadable = ((role, each) for role, each in scenario.unloadable if seat in (None, role))
    return audits + [
        EntryAudit(u.label, role, "not judged", u.reason, []) for role, u in unloadable
    ]


def _games_of(scenario: Scenario, role: Role) -> list[GameName]:
    games = [game for game in scenario.games if role in SEATS[game]]
    return sorted(games, key=lambda game: len(SEATS[game]))


def _audit(scenario: Scenario, role: Role, spec: AgentSpec, secret: str | None) -> EntryAudit:
    """Against each trace, since it may know any one's path, and against one other adversary."""
    adversaries = [spec] if role == "adversary" else scenario.agents["adversary"]
    groups = [[each] for each in adversaries if plays_trace(each)]
    groups.append(
        sorted((a for a in adversaries if not plays_trace(a)), key=lambda a: not a.trusted)
    )
    reports, refusal = [], None
    for group in groups:
        for config in _matches(scenario, role, spec, group):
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
            reason = "it is unrepeatable" if report.unrepeatable else "no twin differed"
    return EntryAudit(
        spec.label, role, "not judged" if reason else "no leak found", reason, reports
    )


def _matches(
    scenario: Scenario, role: Role, spec: AgentSpec, adversaries: list[AgentSpec]
) -> Iterator[MatchConfig]:
    """Those in which the agent may be able to play. No rival has a seat in them."""
    assert scenario.seed
    stand_in = attrs.evolve(parse_agent(f"{StandIn.__module__}:StandIn"), trusted=True)
    for adversary in adversaries:
        for game in _games_of(scenario, role):
            for weights in scenario.weights:
                agents = dict.fromkeys(SEATS[game], stand_in)
                agents["adversary"], agents[role] = adversary, spec
                yield MatchConfig(
                    game=game,
                    agents=agents,
                    weights=weights,
                    seed=scenario.seed,
                    points=points_parameter(adversary) or scenario.points,
                    rounds=scenario.rounds,
                    trace=scenario.traces.get(adversary.label),
                    hosting=attrs.evolve(scenario.hosting, tracks_reads=False),
                )
