"""The plan of an attack: which methods run, in what order, and with what share of the effort.

A search starts from the witnesses of easier problems: the same agents on fewer points, and each
part of a composed pair.
"""

import contextlib
import random
from collections.abc import Sequence

import attrs

from ..errors import BadInput
from ..game.seeds import derived_seed
from ..hosts.snapshots import NoExactAnswer
from ..solvers.effort import Effort
from .exact import methods as exact
from .exact.validation import validate
from .method import Findings, Plan, Step
from .search import methods as search
from .target import Forfeit, Target, open_attack, play_from_the_start
from .witness import Witness, WorstCase, point_of

_PROBE_ROUNDS = 200


async def _probe(findings: Findings, effort: Effort) -> None:
    """Find out whether the agents soon draw a random number, or play differently with another seed.

    This only tunes a search. An agent that first draws later is found out when it does.
    """
    target, seed = findings.target, findings.seed
    rng, points = random.Random(seed), min(target.rules.points, 2 * target.rules.k + 1)
    probe = target.legal_requests([rng.randrange(points) for _ in range(_PROBE_ROUNDS)])
    reactions = []
    async with open_attack(target, derived_seed(seed, "probe"), effort) as session:
        step = len(probe) if target.sees_ahead else 10
        for start in range(0, len(probe), step):
            reactions += (await session.play(probe[start : start + step], probe)).reactions
            if target.meter.surcharge and not effort.left:
                break
        findings.is_random = await session.has_drawn()
    if not findings.is_random:
        again = await play_from_the_start(target, seed, effort, probe[: len(reactions)], probe)
        findings.is_random = reactions != again.reactions


async def _attack_parts(findings: Findings, effort: Effort) -> None:
    """Attack each part of a composed pair alone, for its witness and its number of states."""
    if (pair := findings.target).game != "composed":
        return
    brief, half = (attrs.evolve(findings.plan, search_share=share) for share in (0.2, 0.5))
    of_spc = await _unless_declined(pair.part("spc"), findings.seed, effort.share(1), brief)
    of_rsp = await _unless_declined(pair.part("rsp"), findings.seed, effort.share(0.05), half)
    for witness in (each.witness for each in (of_spc, of_rsp) if each):
        findings.starts.append(Witness(map(point_of, witness.prefix), map(point_of, witness.loop)))
    if of_spc and not findings.obstacle:
        findings.obstacle = of_spc.obstacle
        # A low estimate of the pair's states is k times the SPC agent's.
        if (of_spc.states or 0) * pair.rules.k > (most := exact.most_states(pair)):
            raise NoExactAnswer(f"the pair seems to have more states than the limit of {most:,}")


# A share is the most that a step may use. Most steps use less or don't apply, so the shares add up
# to more than 1. Algorithm 1 is the paper's RSP algorithm, whose worst case can be computed.
PLAN = Plan(
    steps=(
        Step("probe", _probe, 0.1),
        Step("algorithm one", exact.compare_with_algorithm_one, 0.5),
        Step("parts", _attack_parts),
        Step("listing", exact.list_states, 0.8, of_the_rest=True),
        Step("worst cycle", exact.find_worst_cycle, 0.5),
        Step("upper bound", exact.prove_upper_bound, 0.4),
        Step("search on machine", search.search_on_machine, 1, of_the_rest=True),
        Step("check", exact.check_against_play, 0.1),
        Step("search by play", search.search_by_play, 1, of_the_rest=True),
    ),
    search_on_machine=(
        Step("free loops", search.try_free_loops),
        Step("starts", search.try_starts),
        Step("known loops", search.try_known_loops, 0.15),
        Step("beam", search.try_beams, 0.5),
        Step("climbing", search.climb, 0.25),
    ),
    search_by_play=(
        Step("free loops", search.try_free_loops, 0.1),
        Step("starts", search.try_starts),
        Step("known loops", search.try_known_loops),
        Step("climbing", search.climb),
    ),
    loop_sources=frozenset({"library", "walks", "blocks", "adaptive"}),
)


async def find_worst_case(target: Target, seed: str, effort: Effort, plan: Plan) -> WorstCase:
    """Raises `Forfeit`."""
    findings = Findings(target, seed, plan)
    if target.rules.points > (fewest := target.rules.k + 1):
        # The smallest board gets the full effort, so that a larger one never reports less.
        if easier := await _unless_declined(
            target.with_points(fewest), seed, effort.share(1), plan
        ):
            findings.starts, findings.obstacle = [easier.witness], easier.obstacle
        effort = effort.part(max(effort.left, effort.seconds / 2))
    for step in plan.steps:
        try:
            await step.run(findings, effort)
        except NoExactAnswer as obstacle:
            # The traceback would keep every listed state in memory.
            findings.obstacle = obstacle.with_traceback(None)
            findings.machine = findings.bound = findings.worst = None
        if findings.is_final:
            break
    assert findings.worst, "a plan ends with a method that suits any agent"
    worst = with_better_upper_bound(findings.worst, findings.by_algorithm_one)
    is_sampled = worst.interval is not None and worst.interval[0] < worst.interval[1]
    return attrs.evolve(worst, is_randomized=findings.is_random or is_sampled)


def with_better_upper_bound(worst: WorstCase, other: WorstCase | None) -> WorstCase:
    if other and other.upper and (worst.upper is None or other.upper < worst.upper):
        return attrs.evolve(worst, upper=other.upper).with_notes(after=other.notes)
    return worst


async def _unless_declined(
    target: Target, seed: str, effort: Effort, plan: Plan
) -> WorstCase | None:
    """The worst case of an easier problem, or None if the agents decline it or forfeit."""
    with contextlib.suppress(BadInput, Forfeit):
        return await find_worst_case(target, seed, effort, plan)
    return None


async def face_witnesses(
    target: Target,
    seed: str,
    effort: Effort,
    own: Witness,
    others: Sequence[Witness],
    *,
    is_listed: bool,
) -> WorstCase | None:
    """Try other agents' witnesses. None if none gives a higher ratio than the target's `own`.

    `is_listed` tells whether an earlier attack could list the target's states.
    """
    findings = Findings(target, seed, PLAN)
    await _probe(findings, effort.share(0.1))
    if is_listed:
        try:
            await exact.list_states(findings, effort.share(1))
            assert findings.machine
            if worst := await search.worst_among(findings, effort, own, others):
                await validate(target, findings.machine, worst.witness, seed, effort.share(0.1))
            return worst and attrs.evolve(worst, states=len(findings.machine.steps))
        except NoExactAnswer as obstacle:
            findings.machine, findings.obstacle = None, obstacle
    worst = await search.worst_among(findings, effort, own, others)
    return worst and attrs.evolve(worst, obstacle=findings.obstacle)
