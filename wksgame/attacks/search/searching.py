"""The whole search for a witness: which methods run, and what share of the effort each gets."""

import contextlib
import itertools
import math
from collections.abc import AsyncIterator, Sequence

import attrs

from ...solvers.effort import Effort
from ...solvers.offline.loops import lap_optimum
from ..exact.state_machine import Machine
from ..exact.upper_bound import UpperBound
from ..result import BOUNDS_TOLERANCE
from ..target import Target
from ..witness import Witness, WorstCase
from .beam import BeamSearch
from .block_loops import witness_of
from .hill_climbing import Search
from .loop_scorer import MachineScorer, PlayScorer, Scorer

_BEAMS = 12


@contextlib.asynccontextmanager
async def open_scorer(
    target: Target, seed: str, machine: Machine | None, *, is_random: bool
) -> AsyncIterator[Scorer]:
    """Scores come from the agents' state machine if that is known, and otherwise from play."""
    await target.begin_computing()
    lap_optimum([0, 1], [1], 1)  # Compiles its kernel now, so that no agent is blamed for the wait.
    async with contextlib.AsyncExitStack() as sessions:
        if machine:
            yield MachineScorer(target, machine)
        else:
            yield PlayScorer(target, seed, sessions, is_noisy=is_random)


async def search_by_play(
    target: Target, seed: str, effort: Effort, starts: Sequence[Witness], *, is_random: bool
) -> WorstCase:
    """For any agents. `starts` are witnesses to try first."""
    async with open_scorer(target, seed, None, is_random=is_random) as scorer:
        assert isinstance(scorer, PlayScorer)
        scorer.check_effort(effort)
        search, climbing = Search(target, scorer, seed), effort.share(0.58 if is_random else 0.8)
        await search.try_free_loops(climbing.share(0.1))
        if search.ratio < math.inf:
            await search.try_all(starts, climbing)
            await search.try_known_loops(climbing)
            await search.climb(climbing)
        witness = await search.winner(effort.share(0.12 if is_random else 0.08))
        return await scorer.measure(witness, effort.share(0.3 if is_random else 0.2))


async def search_on_machine(
    target: Target,
    seed: str,
    effort: Effort,
    starts: Sequence[Witness],
    machine: Machine,
    bound: UpperBound,
) -> WorstCase:
    """For agents whose states are all listed. It stops early if it reaches the upper bound."""
    async with open_scorer(target, seed, machine, is_random=True) as scorer:
        search = Search(target, scorer, seed)
        enough = (
            math.inf if bound.ratio is None else float(bound.ratio) * (1 - BOUNDS_TOLERANCE / 4)
        )
        await search.try_free_loops(effort)
        await search.try_all(starts, effort)
        await search.try_known_loops(effort.share(0.15))
        beam, beam_effort = BeamSearch(target, machine, bound), effort.share(0.5)
        # Every other beam begins where the upper bound says that the agents are weakest.
        openings = itertools.cycle([[], machine.path(0, [bound.worst_state]) or []])
        for at, potential_weight, opening in zip(
            range(_BEAMS), itertools.cycle((0.5, 0.8, 0)), openings
        ):
            if search.ratio < enough and beam_effort.left and target.rules.points > target.rules.k:
                found = beam.loops(
                    search.ratio, 12 << at // 3, potential_weight, opening, beam_effort
                )
                # A stretch of a feasible path need not be a feasible loop.
                if target.game == "rsp":
                    found = [witness_of(target, each.loop) for each in found]
                await search.try_all(found, beam_effort)
        await search.climb(effort.share(0.25), enough)
        worst = await scorer.measure(await search.winner(effort.share(0.1)), effort)
    if bound.ratio is not None and (worst.found or 0) > bound.ratio * (1 + BOUNDS_TOLERANCE):
        note = "That figure passed the upper bound, so it was start-up cost, and only 1 is claimed."
        worst = attrs.evolve(worst, found=1).with_notes(after=[note])
    return attrs.evolve(worst, upper=bound.ratio)


async def worst_among(
    target: Target,
    seed: str,
    effort: Effort,
    scorer: Scorer,
    own: Witness,
    others: Sequence[Witness],
) -> WorstCase | None:
    """The worst case on one of the `others`, or None if none is worse than the agents' `own`."""
    search, trying = Search(target, scorer, seed), effort.share(0.5)
    if not any(scorer.can_score(each, trying) for each in others):
        return None
    await search.try_all([own, *others], trying)
    witness = await search.winner(effort.share(0.15), keep_whole=True)
    return None if witness == own else await scorer.measure(witness, effort.share(0.35))
