"""Exact ratios: of agents with finitely many states, and of the paper's Algorithm 1."""

import itertools
import math
import random
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ...errors import LimitExceeded
from ...hosts.snapshots import NoExactAnswer
from ...loading.catalogue import shipped_class
from ...model.rules import Request
from ...solvers.arrays import Indices, integer_array
from ...solvers.effort import Effort
from ...solvers.games.algorithm_one import algorithm_one_ratio
from ...solvers.games.arena import Arena
from ...solvers.games.cycles import worst_cycle
from ...solvers.games.graph import MAX_MOVES
from ..target import Target, WorstCase, play_afresh, session
from ..witness import Item, Witness, blocks_of, compact_text, each_point_once, point_of
from .state_machine import CopyForfeited, Machine, explore

_SOLVING_SHARE = 0.5
_CHECKING_SHARE = 0.2
_CHECK_ROUNDS = 20_000
_CHECK_ROUNDS_WITH_A_SUMMARY = 200_000
_CHECK_WINDOW = 1_000
_ROTATIONS = 8


def is_algorithm_one(target: Target) -> bool:
    """Whether the target is a shipped RSP agent that declares itself the paper's Algorithm 1."""
    if target.game != "rsp" or (spec := target.agents["rsp"]).kind != "registered":
        return False
    declares = getattr(shipped_class(spec.name), "is_algorithm_one", None)
    return bool(declares and declares(**spec.params))


def attack_algorithm_one(target: Target, effort: Effort) -> WorstCase:
    """Raises `NoExactAnswer` on a board that is too large."""
    try:
        allowed = Effort(_SOLVING_SHARE * effort.seconds)
        ratio, prefix, loop, states = algorithm_one_ratio(target.rules, allowed, target.progress)
    except LimitExceeded as limit:
        effort.count(_SOLVING_SHARE / 2 * effort.seconds)
        raise NoExactAnswer(str(limit)) from None
    note = "This is the ratio of its expected cost, against an oblivious adversary."
    return WorstCase(ratio, Witness(prefix, loop).renamed_in_order(), states=states, notes=(note,))


async def attack_machine(target: Target, seed: str, effort: Effort) -> WorstCase:
    """The agents' competitive ratio, and a witness.

    Raises:
        NoSnapshots: Their states could not all be listed, or real play contradicts the list.
        Forfeit: One of them forfeited.
    """
    try:
        async with session(target, seed, effort) as agents:
            machine = await explore(target, agents, effort)
    except CopyForfeited as stumble:
        await play_afresh(target, seed, effort, stumble.requests)
        raise NoExactAnswer("a copy of it forfeited where it did not") from None

    target.progress("solving", len(machine.steps), None)
    try:
        ratio, lap = _worst_lap(target, machine, Effort(_SOLVING_SHARE * effort.seconds))
    except LimitExceeded as limit:
        raise NoExactAnswer(f"it has {len(machine.steps):,} states, and {limit}") from None
    witness = _easiest_witness(target, machine, lap)

    rounds = await _check_by_play(target, machine, witness, seed, effort)
    basis = "its state_summary()" if machine.summarised else "snapshots of it"
    note = f"The bound rests on {basis}, which {rounds:,} rounds of real play bore out."
    return WorstCase(ratio, witness, states=len(machine.steps), notes=(note,))


def _worst_lap(
    target: Target, machine: Machine, effort: Effort
) -> tuple[Fraction | None, list[tuple[int, Item]]]:
    """The largest ratio of any cycle, and the states and requests along one that has it."""
    edges = [(state, item) for state, steps in enumerate(machine.steps) for item in steps]
    steps = [step for steps in machine.steps for step in steps.values()]
    source, target_state = np.array([s for s, _ in edges]), np.array([s.state for s in steps])
    cost, weights = integer_array([step.cost for step in steps]), target.weights
    if target.game == "rsp":
        paid = [sum(weights[: item.level]) for _, item in edges if isinstance(item, Request)]
        arena = Arena(len(machine.steps), source, target_state, cost, integer_array(paid))
        ratio, cycle = worst_cycle(arena, effort)
        return ratio, [edges[edge] for edge in cycle]

    # The adversary chooses the schedule to compare with, as well as the requests. On the worst
    # cycle that schedule is optimal, so no work function is needed, and the weights add no states.
    n, k = target.rules.points, min(target.rules.k, target.rules.points)
    if math.perm(n, k) * k * len(edges) > MAX_MOVES:
        raise LimitExceeded(f"the optimum's moves take that past the limit of {MAX_MOVES:,}")
    size, points = math.perm(n, k), np.array([point_of(item) for _, item in edges])
    parts = []
    for point, (before, after, server) in enumerate(_schedule_moves(n, k)):
        edge = np.flatnonzero(points == point)[:, None]
        ends = source[edge] * size + before, target_state[edge] * size + after
        parts.append(np.reshape(np.broadcast_arrays(*ends, edge, server), (4, -1)))
    moves = np.hstack(parts)
    tails, heads, edge, server = moves[:, np.argsort(moves[0], kind="stable")]
    paid_for = integer_array([*weights[:k], 0])[server]
    ratio, cycle = worst_cycle(Arena(len(tails), tails, heads, cost[edge], paid_for), effort)
    return ratio, [edges[at] for at in edge[cycle]]


