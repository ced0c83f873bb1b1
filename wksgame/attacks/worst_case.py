"""Finding a worst case: exactly where that is possible, and otherwise by bounds on either side.

A search starts from the witnesses of easier problems: the same agents on fewer points, and each
part of a composed pair.
"""

import contextlib
import random
from collections.abc import Sequence

import attrs

from ..errors import BadInput, LimitExceeded
from ..game.seeds import derived_seed
from ..hosts.branching import DRAWS_DIRECTLY
from ..hosts.snapshots import NoExactAnswer
from ..loading.catalogue import shipped_class
from ..model.exact import quotient
from ..progress import no_progress
from ..solvers.effort import Effort
from ..solvers.games.algorithm_one import algorithm_one_ratio
from .exact.benchmark_moves import most_moves
from .exact.deterministic import exact_ratio
from .exact.state_machine import CopyForfeited, Machine, explore
from .exact.upper_bound import MAX_WEIGHT, upper_bound
from .exact.validation import validate
from .search.searching import open_scorer, search_by_play, search_on_machine, worst_among
from .target import Forfeit, Target, open_session, play_from_the_start
from .witness import Witness, WorstCase, point_of

MAX_STATES = 150_000
MAX_MOVES = 10_000_000  # The agents' states times the benchmark's moves, by `most_moves`.

_PROBE_ROUNDS = 200
_LEAST_SEARCH = 0.5  # The share of the effort that a search gets, however much went before it.
_HOW_TO_GET_A_BOUND = (
    "To get an upper bound, draw only with below(), chance() and pick() of wksgame.Dice(rng)."
)


async def find_worst_case(
    target: Target, seed: str, effort: Effort, search_share: float = 1
) -> WorstCase:
    """Any search gets only `search_share` of its usual effort. Raises `Forfeit`."""
    easier = []
    if target.rules.points > (fewest := target.rules.k + 1):
        # The smallest board gets the full effort, so that a larger one never reports less.
        easier = await _unless_declined(
            target.with_points(fewest), seed, effort.share(1), search_share
        )
        effort = effort.part(max(effort.left, effort.seconds / 2))
    return await _on_one_board(target, seed, effort, easier, search_share)


async def face_witnesses(
    target: Target,
    seed: str,
    effort: Effort,
    own: Witness,
    others: Sequence[Witness],
    *,
    is_listed: bool,
) -> WorstCase | None:
    """Try other agents' witnesses. None if none is worse than the target's `own`.

    `is_listed` tells whether an earlier attack could list the target's states.
    """
    is_random, obstacle = await _is_random(target, seed, effort), None
    if is_listed:
        try:
            machine = await _machine_of(target, seed, effort.share(1))
            async with open_scorer(target, seed, machine, is_random=is_random) as scorer:
                worst = await worst_among(target, seed, effort, scorer, own, others)
            if worst:
                await validate(target, machine, worst.witness, seed, effort.share(0.1))
            return worst and attrs.evolve(worst, states=len(machine.steps))
        except NoExactAnswer as reason:
            obstacle = str(reason)
    async with open_scorer(target, seed, None, is_random=is_random) as scorer:
        worst = await worst_among(target, seed, effort, scorer, own, others)
    return worst and attrs.evolve(worst, obstacle=obstacle)


async def _unless_declined(
    target: Target, seed: str, effort: Effort, search_share: float
) -> list[WorstCase]:
    """The worst case of an easier problem, or nothing if the agents decline it or forfeit."""
    with contextlib.suppress(BadInput, Forfeit):
        return [await find_worst_case(target, seed, effort, search_share)]
    return []


async def _on_one_board(
    target: Target, seed: str, effort: Effort, easier: list[WorstCase], search_share: float
) -> WorstCase:
    is_random, starts = await _is_random(target, seed, effort), [each.witness for each in easier]
    obstacles = [each.obstacle for each in easier]
    if algorithm_one := await _by_algorithm_one(target, effort.share(0.5)):
        if algorithm_one.is_exact:
            return attrs.evolve(algorithm_one, is_randomized=True)
        starts = [*starts, algorithm_one.witness]
    if target.game == "composed":
        obstacle, of_parts = await _attack_parts(target, seed, effort)
        starts, obstacles = [*starts, *of_parts], [*obstacles, obstacle]

    def of_the_rest(share: float) -> Effort:
        return effort.part(share * max(effort.left, _LEAST_SEARCH * effort.seconds))

    try:
        listing = of_the_rest(0.8)
        if obstacle := next(filter(None, obstacles), None):
            raise NoExactAnswer(obstacle)  # Listing the states of a harder problem would fail too.
        machine = await _machine_of(target, seed, listing)
        await target.begin_computing()
        if not machine.is_randomized:
            worst = _exactly(target, machine, effort.share(0.5))
        else:
            bound = upper_bound(target, machine, effort.share(0.4))
            worst = await search_on_machine(
                target, seed, of_the_rest(search_share), starts, machine, bound
            )
            worst = worst.with_notes(before=[bound.note])
        rounds = await validate(target, machine, worst.witness, seed, effort.share(0.1))
        is_random = machine.is_randomized
        basis = "its method state_summary()" if machine.is_summarised else "copies of it"
        note = (
            f"Every state of the agent's memory was listed, using {basis}. As a check, it played "
            f"{rounds:,} real rounds, and its answers agreed with that list."
        )
        worst = attrs.evolve(worst, states=len(machine.steps)).with_notes(after=[note])
    except NoExactAnswer as reason:
        is_random = is_random or str(reason) == DRAWS_DIRECTLY
        worst = await search_by_play(
            target, seed, of_the_rest(search_share), starts, is_random=is_random
        )
        worst = attrs.evolve(worst, obstacle=str(reason))
        missing = "no exact answer" if algorithm_one else "no exact answer and no upper bound"
        advice = [_HOW_TO_GET_A_BOUND] if str(reason) == DRAWS_DIRECTLY else []
        worst = worst.with_notes(before=[f"There is {missing}, since {reason}.", *advice])
    if (
        algorithm_one
        and algorithm_one.upper
        and (worst.upper is None or algorithm_one.upper < worst.upper)
    ):
        worst = attrs.evolve(worst, upper=algorithm_one.upper).with_notes(after=algorithm_one.notes)
    is_sampled = worst.interval is not None and worst.interval[0] < worst.interval[1]
    return attrs.evolve(worst, is_randomized=is_random or is_sampled)


