"""`wksgame attack`: from the user's options to an `Attack`, which may be a forfeit."""

import contextlib
import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Unpack

import attrs
import trio

from ..errors import BadInput, LimitExceeded, unknown
from ..files import check_writable
from ..game.clocks import DEFAULT_MOVE_SECONDS, TimeControl
from ..game.declared import ViewsLike, parse_views
from ..game.messages import Fault, Role
from ..game.seeds import derived_seed, match_seed
from ..hosts.config import HostConfig, HostOptions, PathLike, host_config_from
from ..loading.sources import check_not_an_input
from ..loading.spec import AgentLike, parse_agent
from ..match.config import MatchConfig, game_of
from ..match.shrinking import Shrinker
from ..model.rules import WeightsLike, rules_of
from ..progress import StageProgress, no_progress
from ..solvers.effort import Effort, effort_seconds
from .best_ratios import deterministic_value, known_randomized_value, randomized_value
from .method import Plan
from .plan import PLAN, face_witnesses, find_worst_case
from .replaying import play_command, record_run, rounds_to_sample, write_trace
from .result import Attack
from .target import Forfeit, SlowAgentMeter, Target, asks_for_truth, play_from_the_start
from .witness import Item, Witness, WorstCase, as_item, as_request

DEFAULT_EFFORT = 20.0
MAX_EFFORT = 1e6
MAX_SERVERS = 64
_MAX_WEIGHT_RATIO = 10**300  # A result's ratios are floats.

_VALUE_SHARE = 0.1  # Of the effort, for each solution of the game to compare the agent with.
_SHRINKING_SHARE = 0.3
_SAMPLE_RUN_SHARE = 0.05
_SLOW_AGENT_NOTE = (
    "The agent is slow, so its own time counted towards the effort. The same seed may find "
    "something else on another run, and more effort may find more."
)


def attack(
    *,
    weights: WeightsLike,
    points: int | None = None,
    spc: AgentLike | None = None,
    rsp: AgentLike | None = None,
    wks: AgentLike | None = None,
    predictor: AgentLike | None = None,
    views: ViewsLike | None = None,
    effort: float | None = None,
    seed: int | str | None = None,
    out: PathLike | None = None,
    progress: StageProgress | None = None,
    **options: Unpack[HostOptions],
) -> Attack:
    """Find the worst case of an agent, or of a composed pair, on one board.

    Args:
        weights: The servers' weights, as numbers or as text such as `1,10`.
        points: The number of points; by default one more than the servers.
        spc: An agent, in any form that `play` takes. Give this, `rsp`, both, or `wks`.
        rsp: The same.
        wks: The same.
        predictor: As for `play`. With this or `views`, the result is a lower bound from a search.
        views: As for `play`, but for the players only.
        effort: About how many seconds to spend; by default 20.
        seed: Repeats a search; by default 128 secret random bits.
        out: A file for the witness, as a trace.
        progress: Called with the name of a stage, the work done in it, and its total or None.
        options: `isolation`, `share`, `move_time`, `startup_time` and `memory`, as for `play`.

    Returns:
        Bounds on the ratio, and a witness. An illegal answer is a result too, with its input.

    Raises:
        BadInput: The arguments make no game, or an agent declines it.
        LimitExceeded: The weights are too far apart for a search of this effort.
    """
    for name in options.keys() - (
        known := HostOptions.__annotations__.keys() - {"bank", "increment"}
    ):
        raise unknown("option", name, known)
    given: dict[Role, AgentLike | None] = {
        "predictor": predictor,
        "spc": spc,
        "rsp": rsp,
        "wks": wks,
    }
    agents = {role: parse_agent(agent) for role, agent in given.items() if agent is not None}
    if (game := game_of(agents)) is None:
        raise BadInput("give an agent to attack: --wks, --spc, --rsp, or both of the last two")
    if "adversary" in (declared := parse_views(views, game)):
        raise BadInput("an attack's witness is a fixed input, so its adversary takes no view")
    target = Target(game, agents, rules_of(weights, points), host_config_from(options), declared)
    if out is not None:
        check_writable(out)
        check_not_an_input(out, agents.values())
    found = trio.run(
        run_attack,
        target,
        attack_effort(effort),
        match_seed(seed),
        progress or no_progress,
        None,
        PLAN,
    )
    if out is not None:
        note = write_trace(target, found.witness, out)
        found = attrs.evolve(found, notes=[*found.notes, note])
    return found