def _schedule_moves(n: int, k: int) -> Iterator[Indices]:
    """For each point: the placements before and after a request to it, and the server that moves.

    That is `k` if none does. A best schedule moves only to serve, and so never doubles up.
    """
    numbers = {p: at for at, p in enumerate(itertools.permutations(range(n), k))}
    for point in range(n):
        moves = []
        for placement, at in numbers.items():
            if point in placement:
                moves.append((at, at, k))
                continue
            for server in range(k):
                moved = (*placement[:server], point, *placement[server + 1 :])
                moves.append((at, numbers[moved], server))
        yield np.array(moves).T


def _easiest_witness(target: Target, machine: Machine, lap: list[tuple[int, Item]]) -> Witness:
    """Of the ways into the cycle, and into renamed copies of it, the shortest to write down."""
    states, loop = [state for state, _ in lap], [item for _, item in lap]
    lengths = [len(items) * count for items, count in blocks_of(loop)]
    turns = [0, 1, *itertools.accumulate(lengths[:_ROTATIONS])]
    options = []
    for opening in ([], each_point_once(target.rules.points, target.first_level)):
        start, _ = machine.after(opening)
        if (path := machine.path(start, set(states))) is not None:
            at = states.index(machine.after(path, start)[0])
            options.append(Witness(opening + path, loop[at:] + loop[:at]))
            turns.append(at)
    worst = machine.cost_per_round(options[0])
    for at, called in itertools.product(turns, (0, 1, target.rules.points)):
        options.append(Witness(each_point_once(called, target.first_level), loop[at:] + loop[:at]))
    options += [option.renamed_in_order() for option in options]
    # The benchmark's cost depends neither on the prefix nor on the points' names.
    return next(w for w in sorted(options, key=Witness.ease) if machine.cost_per_round(w) == worst)


async def _check_by_play(
    target: Target, machine: Machine, witness: Witness, seed: str, effort: Effort
) -> int:
    """Play the real agents, never copied, and raise `NoExactAnswer` if they leave the machine."""
    most = _CHECK_ROUNDS_WITH_A_SUMMARY if machine.summarised else _CHECK_ROUNDS
    rounds = min(most, target.rounds_in(effort, _CHECKING_SHARE))
    on_witness = max(rounds // 4, len(witness.prefix) + 3 * len(witness.loop))
    walk = _walk(machine, target.rules.k, random.Random(seed), rounds)
    scripts = list(witness.requests(on_witness)), list(itertools.islice(walk, rounds - rounds // 4))
    played = 0
    for script in scripts:
        state, until = 0, effort.share_spent + _CHECKING_SHARE
        async with session(target, seed, effort) as agents:
            for start in range(0, len(script), _CHECK_WINDOW):
                if effort.share_spent > until:  # The agents are slower than is typical.
                    break
                window = script[start : start + _CHECK_WINDOW]
                for at, reaction in enumerate((await agents.play(window)).reactions, start):
                    step = machine.steps[state][script[at]]
                    if reaction != step.reaction:
                        raise NoExactAnswer(_contradiction(machine, state, script[: at + 1]))
                    state = step.state
        played += len(agents.requests)
    return played


def _walk(machine: Machine, k: int, rng: random.Random, rounds: int) -> Iterator[Item]:
    """Requests that stir up whatever a summary may have left out.

    Short loops held for long fill counters, and the least tried steps reach far corners.
    """
    tried, state = dict[tuple[int, Item], int](), 0
    while True:
        is_held = rng.random() < 0.6
        loop = rng.choices(list(machine.steps[state]), k=rng.randint(2, k + 2))
        for at in range(int(math.exp(rng.uniform(2, math.log(rounds / 20 + 8))))):
            steps, request = machine.steps[state], loop[at % len(loop)]
            if not is_held or request not in steps:
                request = min(steps, key=lambda r: tried.get((state, r), 0) + rng.random())
            tried[state, request] = tried.get((state, request), 0) + 1
            state = steps[request].state
            yield request


def _contradiction(machine: Machine, state: int, script: list[Item]) -> str:
    cause = "it keeps some state outside its instance"
    if machine.summarised:
        cause = "its state_summary() merges states that play differently"
    short, long = (compact_text(part) for part in (machine.path(0, [state]) or [], script[:-1]))
    if len(long) > 80:
        long = f"{len(script) - 1:,} requests that end ...{long[-60:]}"
    return (
        f"{cause}: it looks the same after [{short}] as after [{long}], and then answers "
        f"{compact_text(script[-1:])} in two ways"
    )
