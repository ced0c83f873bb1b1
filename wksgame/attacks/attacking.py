"""`wksgame attack`: an exact answer if there is one to be had, and otherwise a search."""

import functools
import math
import random
import time
from typing import Unpack

import attrs
import trio

from ..errors import BadInput, LimitExceeded, unknown
from ..files import check_writable, write_atomically
from ..game.clocks import DEFAULT_MOVE_SECONDS, TimeControl
from ..game.messages import SEATS, Role
from ..game.seeds import derived_seed, match_seed
from ..hosts.config import HostConfig, HostOptions, PathLike, host_config_from
from ..hosts.snapshots import NoExactAnswer
from ..loading.sources import check_not_an_input
from ..loading.spec import AgentLike, parse_agent
from ..match.config import MatchConfig
from ..match.shrinking import Shrinker, made_feasible
from ..model.exact import quotient
from ..model.rules import Rules, WeightsLike, rules_of
from ..progress import StageProgress, no_progress
from ..solvers.effort import Effort, effort_seconds
from ..solvers.games.solving import Solution, SolvedGame, solve
from .exact.deterministic import attack_algorithm_one, attack_machine, is_algorithm_one
from .result import Attack
from .search.hill_climbing import Search
from .search.loop_scorer import benchmark_per_lap
from .target import Forfeit, Target, WorstCase, play_afresh, session
from .witness import Item, Witness, as_item, as_request, compact_text

DEFAULT_EFFORT = 20.0
MAX_EFFORT = 1e6
MAX_SERVERS = 64

_PROBE_ROUNDS = 200
_VALUE_SHARE = 0.1
_MOST_ROUNDS_TO_SHOW = 500_000


