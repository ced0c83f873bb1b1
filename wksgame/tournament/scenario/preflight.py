"""Trying each agent and trace once, so that a mistake is reported before any match."""

import functools
import os
import re
from collections.abc import Sequence

import attrs
import trio

from ...errors import BadInput, LimitExceeded
from ...game.messages import SEATS, AgentFault, Load, Role, Start
from ...hosts.choosing import host_for
from ...hosts.config import HostConfig
from ...loading.catalogue import plays_trace
from ...loading.entries import UnloadableAgent, warn_of_exposed_rivals
from ...loading.spec import AgentSpec
from ...match.config import TraceFile, points_parameter
from ...match.loop import unwrap_exception_groups
from ...model.exact import Exact
from ...model.rules import rules_of
from ...processes.cores import usable_cores
from ...processes.sandbox import bubblewrap
from .reading import LIST_OF, Scenario, error_context

_TRACE_OPTION = re.compile(
    r"--(column|level-column|format)\b ?(NAME|NUMBER|lines|sequence|client|url|data|u?int\w+)?"
)


async def find_unloadable_agents(scenario: Scenario) -> list[tuple[Role, UnloadableAgent]]:
    """Those of the scenario's agents that turn out not to load, in its order."""
    if scenario.hosting.isolation == "sandbox":
        bubblewrap()
    entered = [(role, spec) for role, specs in scenario.agents.items() for spec in specs]
    limiter = trio.CapacityLimiter(usable_cores())
    found: dict[int, UnloadableAgent | None] = {}

    async def check(at: int, role: Role, spec: AgentSpec) -> None:
        async with limiter:
            found[at] = await _unfitness(scenario, role, spec)

    async with trio.open_nursery() as nursery:
        for at, (role, spec) in enumerate(entered):
            nursery.start_soon(check, at, role, spec)
    return [(role, unloadable) for at, (role, _) in enumerate(entered) if (unloadable := found[at])]


def without_unloadable_agents(
    scenario: Scenario, found: Sequence[tuple[Role, UnloadableAgent]]
) -> Scenario:
    """The scenario without its unfit agents, unless any of those were named one by one."""
    unloadable = [
        (role, each) for role, each in (*scenario.unloadable, *found) if not each.would_forfeit
    ]
    out = {(role, each.label) for role, each in found if not each.would_forfeit}
    agents = {
        role: [spec for spec in specs if (role, spec.label) not in out]
        for role, specs in scenario.agents.items()
    }
    games = [game for game in scenario.games if all(agents[role] for role in SEATS[game])]
    if offenders := [(role, each) for role, each in unloadable if not (each.from_glob and games)]:
        offenders += [(role, each) for role, each in found if each.would_forfeit]
        said = [f"{LIST_OF[role]}: {_naming(each)}" for role, each in offenders]
        if len(said) > 1:
            numbered = (f"({number}) {text}" for number, text in enumerate(said, 1))
            said = [f"{len(said)} agents can't play:", *numbered]
        with error_context(scenario.name):
            raise BadInput(" ".join(said))
    if scenario.hosting.isolation == "sandbox":
        warn_of_exposed_rivals([spec for specs in agents.values() for spec in specs])
    return attrs.evolve(scenario, agents=agents, games=games, unloadable=unloadable)


def _naming(unloadable: UnloadableAgent) -> str:
    reason, *rows = unloadable.reason.split("\n")
    reason += "" if os.path.basename(unloadable.label) in reason else f" ({unloadable.label})"
    return (
        reason if unloadable.from_glob or unloadable.would_forfeit else "\n".join([reason, *rows])
    )


async def _unfitness(scenario: Scenario, role: Role, spec: AgentSpec) -> UnloadableAgent | None:
    """An agent that objects to some weights is only skipped there; to all, it is misconfigured."""
    unloadable = functools.partial(UnloadableAgent, spec.label, from_glob=spec.from_glob)
    if plays_trace(spec) and role == "adversary":
        mistake = _trace_mistake(scenario.traces[spec.label])
        return unloadable(mistake) if mistake else None
    if spec.name.startswith("cmd:"):
        return None
    hosting = attrs.evolve(scenario.hosting, tracks_reads=False)
    if hosting.isolation != "sandbox":
        hosting = attrs.evolve(hosting, isolation="task" if spec.is_shipped else "process")
    for weights in scenario.weights:
        try:
            await _try_out(spec, role, hosting, weights, scenario.points)
        except AgentFault as fault:
            return unloadable(str(fault), would_forfeit=not spec.from_glob)
        except LimitExceeded:
            return None
        except BadInput as error:
            objection = str(error)
        else:
            return None
    return unloadable(objection)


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
    with unwrap_exception_groups():
        async with host.running():
            points = await host.load(Load(weights, wanted))
            if spec.is_shipped or spec.kind == "command":
                await host.start(Start(rules_of(weights, points or wanted), "0" * 32))
