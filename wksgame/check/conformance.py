"""`wksgame check`: small test games for an agent, and the shortest input on which it fails."""

import contextlib
import itertools
import random
import sys
import time
from collections.abc import Mapping, Sequence
from typing import Literal

import attrs
import trio

from ..errors import BadInput, unknown
from ..game.declared import ViewsLike, checked_views, parse_views
from ..game.messages import ROLES, Fault, GameName, Role
from ..game.views import SEATS, NeedsPredictor, Views
from ..hosts.config import HostConfig, HostOptions, PathLike, host_config_from
from ..hosts.host import host_for
from ..loading.catalogue import plays_trace
from ..loading.classes import WrongRole
from ..loading.entries import UnloadableAgent
from ..loading.spec import AgentLike, AgentSpec, parse_agent
from ..match.config import MatchConfig, points_parameter
from ..match.playing import play_hosted, referee_config_of
from ..match.result import Result
from ..match.shrinking import Shrinker, made_feasible
from ..match.stand_ins import ScriptedAdversary, StandIn
from ..model.rules import Request, parse_weights
from ..text import wrapped

DEFAULT_MOVE_TIME = 2.0

# A wks program that ignores levels would also pass for rsp, so wks is tried first.
_ROLES_TO_TRY: tuple[Role, ...] = ("adversary", "spc", "wks", "rsp", "predictor")
# The games to try an adversary in. Only rsp checks the adversary's levels, so rsp comes first.
_GAMES_TO_TRY: tuple[Literal["rsp", "wks", "spc"], ...] = ("rsp", "wks", "spc")
_SEED = "1"
_SHRINK_SECONDS = 15


@attrs.frozen
class _TestGame:
    name: str
    weights: str
    points: int
    rounds: int = 60
    repeats: int = 1  # How many times in a row each point is requested.


_ROLE_PROBE = _TestGame("one round", "1,2", 3, rounds=1)
_PLAYED_TWICE = _TestGame("spread weights", "1,10,100", 6, rounds=300)
_CASES = (
    _TestGame("one server", "1", 3),
    _TestGame("one point", "1,2", 1),
    _TestGame("equal weights", "1,1,1", 5),
    _TestGame("repeats", "1,10", 4, repeats=3),
    _TestGame("more servers than points", "1,2,4,8", 3),
    _TestGame("decimal weights", "0.5,2.25", 4),
    _PLAYED_TWICE,
    _TestGame("a large universe", "1,10", 10**9),
)


@attrs.frozen
class CheckReport:
    """`games` has a line for each game played. Play stops at the first `failure`."""

    agent: str
    role: Role | None  # None if the agent can't be loaded.
    games: list[str]
    failure: str | None

    def __str__(self) -> str:
        verdict = f"FAILED: {self.failure}" if self.failure else "passed"
        heading = f"{self.agent} as {self.role}" if self.role else self.agent
        return "\n".join([heading, *(wrapped(game, " " * 11) for game in self.games), verdict])


@attrs.frozen
class Conditions:
    """How the agent runs, and what it is told."""

    hosting: HostConfig
    predictor: AgentSpec | None = None
    views: Views = attrs.Factory(dict)  # Only the view of the agent's own role is used.
    most_rounds: int | None = None


def conditions_of(
    hosting: HostConfig, predictor: AgentLike | None, views: ViewsLike | None
) -> Conditions:
    spec = None if predictor is None else parse_agent(predictor)
    return Conditions(hosting, spec, checked_views(views))