def attack(
    *,
    weights: WeightsLike,
    points: int | None = None,
    spc: AgentLike | None = None,
    rsp: AgentLike | None = None,
    wks: AgentLike | None = None,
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
        effort: Roughly the most seconds to spend; by default 20.
        seed: Repeats a search; by default 128 secret random bits.
        out: A file for the witness, as a trace.
        progress: Called with the name of a stage, the work done in it, and its total or None.
        options: `isolation`, `share`, `move_time`, `startup_time` and `memory`, as for `play`.

    Returns:
        The ratio and its witness. An illegal answer is a result too, with its input.

    Raises:
        BadInput: The arguments make no game, or an agent declines it.
        LimitExceeded: The weights are too far apart for a search of this effort.
    """
    for name in options.keys() - (
        known := HostOptions.__annotations__.keys() - {"bank", "increment"}
    ):
        raise unknown("option", name, known)
    given: dict[Role, AgentLike | None] = {"spc": spc, "rsp": rsp, "wks": wks}
    agents = {role: parse_agent(agent) for role, agent in given.items() if agent is not None}
    game = next((game for game, seats in SEATS.items() if seats[1:] == tuple(agents)), None)
    if game is None:
        raise BadInput("give an agent to attack: --wks, --spc, --rsp, or both of the last two")
    target = Target(game, agents, rules_of(weights, points), host_config_from(options))
    if out is not None:
        check_writable(out)
        check_not_an_input(out, agents.values())
    found = trio.run(
        run_attack, target, attack_effort(effort), match_seed(seed), progress or no_progress
    )
    if out is not None:
        found = _write_trace(target, found, out)
    return found


def attack_effort(given: object) -> float:
    """The user's effort, checked."""
    seconds = effort_seconds(given, DEFAULT_EFFORT)
    if not 0 < seconds <= MAX_EFFORT:
        raise BadInput(f"an attack's effort must be above 0 and at most {MAX_EFFORT:,.0f} seconds")
    return seconds


async def run_attack(
    target: Target, seconds: float, seed: str, progress: StageProgress, shown: Target | None = None
) -> Attack:
    """`attack`, inside trio. The command in the result names `shown`, if that is given.

    Before any long stretch in which no agent runs, `progress` hears a total of None.
    """
    if target.rules.k > MAX_SERVERS:
        raise LimitExceeded(f"an attack has a limit of {MAX_SERVERS} servers")
    target = attrs.evolve(target, hosting=_without_a_bank(target.hosting), progress=progress)
    shown = attrs.evolve(shown, hosting=_without_a_bank(shown.hosting)) if shown else target
    effort = Effort(seconds)
    known = functools.partial(
        Attack,
        game=target.game,
        agents={role: spec.label for role, spec in target.agents.items()},
        weights=list(target.rules.weights),
        points=target.rules.points,
        seed=seed,
    )
    try:
        worst = await _find(target, seed, effort)
    except Forfeit as first:
        forfeit = await _shrunk(target, first, effort)
        return known(
            method="search",
            prefix=forfeit.requests,
            loop=[],
            fault=forfeit.fault,
            command=_command(shown, Witness(forfeit.requests), forfeit.seed),
            notes=[],
        )
    solution = _solution(target, target.rules.points, effort)
    ratio, is_exact = worst.ratio, worst.states is not None
    notes = list(worst.notes)
    if effort.was_timed and not is_exact:
        notes.append("The clock cut this search short, so the same seed may find something else.")
    return known(
        method="exact" if is_exact else "search",
        exact=ratio if is_exact else None,
        found=None if ratio is None else quotient(ratio, 1),
        interval=worst.interval,
        unbounded=ratio is None,
        prefix=list(worst.witness.prefix),
        loop=list(worst.witness.loop),
        value=solution.exact if solution else None,
        states=worst.states,
        command=_command(shown, worst.witness, seed),
        notes=notes,
    )


def _without_a_bank(hosting: HostConfig) -> HostConfig:
    """An attack plays any number of rounds, so only a limit for each move makes sense."""
    time = hosting.time
    move = time.move or (time.bank and min(time.bank, DEFAULT_MOVE_SECONDS))
    return attrs.evolve(hosting, time=TimeControl(move, startup=time.startup))


async def _find(target: Target, seed: str, effort: Effort) -> WorstCase:
    is_random = await _is_random(target, seed, effort)
    try:
        if is_algorithm_one(target):
            return attack_algorithm_one(target, effort)
        if is_random:
            raise NoExactAnswer("it is randomized")
        return await attack_machine(target, seed, effort)
    except NoExactAnswer as reason:
        why = f"There is no exact answer, since {reason}."
    fewest = min(target.rules.points, target.rules.k + 1)
    solution = _solution(target, target.rules.points, effort) or _solution(target, fewest, effort)
    worst = await Search(target, seed, effort, solution, is_random=is_random).run()
    return attrs.evolve(worst, notes=(why, *worst.notes))


async def _is_random(target: Target, seed: str, effort: Effort) -> bool:
    """Whether the agents draw from their generators, or else play differently with another seed."""
    rng, points = random.Random(seed), min(target.rules.points, 2 * target.rules.k + 1)
    probe = _legal(target, [rng.randrange(points) for _ in range(_PROBE_ROUNDS)])
    async with session(target, derived_seed(seed, "probe"), effort) as agents:
        reactions, deadline = [], time.monotonic() + effort.seconds / 10
        for start in range(0, len(probe), 10):
            reactions += (await agents.play(probe[start : start + 10])).reactions
            if time.monotonic() > deadline:  # Only a very slow agent is cut short.
                break
        if await agents.has_drawn():
            return True
    again = await play_afresh(target, seed, effort, probe[: len(reactions)])
    return reactions != again.reactions


def _legal(target: Target, requests: list[Item]) -> list[Item]:
    if target.game != "rsp":
        return requests
    return list(made_feasible(list(map(as_request, requests)), target.rules.k))


async def _shrunk(target: Target, forfeit: Forfeit, effort: Effort) -> Forfeit:
    """The same kind of fault on fewer requests, for as long as a little more effort lasts."""
    until = effort.share_spent + 0.3
    shrinker = Shrinker(list(map(as_request, forfeit.requests)), forfeit.fault, target.rules.k)
    for candidate in shrinker.candidates():
        if effort.share_spent >= until:
            break
        try:
            await play_afresh(target, forfeit.seed, effort, list(map(as_item, candidate)))
        except Forfeit as again:
            shrinker.report(candidate, again.fault if again.requests else None)
    return Forfeit(shrinker.fault, list(map(as_item, shrinker.requests)), forfeit.seed)


def _solution(target: Target, points: int, effort: Effort) -> Solution | None:
    """The target's game on that many points, if it is quick to solve."""
    target.progress("solving", 0, None)
    game: SolvedGame = "wks" if target.game == "composed" else target.game
    seconds = min(_VALUE_SHARE * effort.seconds, 10)
    solution = _solve(game, Rules(target.rules.weights, points), seconds)
    if not solution:
        effort.count(seconds / 2)
    return solution


@functools.lru_cache(maxsize=4)
def _solve(game: SolvedGame, rules: Rules, effort: float) -> Solution | None:
    try:
        solution = solve(game, rules.weights, rules.points, effort=effort)
    except BadInput:
        return None
    return solution if solution.exact else None


def _rounds_to_show(target: Target, witness: Witness) -> int:
    """Enough laps that placing the servers is a hundredth of the benchmark's cost."""
    if not witness.loop:
        return max(len(witness.prefix), 1)
    paid = benchmark_per_lap(target, witness, Effort(), 1_000)
    laps = math.ceil(100 * sum(target.weights) / (paid or target.weights[0]))
    fewest, most = (rounds // len(witness.loop) for rounds in (5_000, _MOST_ROUNDS_TO_SHOW))
    return len(witness.prefix) + len(witness.loop) * max(min(laps, most), fewest, 20)


def _command(target: Target, witness: Witness, seed: str) -> str:
    parts = {"prefix": witness.prefix, "loop": witness.loop}
    if not witness.loop:  # The match ends at the fault.
        parts = {"loop": witness.prefix or tuple(_legal(target, [0]))}
    texts = {name: compact_text(items) for name, items in parts.items() if items}
    return MatchConfig(
        game=target.game,
        agents={"adversary": parse_agent({"agent": "repeat", **texts}), **target.agents},
        weights=target.rules.weights,
        seed=seed,
        points=target.rules.points,
        rounds=_rounds_to_show(target, witness),
        hosting=attrs.evolve(target.hosting, hidden=()),
    ).command()


def _write_trace(target: Target, found: Attack, path: PathLike) -> Attack:
    witness = Witness(found.prefix or ([] if found.loop else _legal(target, [0])), found.loop)
    requests = witness.requests(_rounds_to_show(target, witness))
    lines = [f"{i}\n" if isinstance(i, int) else f"{i.point},{i.level}\n" for i in requests]
    options = f"--trace {path} --points {found.points}"
    if target.game == "rsp":
        lines, options = ["point,level\n", *lines], f"{options} --level-column level"
    write_atomically(path, lines)
    note = f"Wrote {path}. It plays with {options}"
    if not witness.is_in_order:
        note += ", but a trace numbers its keys as they come, and the agent may then play otherwise"
    return attrs.evolve(found, notes=[*found.notes, f"{note}."])
