"""Loading each agent and trace of a scenario once, to report mistakes before any match."""

import functools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import attrs
import trio

from ...errors import BadInput, LimitExceeded, unwrap_exception_groups
from ...game.messages import AgentFault, Load, Role, Start
from ...game.views import SEATS
from ...hosts.access import entry_path, warn_of_exposed_rivals, with_rivals
from ...hosts.config import HostConfig
from ...hosts.host import host_for
from ...loading.catalogue import plays_trace
from ...loading.entries import UnloadableAgent
from ...loading.spec import AgentSpec
from ...match.config import points_parameter
from ...model.exact import Exact
from ...model.rules import rules_of
from ...processes.cores import usable_cores
from ...processes.sandbox import bubblewrap
from .checks import SCENARIO_KEY_OF_ROLE, error_context
from .reading import Scenario


async def find_unloadable_agents(scenario: Scenario) -> list[tuple[Role, UnloadableAgent]]:
    """The agents that fail to load, in the order in which the scenario lists them."""
    if scenario.hosting.isolation == "sandbox":
        bubblewrap()  # This raises if the sandbox is unavailable, so that no agent is blamed.
    scenario = _with_rivals(scenario)
    listed = [(role, spec) for role, specs in scenario.agents.items() for spec in specs]
    limiter = trio.CapacityLimiter(usable_cores())
    found: dict[int, UnloadableAgent | None] = {}

    async def check(at: int, role: Role, spec: AgentSpec) -> None:
        async with limiter:
            found[at] = await _check_agent(scenario, role, spec)

    async with trio.open_nursery() as nursery:
        for at, (role, spec) in enumerate(listed):
            nursery.start_soon(check, at, role, spec)
    return [(role, unloadable) for at, (role, _) in enumerate(listed) if (unloadable := found[at])]


def without_unloadable_agents(
    scenario: Scenario, found: Sequence[tuple[Role, UnloadableAgent]]
) -> Scenario:
    """Drop the unloadable agents that a glob matched. Raise `BadInput` if an unloadable agent was
    listed by name, or if no game is left to play. An agent that `would_forfeit` stays in."""
    scenario = _with_rivals(scenario)
    unloadable = [
        (role, each) for role, each in (*scenario.unloadable, *found) if not each.would_forfeit
    ]
    dropped = {(role, each.label) for role, each in found if not each.would_forfeit}
    agents = {
        role: [spec for spec in specs if (role, spec.label) not in dropped]
        for role, specs in scenario.agents.items()
    }
    games = [game for game in scenario.games if all(agents[role] for role in SEATS[game])]
    if not agents["predictor"] and any(role == "predictor" for role, _ in unloadable):
        games = []  # To play on without predictions would answer another question.
    if offenders := [(role, each) for role, each in unloadable if not (each.from_glob and games)]:
        offenders += [(role, each) for role, each in found if each.would_forfeit]
        problems = [_describe_problem(role, each) for role, each in offenders]
        if len(problems) > 1:
            numbered = (f"({number}) {text}" for number, text in enumerate(problems, 1))
            problems = [f"{len(problems)} agents can't play:", *numbered]
        with error_context(scenario.name):
            raise BadInput(" ".join(problems))
    scenario = attrs.evolve(scenario, agents=agents, games=games, unloadable=unloadable)
    warn_of_exposed_rivals(scenario.specs, scenario.hosting)
    return scenario


def _with_rivals(scenario: Scenario) -> Scenario:
    """The scenario with every agent's files hidden from the others, even if it can't play."""
    if scenario.hosting.isolation != "sandbox":
        return scenario
    hosting = with_rivals(scenario.hosting, scenario.specs, _submissions(scenario))
    return attrs.evolve(scenario, hosting=hosting)


def _submissions(scenario: Scenario) -> Iterator[Path]:
    """The entries that a glob matched, even broken ones, and the files that share a name with one,
    such as the source beside a compiled entry."""
    broken = [each.matched for _, each in scenario.unloadable if each.matched]
    yield from broken
    entries = [*broken, *filter(None, (entry_path(s) for s in scenario.specs if s.from_glob))]
    stems = {path.name.partition(".")[0] for path in entries} - {""}
    for folder in {path.parent for path in entries}:
        yield from (path for path in folder.iterdir() if path.name.partition(".")[0] in stems)


def _describe_problem(role: Role, agent: UnloadableAgent) -> str:
    """Say where the scenario lists the agent, and why the agent can't be loaded."""
    # For these agents, the lines after the first may be a traceback, which is too long for a list.
    is_brief = agent.from_glob or agent.would_forfeit
    reason = agent.reason.partition("\n")[0] if is_brief else agent.reason
    if os.path.basename(agent.label) in reason:
        return f"{SCENARIO_KEY_OF_ROLE[role]}: {reason}"
    return f"{agent.label} in {SCENARIO_KEY_OF_ROLE[role]}: {reason}"


async def _check_agent(scenario: Scenario, role: Role, spec: AgentSpec) -> UnloadableAgent | None:
    """Why the agent can't play, if it can't. To refuse only some of the weights is no mistake."""
    unloadable = functools.partial(UnloadableAgent, spec.label, from_glob=spec.from_glob)
    if plays_trace(spec) and role == "adversary":
        trace = scenario.traces[spec.label]
        try:
            attrs.evolve(trace, options={**trace.options, "spell": _as_scenario_parameter}).read()
        except BadInput as error:
            return unloadable(str(error))
        return None
    if spec.name.startswith("cmd:") or (plays_trace(spec) and role == "predictor"):
        return None
    hosting = attrs.evolve(scenario.hosting, tracks_reads=False)
    if hosting.isolation != "sandbox":
        hosting = attrs.evolve(hosting, isolation="task" if spec.is_shipped else "process")
    for weights in scenario.weights:
        try:
            await _try_loading(spec, role, hosting, weights, scenario.points)
        except AgentFault as fault:
            return unloadable(str(fault), would_forfeit=not spec.from_glob)
        except LimitExceeded:
            return None
        except BadInput as error:
            objection = str(error)
        else:
            return None
    return unloadable(objection)


def _as_scenario_parameter(option: str, value: str | bool) -> str:
    """Write an option that the trace reader suggests as a scenario takes it: `header=true`."""
    return f"{option}={str(value).lower() if isinstance(value, bool) else value}"


async def _try_loading(
    spec: AgentSpec, role: Role, hosting: HostConfig, weights: tuple[Exact, ...], points: int | None
) -> None:
    host = host_for(spec, role, hosting)
    wanted = (points_parameter(spec) if role == "adversary" else None) or points
    with unwrap_exception_groups():
        async with host.running():
            points = await host.load(Load(weights, wanted))
            # A shipped agent checks its parameters, and a command first answers, only on `Start`.
            if spec.is_shipped or spec.kind == "command":
                await host.start(Start(rules_of(weights, points or wanted), seed="0" * 32))