def attack_effort(given: object) -> float:
    """The user's effort, checked."""
    seconds = effort_seconds(given, DEFAULT_EFFORT)
    if not 0 < seconds <= MAX_EFFORT:
        raise BadInput(f"an attack's effort must be above 0 and at most {MAX_EFFORT:,.0f} seconds")
    return seconds


async def run_attack(
    target: Target,
    seconds: float,
    seed: str,
    progress: StageProgress,
    shown: Target | None = None,
    plan: Plan = PLAN,
) -> Attack:
    """`attack`, inside trio. `shown` is the target to name in the command that replays the witness.
    It differs where a cluster's worker attacks its own copy of the agents' files.

    Before any long stretch in which no agent runs, `progress` is called with a total of None.
    """
    attempt = _Attempt(target, shown or target, seconds, seed, progress)
    try:
        await attempt.prepare()
        worst = await find_worst_case(attempt.target, seed, attempt.effort, plan)
        run = await attempt.sample_run(worst.witness)
    except Forfeit as forfeit:
        return await attempt.forfeited(forfeit)
    result = attrs.evolve(attempt.result(worst, run), randomized=worst.is_randomized)
    if result.sees_ahead:
        return result
    await attempt.target.begin_computing()
    board, effort = (target.game, target.rules), min(_VALUE_SHARE * seconds, 10)
    return attrs.evolve(
        result,
        value=deterministic_value(*board, effort),
        randomized_value=(
            randomized_value(*board, effort)
            if worst.is_randomized
            else known_randomized_value(*board)
        ),
    )


async def run_rematch(
    target: Target,
    seconds: float,
    first: Attack,
    witnesses: Sequence[Witness],
    progress: StageProgress,
    shown: Target,
) -> Attack:
    """The `first` attack's result, or a worse case on one of other agents' `witnesses`."""
    attempt = _Attempt(target, shown, seconds, first.seed, progress)
    own, seed = first.witness, derived_seed(first.seed, "rematch")
    try:
        await attempt.prepare()
        worst = await face_witnesses(
            attempt.target, seed, attempt.effort, own, witnesses, is_listed=bool(first.states)
        )
        if worst is None or not _is_worse(worst, first):
            return first
        run = await attempt.sample_run(worst.witness)
    except Forfeit as forfeit:
        return await attempt.forfeited(forfeit)
    notes = ["The witness was first found against another contestant."]
    if worst.obstacle:
        notes.append(f"There is no upper bound, since {worst.obstacle}.")
    elif first.upper is not None:
        worst = attrs.evolve(worst, upper=Fraction(first.upper))
    return attrs.evolve(
        attempt.result(worst.with_notes(after=notes), run),
        randomized=first.randomized,
        value=first.value,
        randomized_value=first.randomized_value,
    )


def _is_worse(new: WorstCase, old: Attack) -> bool:
    """A sampled ratio must be higher at the low end of its interval too, so noise seldom wins."""
    if new.found is None or old.found is None:
        return new.found is None
    new_low, old_low = (each.interval[0] if each.interval else each.found for each in (new, old))
    return new.found > old.found and (new_low or 0) > (old_low or 0)


