"""Trying each agent and trace once, so that a mistake is reported before any match."""

import functools
import os
import re
from collections.abc import Sequence

import attrs
import trio

from ..errors import BadInput, LimitExceeded
from ..game.messages import SEATS, AgentFault, Load, Role, Start
from ..hosts.choosing import host_for
from ..hosts.config import HostConfig
from ..loading.entries import Unfit, warn_of_exposed_rivals
from ..loading.spec import AgentSpec
from ..match.config import TraceFile, points_parameter
from ..match.loop import plain_errors
from ..model.exact import Exact
from ..model.rules import rules_of
from ..processes.cores import usable_cores
from ..processes.sandbox import bubblewrap
from .scenario import LIST_OF, Scenario, blame

_TRACE_OPTION = re.compile(
    r"--(column|level-column|format)\b ?(NAME|NUMBER|lines|sequence|client|url|data|u?int\w+)?"
)


async def unfit_agents(scenario: Scenario) -> list[tuple[Role, Unfit]]:
    """Those of the scenario's agents that turn out not to load, in its order."""
    if scenario.hosting.isolation == "sandbox":
        bubblewrap()
    entered = [(role, spec) for role, specs in scenario.agents.items() for spec in specs]
    limiter = trio.CapacityLimiter(usable_cores())
    found: dict[int, Unfit | None] = {}

    async def check(at: int, role: Role, spec: AgentSpec) -> None:
        async with limiter:
            found[at] = await _unfitness(scenario, role, spec)

    async with trio.open_nursery() as nursery:
        for at, (role, spec) in enumerate(entered):
            nursery.start_soon(check, at, role, spec)
    return [(role, unfit) for at, (role, _) in enumerate(entered) if (unfit := found[at])]


def admitted(scenario: Scenario, found: Sequence[tuple[Role, Unfit]]) -> Scenario:
    """The scenario without its unfit agents, unless any of those were named one by one."""
    unfit = [(role, each) for role, each in (*scenario.unfit, *found) if not each.would_forfeit]
    out = {(role, each.label) for role, each in found if not each.would_forfeit}
    agents = {
        role: [spec for spec in specs if (role, spec.label) not in out]
        for role, specs in scenario.agents.items()
    }
    games = [game for game in scenario.games if all(agents[role] for role in SEATS[game])]
    if offenders := [(role, each) for role, each in unfit if not (each.by_pattern and games)]:
        offenders += [(role, each) for role, each in found if each.would_forfeit]
        said = [f"{LIST_OF[role]}: {_naming(each)}" for role, each in offenders]
        if len(said) > 1:
            numbered = (f"({number}) {text}" for number, text in enumerate(said, 1))
            said = [f"{len(said)} agents can't play:", *numbered]
        with blame(scenario.name):
            raise BadInput(" ".join(said))
    if scenario.hosting.isolation == "sandbox":
        warn_of_exposed_rivals([spec for specs in agents.values() for spec in specs])
    return attrs.evolve(scenario, agents=agents, games=games, unfit=unfit)


def _naming(unfit: Unfit) -> str:
    reason, *rows = unfit.reason.split("\n")
    reason += "" if os.path.basename(unfit.label) in reason else f" ({unfit.label})"
    return reason if unfit.by_pattern or unfit.would_forfeit else "\n".join([reason, *rows])


async def _unfitness(scenario: Scenario, role: Role, spec: AgentSpec) -> Unfit | None:
    """An agent that objects to some weights is only skipped there; to all, it is misconfigured."""
    unfit = functools.partial(Unfit, spec.label, by_pattern=spec.by_pattern)
    if spec.name == "trace" and role == "adversary":
        mistake = _trace_mistake(scenario.traces[spec.label])
        return unfit(mistake) if mistake else None
    if spec.name.startswith("cmd:"):
        return None
    hosting = attrs.evolve(scenario.hosting, is_watched=False)
    if hosting.isolation != "sandbox":
        hosting = attrs.evolve(hosting, isolation="task" if spec.is_shipped else "process")
    for weights in scenario.weights:
        try:
            await _try_out(spec, role, hosting, weights, scenario.points)
        except AgentFault as fault:
            return unfit(str(fault), would_forfeit=not spec.by_pattern)
        except LimitExceeded:
            return None
        except BadInput as error:
            objection = str(error)
        else:
            return None
    return unfit(objection)


def _trace_mistake(trace: TraceFile) -> str | None:
    """What is wrong with it, with the options of `play` put as a scenario has them."""
    try:
        trace.read()
    except BadInput as error:
        text = str(error).replace("--no-header", "header=false").replace("--header", "header=true")
        return _TRACE_OPTION.sub(lambda found: f"{found[1]}={found[2] or '... '}", text)
    return None


async def _try_out(
    spec: AgentSpec, role: Role, hosting: HostConfig, weights: tuple[Exact, ...], points: int | None
) -> None:
    host = host_for(spec, role, hosting)
    wanted = (points_parameter(spec) if role == "adversary" else None) or points
    with plain_errors():
        async with host.running():
            points = await host.load(Load(weights, wanted))
            if spec.is_shipped or spec.kind == "command":
                await host.start(Start(rules_of(weights, points or wanted), "0" * 32))
