"""Trying each agent and trace once, so that a mistake is reported before any match."""

import attrs
import trio

from ..errors import BadInput, LimitExceeded
from ..game.messages import AgentFault, Load, Role, Start
from ..hosts.choosing import host_for
from ..hosts.config import HostConfig
from ..loading.spec import AgentSpec
from ..match.config import points_parameter
from ..model.exact import Exact
from ..model.rules import rules_of
from ..processes.sandbox import bubblewrap
from .scenario import LIST_OF, Scenario, blame


async def preflight(scenario: Scenario, at_once: int) -> None:
    if scenario.hosting.isolation == "sandbox":
        bubblewrap()
    with blame(scenario.name, "adversaries"):
        for trace in scenario.traces.values():
            trace.read()
    limiter = trio.CapacityLimiter(at_once)
    async with trio.open_nursery() as nursery:
        for role, specs in scenario.agents.items():
            for spec in specs:
                if spec.kind != "command" and spec.label not in scenario.traces:
                    nursery.start_soon(_check, scenario, role, spec, limiter)


async def _check(
    scenario: Scenario, role: Role, spec: AgentSpec, limiter: trio.CapacityLimiter
) -> None:
    """An agent that objects to some weights is only skipped there; to all, it is misconfigured."""
    hosting = scenario.hosting
    is_shipped = spec.kind == "registered" and spec.trusted
    if hosting.isolation != "sandbox":
        hosting = attrs.evolve(hosting, isolation="task" if is_shipped else "process")
    async with limiter:
        for weights in scenario.weights:
            objection = await _objection(spec, role, hosting, weights, build=is_shipped)
            if objection is None:
                return
    with blame(scenario.name, LIST_OF[role]):
        assert objection, "a scenario has at least one list of weights"
        raise objection


async def _objection(
    spec: AgentSpec, role: Role, hosting: HostConfig, weights: tuple[Exact, ...], *, build: bool
) -> BadInput | None:
    host = host_for(spec, role, hosting)
    wanted = points_parameter(spec) if role == "adversary" else None
    async with host.running():
        try:
            points = await host.load(Load(weights, wanted))
            if build:
                await host.start(Start(rules_of(weights, points or wanted), "0"))
        except (AgentFault, LimitExceeded):
            pass  # The matches will show these, as forfeits and skipped pairings.
        except BadInput as objection:
            return objection
    return None
