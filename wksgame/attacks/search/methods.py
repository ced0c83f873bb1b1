"""The methods of an attack that search for a bad input, and so give a lower bound."""

import contextlib
import itertools
import math
from collections.abc import AsyncIterator, Sequence

import attrs

from ...hosts.branching import DrawsDirectly
from ...solvers.effort import Effort
from ...solvers.offline.loops import lap_optimum
from ..method import Findings, Step
from ..result import BOUNDS_TOLERANCE
from ..witness import Witness, WorstCase, each_point_once
from .beam import BeamSearch
from .block_loops import witness_of
from .hill_climbing import Search
from .loop_scorer import MachineScorer, PlayScorer, Scorer

_BEAMS = 12
_HOW_TO_GET_A_BOUND = (
    "To get an upper bound, draw only with below(), chance() and pick() of wksgame.Dice(rng)."
)


async def search_by_play(findings: Findings, effort: Effort) -> None:
    """For any agents. Part of the effort is kept for choosing the best loop, and measuring it."""
    effort = effort.share(findings.plan.search_share)
    draws_directly = isinstance(findings.obstacle, DrawsDirectly)
    findings.machine, findings.bound = None, None
    findings.is_random |= draws_directly
    finding, choosing, measuring = (0.58, 0.12, 0.3) if findings.is_random else (0.8, 0.08, 0.2)
    async with _searching(findings) as scorer:
        assert isinstance(scorer, PlayScorer)
        scorer.check_effort(effort)
        await _run_steps(findings.plan.search_by_play, findings, effort.share(finding))
        witness = await findings.search.winner(effort.share(choosing))
        worst = await scorer.measure(witness, effort.share(measuring))
    missing = "no exact answer" + ("" if findings.by_algorithm_one else " and no upper bound")
    notes = [f"There is {missing}, since {findings.obstacle or 'its states were not listed'}."]
    notes += [_HOW_TO_GET_A_BOUND] if draws_directly else []
    findings.worst = attrs.evolve(worst, obstacle=findings.obstacle).with_notes(before=notes)


async def search_on_machine(findings: Findings, effort: Effort) -> None:
    """For randomized agents whose states are all listed."""
    if not (bound := findings.bound):
        return
    effort = effort.share(findings.plan.search_share)
    async with _searching(findings) as scorer:
        await _run_steps(findings.plan.search_on_machine, findings, effort)
        worst = await scorer.measure(await findings.search.winner(effort.share(0.1)), effort)
    if bound.ratio is not None and (worst.found or 0) > bound.ratio * (1 + BOUNDS_TOLERANCE):
        note = "That figure passed the upper bound, so it was start-up cost, and only 1 is claimed."
        worst = attrs.evolve(worst, found=1).with_notes(after=[note])
    findings.worst = attrs.evolve(worst, upper=bound.ratio).with_notes(before=[bound.note])


async def worst_among(
    findings: Findings, effort: Effort, own: Witness, others: Sequence[Witness]
) -> WorstCase | None:
    """The worst case on one of the `others`, or None if none is worse than the agents' `own`."""
    async with _searching(findings) as scorer:
        search, trying = findings.search, effort.share(0.5)
        if not any(scorer.can_score(each, trying) for each in others):
            return None
        await search.try_all([own, *others], trying)
        witness = await search.winner(effort.share(0.15), keep_whole=True)
        return None if witness == own else await scorer.measure(witness, effort.share(0.35))


@contextlib.asynccontextmanager
async def _searching(findings: Findings) -> AsyncIterator[Scorer]:
    """Begin a search. Its scores come from the agents' listed states if any, or else from play."""
    target, seed = findings.target, findings.seed
    await target.begin_computing()
    lap_optimum([0, 1], [1], 1)  # Compiles its kernel now, so that no agent is blamed for the wait.
    async with contextlib.AsyncExitStack() as sessions:
        scorer: Scorer = (
            MachineScorer(target, findings.machine)
            if findings.machine
            else PlayScorer(target, seed, sessions, is_noisy=findings.is_random)
        )
        plan = findings.plan.without("adaptive") if target.sees_ahead else findings.plan
        findings.search = Search(target, scorer, seed, plan.loop_sources)
        yield scorer


async def _run_steps(steps: Sequence[Step], findings: Findings, effort: Effort) -> None:
    for step in steps:
        if findings.search.ratio < math.inf:
            await step.run(findings, effort)


# The steps of a search.


async def try_free_loops(findings: Findings, effort: Effort) -> None:
    await findings.search.try_free_loops(effort)


async def try_starts(findings: Findings, effort: Effort) -> None:
    target, starts = findings.target, findings.starts
    if "predictor" in target.agents and target.rules.points > (k := target.rules.k):
        # A wrong prediction can keep a server for ever on a point that is never requested again.
        level = target.first_level
        starts = [*starts, Witness(each_point_once(k + 1, level), each_point_once(k, level))]
    await findings.search.try_all(starts, effort)


async def try_known_loops(findings: Findings, effort: Effort) -> None:
    await findings.search.try_known_loops(effort)


async def climb(findings: Findings, effort: Effort) -> None:
    await findings.search.climb(effort, _enough(findings))


async def try_beams(findings: Findings, effort: Effort) -> None:
    target, search = findings.target, findings.search
    machine, bound = findings.machine, findings.bound
    assert machine
    assert bound
    beam = BeamSearch(target, machine, bound)
    # Every other beam begins where the upper bound says that the agents are weakest.
    openings = itertools.cycle([[], machine.path(0, [bound.worst_state]) or []])
    weights = itertools.cycle((0.5, 0.8, 0))
    for at, potential_weight, opening in zip(range(_BEAMS), weights, openings, strict=False):
        if (
            search.ratio < _enough(findings)
            and effort.left
            and target.rules.points > target.rules.k
        ):
            found = beam.loops(search.ratio, 12 << at // 3, potential_weight, opening, effort)
            if target.game == "rsp":  # A stretch of a feasible path need not be a feasible loop.
                found = [witness_of(target, each.loop) for each in found]
            await search.try_all(found, effort)


def _enough(findings: Findings) -> float:
    """A search can stop once it has all but reached the upper bound."""
    if not findings.bound or findings.bound.ratio is None:
        return math.inf
    return float(findings.bound.ratio) * (1 - BOUNDS_TOLERANCE / 4)