def check_agent(
    agent: AgentLike,
    *,
    role: str | None = None,
    isolation: str = "auto",
    move_time: float = DEFAULT_MOVE_TIME,
    share: Sequence[PathLike] = (),
    startup_time: float | None = None,
    memory: int | None = None,
    predictor: AgentLike | None = None,
    views: ViewsLike | None = None,
) -> CheckReport:
    """Put an agent through a set of small test games, as `wksgame check` does.

    Args:
        agent: An agent, in any form that `play` takes.
        role: `adversary`, `predictor`, `spc`, `rsp` or `wks`; by default the first that suits it.
        isolation: `auto`, `task`, `process` or `sandbox`.
        move_time: Seconds for each move.
        share: More paths that a sandboxed agent may read.
        startup_time: Seconds to get ready; by default 20.
        memory: Megabytes for the agent's processes; by default 1,024.
        predictor: For a player. One that needs predictions gets arbitrary ones by default.
        views: As for `play`.

    Returns:
        The report of a pass, with a line for each game.

    Raises:
        AssertionError: The agent failed. The message has the shortest failing input found.
        BadInput: There is no such agent, or it declines every game.
    """
    __tracebackhide__ = True
    check_role(role)
    move_time = DEFAULT_MOVE_TIME if move_time is None else move_time
    limits = HostOptions(move_time=move_time, startup_time=startup_time, memory=memory)
    options = limits | {"isolation": isolation, "share": share}
    conditions = conditions_of(host_config_from(options), predictor, views)
    report = _run_checks(parse_agent(agent), role, conditions)
    if report.failure:
        raise AssertionError(str(report))
    return report


def check_entry(
    entry: AgentSpec | UnloadableAgent,
    role: str | None,
    conditions: Conditions,
    *,
    is_alone: bool = False,
) -> CheckReport:
    """The report on one agent. Bad input fails the agent, or raises if the agent `is_alone`."""
    try:
        if isinstance(entry, UnloadableAgent):
            raise BadInput(entry.reason)
        return _run_checks(entry, role, conditions)
    except BadInput as error:
        if is_alone:
            raise
        return CheckReport(entry.label, None, [], str(error))


def check_role(role: str | None) -> None:
    if role is not None and role not in ROLES:
        raise unknown("role", role, ROLES)


def _run_checks(spec: AgentSpec, role: str | None, conditions: Conditions) -> CheckReport:
    if plays_trace(spec):
        raise BadInput("a trace has no code to check; `wksgame play --trace` reads and checks it")
    tested = _find_role(spec, conditions, [r for r in _ROLES_TO_TRY if role in (None, r)])

    games: list[str] = []
    refusals = []
    for case in _CASES:
        script = _script(case)[: conditions.most_rounds]
        try:
            first = tested.play(case, script)
        except BadInput as refusal:
            refusals.append(refusal)
            games.append(f"  skipped  {case.name}: {refusal}")
            continue
        failure = tested.explain(case, script, first.fault) if first.fault else None
        if not failure and case is _PLAYED_TWICE:
            again = tested.play(case, script)
            failure = tested.explain(case, script, again.fault) if again.fault else None
            if not failure and again.digest != first.digest:
                failure = (
                    "the same seed gave two different games; draw random numbers only from the rng "
                    "or seed that the agent is given, and keep no state between matches"
                )
        name = f"{case.name}, twice from one seed" if case is _PLAYED_TWICE else case.name
        games.append(f"  {'FAILED' if failure else 'ok':7}  {name}")
        if failure:
            return CheckReport(spec.label, tested.role, games, failure)
    if len(refusals) == len(_CASES):
        raise refusals[0]
    return CheckReport(spec.label, tested.role, games, None)


def _script(case: _TestGame) -> list[Request]:
    """Random requests on a few points, among them the last, with levels that are mostly 0."""
    rng, k = random.Random(case.name), len(parse_weights(case.weights))
    pool = [case.points - 1, *rng.sample(range(case.points), min(case.points, 8))]
    points = [p for p in rng.choices(pool, k=case.rounds) for _ in range(case.repeats)]
    return made_feasible([Request(p, rng.choice([0] * 3 * k + [*range(k + 1)])) for p in points], k)