class _Attempt:
    """One attack's target and effort, and the making of its result."""

    def __init__(
        self, target: Target, shown: Target, seconds: float, seed: str, progress: StageProgress
    ) -> None:
        if target.rules.k > MAX_SERVERS:
            raise LimitExceeded(f"an attack has a limit of {MAX_SERVERS} servers")
        if target.rules.weights[-1] > _MAX_WEIGHT_RATIO * target.rules.weights[0]:
            raise LimitExceeded(
                f"in an attack, weights may differ by a factor of at most {_MAX_WEIGHT_RATIO:.0e}; "
                "give closer weights"
            )
        self.effort, self._seed, self._progress = Effort(seconds), seed, progress
        self._shown = attrs.evolve(shown, hosting=_with_move_limit_only(shown.hosting))
        self.target = attrs.evolve(
            target,
            hosting=_with_move_limit_only(target.hosting),
            on_activity=self._report,
            meter=SlowAgentMeter(grace=min(seconds / 5, 1)),
            # In the sandbox, no agent is sent a request before it has answered the last one.
            in_bulk=target.hosting.isolation != "sandbox",
        )
        self._new_result = functools.partial(
            Attack,
            game=target.game,
            agents={role: spec.label for role, spec in target.agents.items()},
            weights=list(target.rules.weights),
            points=target.rules.points,
            seed=seed,
            views=target.views,
        )

    async def prepare(self) -> None:
        uses_future = await asks_for_truth(self.target, self._seed)
        self.target = attrs.evolve(self.target, uses_future=uses_future)
        self._new_result = functools.partial(self._new_result, uses_future=uses_future)

    def _report(self, is_playing: bool) -> None:
        if is_playing:
            self._progress(
                "attacking", min(int(100 * self.effort.spent / self.effort.seconds), 99), 100
            )
        else:
            self._progress("computing", 0, None)

    async def sample_run(self, witness: Witness) -> str:
        rounds = rounds_to_sample(self.target, witness, _SAMPLE_RUN_SHARE * self.effort.seconds)
        return await record_run(self.target, witness, self._seed, rounds)

    def result(self, worst: WorstCase, run: str) -> Attack:
        found, rules = worst.found, self.target.rules
        upper = worst.upper and _rounded_up(worst.upper)
        if worst.is_exact:
            upper = found
        elif found is not None:
            # With more points than servers no agent has a ratio below 1, whatever a sample says.
            # One that sees ahead may well pay less than the rsp game's levels do, though.
            beats_levels = self.target.game == "rsp" and self.target.sees_ahead
            least = float(rules.points > rules.k and not beats_levels)
            found = min(max(float(found), least), upper or math.inf)
        if self.target.meter.surcharge and not worst.is_exact:
            worst = worst.with_notes(after=[_SLOW_AGENT_NOTE])
        return self._new_result(
            method="exact" if worst.is_exact else "search",
            exact=worst.upper if worst.is_exact else None,
            found=found,
            upper=upper if upper is None else float(upper),
            interval=worst.interval,
            unbounded=found is None,
            prefix=list(worst.witness.prefix),
            loop=list(worst.witness.loop),
            states=worst.states,
            command=play_command(self._shown, worst.witness, self._seed),
            notes=list(worst.notes),
            run=run,
        )

    async def forfeited(self, forfeit: Forfeit) -> Attack:
        """The result for a forfeit, on as few requests as a little more effort can find."""
        requests, fault, run = forfeit.requests, forfeit.fault, None
        # One round at a time, since a fault in the middle of a batch doesn't tell its round.
        target = attrs.evolve(self.target, in_bulk=False)
        effort = self.effort.share(_SHRINKING_SHARE)

        async def fault_on(requests: Sequence[Item]) -> Fault | None:
            try:
                await play_from_the_start(target, forfeit.seed, effort, requests)
            except Forfeit as again:
                return again.fault if again.requests else None
            return None

        fault = (await fault_on(requests) if requests else None) or fault
        if not target.sees_ahead:  # Otherwise the requests after the fault's round are part of it.
            shrinker = Shrinker(list(map(as_request, requests)), fault, target.rules.k)
            for candidate in shrinker.candidates():
                if not effort.left:
                    break
                shrinker.report(candidate, await fault_on(list(map(as_item, candidate))))
            requests, fault = list(map(as_item, shrinker.requests)), shrinker.fault
            with contextlib.suppress(Forfeit):  # An erratic agent may fail even earlier this time.
                run = await record_run(target, Witness(requests), forfeit.seed, fault.round - 1)
        return self._new_result(
            method="search",
            prefix=requests,
            loop=[],
            fault=fault,
            command=play_command(self._shown, Witness(requests), forfeit.seed),
            notes=[],
            run=run,
        )


def target_of(config: MatchConfig) -> Target:
    """The players of a config that has no adversary."""
    rules = rules_of(config.weights, config.points)
    return Target(config.game, config.agents, rules, config.hosting, config.views)


def command_for(config: MatchConfig, result: Attack) -> str:
    """The command that plays an attack's witness against the players of `config`."""
    config = attrs.evolve(config, hosting=_with_move_limit_only(config.hosting))
    return play_command(target_of(config), result.witness, result.seed)


def _with_move_limit_only(hosting: HostConfig) -> HostConfig:
    """An attack plays any number of rounds, so only a limit for each move makes sense."""
    time = hosting.time
    move = time.move or (time.bank and min(time.bank, DEFAULT_MOVE_SECONDS))
    return attrs.evolve(hosting, time=TimeControl(move, startup=time.startup))


def _rounded_up(bound: Fraction) -> float:
    return float(bound) if float(bound) >= bound else math.nextafter(float(bound), math.inf)