async def _is_random(target: Target, seed: str, effort: Effort) -> bool:
    """Whether the agents soon draw a random number, or play differently with another seed.

    This only tunes a search. An agent that first draws later is found out when it does.
    """
    rng, points = random.Random(seed), min(target.rules.points, 2 * target.rules.k + 1)
    probe = target.legal_requests([rng.randrange(points) for _ in range(_PROBE_ROUNDS)])
    allowed, reactions = effort.share(0.1), []
    async with open_session(target, derived_seed(seed, "probe"), allowed) as session:
        for start in range(0, len(probe), 10):
            reactions += (await session.play(probe[start : start + 10])).reactions
            if target.meter.surcharge and not allowed.left:
                break
        if await session.has_drawn():
            return True
    again = await play_from_the_start(target, seed, effort, probe[: len(reactions)])
    return reactions != again.reactions


async def _by_algorithm_one(target: Target, effort: Effort) -> WorstCase | None:
    """For a shipped RSP agent that declares that it pays the same as Algorithm 1, or never more."""
    if target.game != "rsp" or (spec := target.agents["rsp"]).kind != "registered":
        return None
    if not (
        declared := getattr(shipped_class(spec.name), "cost_compared_with_algorithm_one", None)
    ):
        return None
    await target.begin_computing()
    try:
        ratio, prefix, loop, states = algorithm_one_ratio(target.rules, effort, no_progress)
    except LimitExceeded:
        return None
    is_same = declared(**spec.params) == "same"
    note = "This is the ratio of its expected cost, against an oblivious adversary."
    if not is_same:
        note = "It never pays more than the paper's Algorithm 1, whose ratio is the bound shown."
    witness, found = Witness(prefix, loop).renamed_in_order(), quotient(ratio, 1)
    return WorstCase(
        witness=witness, found=found, upper=ratio, is_exact=is_same, states=states, notes=(note,)
    )


async def _attack_parts(
    target: Target, seed: str, effort: Effort
) -> tuple[str | None, list[Witness]]:
    """Any sign that a composed pair's states can't be listed, and the witnesses of its parts."""
    spc = attrs.evolve(target, game="spc", agents={"spc": target.agents["spc"]})
    rsp = attrs.evolve(target, game="rsp", agents={"rsp": target.agents["rsp"]})
    of_spc = await _unless_declined(spc, seed, effort.share(1), 0.2)
    of_rsp = await _unless_declined(rsp, seed, effort.share(0.05), 0.5)
    witnesses = [
        Witness(map(point_of, each.witness.prefix), map(point_of, each.witness.loop))
        for each in (*of_spc, *of_rsp)
    ]
    # A low estimate of the pair's states is k times the SPC agent's.
    if of_spc and (of_spc[0].states or 0) * target.rules.k > (most := _most_states(target)):
        return f"the pair seems to have more states than the limit of {most:,}", witnesses
    return of_spc[0].obstacle if of_spc else None, witnesses


def _most_states(target: Target) -> int:
    return min(MAX_STATES, MAX_MOVES // most_moves(target))


async def _machine_of(target: Target, seed: str, effort: Effort) -> Machine:
    if _most_states(target) < target.rules.points:
        raise NoExactAnswer("the board has too many placements of the servers")
    try:
        async with open_session(target, seed, effort) as session:
            machine = await explore(target, session, effort, _most_states(target))
    except CopyForfeited as forfeit:
        await play_from_the_start(target, seed, effort, forfeit.requests)
        raise NoExactAnswer("a copy of it forfeited where it did not") from None
    if machine.is_randomized and target.weights[-1] > MAX_WEIGHT:
        raise NoExactAnswer(f"the weights, as whole numbers, are past the limit of {MAX_WEIGHT:,}")
    return machine


def _exactly(target: Target, machine: Machine, effort: Effort) -> WorstCase:
    try:
        ratio, witness = exact_ratio(target, machine, effort)
    except LimitExceeded:
        raise NoExactAnswer(f"its {len(machine.steps):,} states need more effort") from None
    found = None if ratio is None else quotient(ratio, 1)
    return WorstCase(witness=witness, found=found, upper=ratio, is_exact=True)