@attrs.frozen
class _AgentUnderTest:
    spec: AgentSpec
    role: Role
    conditions: Conditions

    def play(self, case: _TestGame, script: list[Request]) -> Result:
        if self.role != "adversary":
            others: dict[Role, AgentSpec] = {
                "adversary": parse_agent({"agent": ScriptedAdversary, "script": script})
            }
            if self.role == "predictor":
                return self._play("wks", others, case, case.points)
            if self.conditions.predictor:
                others["predictor"] = self.conditions.predictor
            with contextlib.suppress(NeedsPredictor):
                return self._play(self.role, others, case, case.points)
            others["predictor"] = parse_agent(StandIn)
            return self._play(self.role, others, case, case.points)
        # An adversary may accept only some games, or only its own number of points.
        wanted = points_parameter(self.spec)
        sizes = dict.fromkeys((wanted or case.points, wanted))
        for points, game in itertools.product(sizes, _GAMES_TO_TRY):
            try:
                return self._play(game, {}, case, points)
            except WrongRole:
                raise
            except BadInput as error:
                refusal = error
        raise refusal

    def _play(
        self, game: GameName, others: Mapping[Role, AgentSpec], case: _TestGame, points: int | None
    ) -> Result:
        """Stand-ins fill the seats that are not among the `others`."""
        conditions = self.conditions
        agents = dict.fromkeys(SEATS[game], parse_agent(StandIn)) | {**others, self.role: self.spec}
        view = {role: view for role, view in conditions.views.items() if role == self.role}
        config = MatchConfig(
            game=game,
            agents={role: agents[role] for role in ROLES if role in agents},
            views=parse_views(view, game),
            weights=parse_weights(case.weights),
            seed=_SEED,
            points=points,
            rounds=min(case.rounds * case.repeats, conditions.most_rounds or sys.maxsize),
        )
        users = (self.spec, conditions.predictor)
        hosting = {r: conditions.hosting if s in users else HostConfig() for r, s in agents.items()}

        async def play() -> Result:  # A host reads trio's clock, so it is built inside trio.
            hosts = {r: host_for(spec, r, hosting[r]) for r, spec in config.agents.items()}
            return await play_hosted(config, None, referee_config_of(config, None), hosts)

        result = trio.run(play)
        if result.fault and result.fault.seat == "predictor" != self.role:
            raise BadInput(f"the predictor forfeits: {result.fault.headline}")
        return result

    def explain(self, case: _TestGame, script: list[Request], fault: Fault) -> str:
        lines = [f"weights {case.weights}; {case.points:,} points; seed {_SEED}"]
        if self.role != "adversary":
            deadline = time.monotonic() + _SHRINK_SECONDS
            shrinker = Shrinker(script, fault, len(parse_weights(case.weights)))
            for candidate in shrinker.candidates():
                if time.monotonic() > deadline:
                    break
                shrinker.report(candidate, self.play(case, candidate).fault)
            # An agent that sees ahead may fail because of requests after the round of its fault.
            if self.play(case, shrinker.requests).fault:
                script, fault = shrinker.requests, shrinker.fault
            lines.append(f"shortest failing requests: {' '.join(str(r.point) for r in script)}")
            if self.role == "rsp":
                lines.append(f"with levels: {' '.join(str(r.level) for r in script)}")
        return "\n".join([f"{fault.kind} in round {fault.round}: {fault.message}", *lines])


def _find_role(spec: AgentSpec, conditions: Conditions, roles: Sequence[Role]) -> _AgentUnderTest:
    """The first role in which the agent plays a round, or else the role in which it came closest.

    Roles are found by playing, so that the agent's code runs only where a match would run it.
    """
    failed: list[_AgentUnderTest] = []
    illegal: list[_AgentUnderTest] = []  # These came closest: an illegal answer has the right form.
    for role in roles:
        tested = _AgentUnderTest(spec, role, conditions)
        try:
            result = tested.play(_ROLE_PROBE, _script(_ROLE_PROBE))
        except WrongRole as error:
            wrong_role = error
            continue
        except BadInput:
            if spec.kind != "command":
                return tested  # The class has the role, and only declines this game.
            wrong_role = WrongRole(f"{spec.label} refuses a small game in every role")
            continue
        fault = result.fault
        if not fault or spec.kind != "command":
            return tested
        (illegal if fault.kind == "illegal" else failed).append(tested)
        if fault.kind == "timeout" and not result.time[role].thinking:
            break  # The agent never got ready, and each further role would cost the same wait.
    if not (illegal or failed):
        raise wrong_role
    return (illegal or failed)[0]
