"""Hill climbing on loops, for any agent. What it finds is a lower bound on the worst case.

It goes in generations. Each is a race: every new loop gets a short run, the better third get a
longer one, and the best of those get a long run on new agents and may join the *leaders*. Most new
loops are small changes to a leader. The effort decides only where the climb is cut off, so with the
same seed, more effort goes on from what less effort found.
"""

import contextlib
import itertools
import math
import random
from collections.abc import Collection, Iterable, Iterator
from typing import TypeAlias

import attrs

from ...errors import BadInput
from ...solvers.effort import Effort
from ..target import Target
from ..witness import Witness, blocks_of, expanded
from .adaptive import Adaptive, SolvedGameAdversary, TableDrivenAdversary, settle
from .block_loops import BlockLoops, simpler, witness_of
from .library import known_loops, known_walks
from .loop_scorer import FRESH_SEEDS, LoopScore, PlayScorer, Scorer
from .walks import Walk, Walks, loop_of

# Where a loop came from, which decides how it is varied.
Origin: TypeAlias = Walk | Adaptive | None

_SHORT_RUN = 8  # Rounds, as a multiple of the sum of the weights over the lightest.
_LONG_RUN = 12  # In short runs.
_GENERATION = 18  # New loops in each.
_LEADERS = 6
_SOLVING_SHARE = 0.25  # Of the effort, at most. The solver gives up early on a large game.
_ADAPTING_SHARE = 0.3  # Of the effort. Adaptive adversaries play one slow round at a time.
_TOLERANCE = 1e-5  # The share of its ratio that a witness may lose by being simplified.
_SECONDS_PER_REQUEST = 1e-6  # To build or to compress a loop.


@attrs.define(eq=False)
class _Candidate:
    witness: Witness
    origin: Origin = None
    score: LoopScore = attrs.Factory(LoopScore)

    def rank(self) -> tuple[float, int]:
        return -self.score.cautious_ratio, len(self.witness.loop)


class Search:
    """Keeps the best loops found so far against one target. Its methods raise `Forfeit`."""

    def __init__(self, target: Target, scorer: Scorer, seed: str, sources: Collection[str]) -> None:
        self._sources = sources
        self._target, self._scorer, self._rng = target, scorer, random.Random(seed)
        self._blocks, self._walks = BlockLoops(target, self._rng), Walks(target.weights, self._rng)
        self._can_walk = target.rules.points > target.rules.k
        self._short_run = max(_SHORT_RUN * target.horizon, 200)
        self._long_run = _LONG_RUN * self._short_run
        self._tried: set[int] = set()
        self._leaders: list[_Candidate] = []  # The best first.
        self._adapting = 0.0  # The effort that adaptive adversaries have taken.

    @property
    def ratio(self) -> float:
        """The best so far, which is infinite if it seems unbounded."""
        return self._leaders[0].score.cautious_ratio if self._leaders else 0

    async def try_all(self, witnesses: Iterable[Witness], effort: Effort) -> None:
        """Give each of these a run on new agents, unless it is too long to score."""
        fitting = (each for each in witnesses if self._scorer.can_score(each, effort))
        candidates = [_Candidate(each) for each in dict.fromkeys(fitting)]
        self._tried.update(hash(each.witness) for each in candidates)
        for each in candidates:
            each.score = await self._scorer.score(
                each.witness, 4 * self._short_run, effort, is_fresh=self._plays
            )
        await self._promote(sorted(candidates, key=_Candidate.rank)[:_LEADERS], effort)

    async def try_free_loops(self, effort: Effort) -> None:
        """Loops on no more points than servers, on which a sound agent soon stops paying.

        A randomized agent may be unsound with only some of its seeds, so it gets several.
        """
        most = min(self._target.rules.k, self._target.rules.points)
        sizes = dict.fromkeys([min(2, most), most])
        for attempt, size in itertools.product(range(4 * FRESH_SEEDS), sizes):
            if attempt and not (self._scorer.is_noisy and effort.left):
                return
            candidate = _Candidate(witness_of(self._target, range(size)))
            if self._target.game != "rsp":
                candidate.score = await self._scorer.score(
                    candidate.witness, 1, effort, is_fresh=True
                )
            self._leaders = sorted([*self._leaders[:1], candidate], key=_Candidate.rank)[:1]
            if self.ratio == math.inf:
                return

    async def try_known_loops(self, effort: Effort) -> None:
        """The loops of two adaptive adversaries that often do well, and then the library's."""
        target = self._target
        if self._adapts:
            await target.begin_computing()
            with contextlib.suppress(BadInput):
                solved = SolvedGameAdversary(target, _SOLVING_SHARE * effort.seconds)
                await self._race([await self._from_adversary(solved, 32, effort)], effort)
            missing = TableDrivenAdversary(target, self._rng, always_misses=True)
            await self._race([await self._from_adversary(missing, 32, effort)], effort)
        if "library" not in self._sources:
            return
        loops = (_Candidate(witness_of(target, loop)) for loop in known_loops(target))
        walks = map(self._from_walk, known_walks(target) if self._can_walk else ())
        await self._race(itertools.chain(loops, walks), effort)

    async def climb(self, effort: Effort, enough: float = math.inf) -> None:
        """Go on until the effort is used, or a loop's ratio is `enough`."""
        while effort.left and self.ratio < enough:
            candidates = [await self._next_candidate(effort) for _ in range(_GENERATION)]
            await self._race(candidates, effort)

    @property
    def _plays(self) -> bool:
        return isinstance(self._scorer, PlayScorer)

    @property
    def _adapts(self) -> bool:
        """Whether adaptive adversaries are worth trying: random answers never settle."""
        return self._plays and not self._scorer.is_noisy and "adaptive" in self._sources

    async def _next_candidate(self, effort: Effort) -> _Candidate | None:
        """About a third are made at random, and the rest vary a leader, most often the first."""
        rng, target = self._rng, self._target
        parent = self._leaders[min(int(rng.expovariate(0.6)), len(self._leaders) - 1)]
        effort.count(50e-6 + len(parent.witness.loop) * _SECONDS_PER_REQUEST)
        may_adapt = self._adapts and effort.left and self._adapting < _ADAPTING_SHARE * effort.spent
        if (kind := rng.random()) < 0.1 and may_adapt:
            return await self._from_adversary(TableDrivenAdversary(target, rng), 2, effort)
        if kind < (0.15 if target.game == "rsp" else 0.3) and self._can_walk:
            return self._from_walk(self._walks.at_random())
        if kind < 0.35:
            return _Candidate(witness_of(target, expanded(self._blocks.at_random())))
        if isinstance(parent.origin, Walk) and rng.random() < 0.75:
            return self._from_walk(self._walks.varied(parent.origin))
        if isinstance(parent.origin, TableDrivenAdversary) and may_adapt and rng.random() < 0.5:
            return await self._from_adversary(parent.origin.varied(), 2, effort)
        if "blocks" not in self._sources:
            return None
        loop = expanded(self._blocks.varied(blocks_of(parent.witness.loop)))
        return _Candidate(witness_of(target, loop))

    def _from_walk(self, walk: Walk) -> _Candidate | None:
        loop = "walks" in self._sources and loop_of(self._target, walk, self._scorer.longest_loop)
        return _Candidate(witness_of(self._target, loop), walk) if loop else None

    async def _from_adversary(
        self, adversary: Adaptive, most_runs: int, effort: Effort
    ) -> _Candidate | None:
        assert isinstance(self._scorer, PlayScorer)
        target = self._target
        # Each round is a message of its own, which costs more than the round itself.
        per_round = target.rates.message + target.rates.round * target.meter.slowdown
        affordable = int(effort.seconds / 3 / per_round)
        most = max(min(most_runs * self._short_run, affordable), self._short_run)
        before, session = effort.spent, await self._scorer.session(effort)
        witness = await settle(adversary, session, self._short_run, most)
        self._adapting += effort.spent - before
        return _Candidate(witness, adversary) if witness else None

    def _is_worth_trying(self, witness: Witness) -> bool:
        longest = max(self._scorer.longest_loop, len(self._leaders[0].witness.loop))
        is_new = hash(witness) not in self._tried
        self._tried.add(hash(witness))
        return is_new and len(witness.loop) <= longest

    async def _race(self, entrants: Iterable[_Candidate | None], effort: Effort) -> None:
        racing: Iterable[_Candidate] = (
            each for each in entrants if each and self._is_worth_trying(each.witness)
        )
        for rounds in (self._short_run, 4 * self._short_run):
            scored = []
            for candidate in racing:
                await self._run(candidate, rounds, effort, is_fresh=False)
                scored.append(candidate)
                if not effort.left:
                    break
            scored.sort(key=_Candidate.rank)
            # A loop that is far behind the leader after a short run is not worth a longer one.
            hopeful = [each for each in scored if _is_near(each.score, self.ratio)]
            racing = hopeful[: -(-len(scored) // 3)]
        await self._promote(list(racing), effort)

    async def _promote(self, candidates: list[_Candidate], effort: Effort) -> None:
        """Make leaders of the best, by longer runs on new agents. Earlier scores are discarded:
        selection biased them upwards, and some came from agents that had played other loops."""
        for at, candidate in enumerate(candidates):
            if (effort.left or not at) and candidate.score.paid:
                candidate.score = LoopScore()
                await self._run(candidate, self._long_run, effort, is_fresh=True)
                self._leaders.append(candidate)
            elif not candidate.score.paid:
                self._leaders.append(candidate)
        self._leaders.sort(key=_Candidate.rank)
        if self._scorer.is_noisy and effort.left and self.ratio < math.inf:
            await self._run(self._leaders[0], self._long_run, effort, is_fresh=True)
        self._leaders = sorted(self._leaders, key=_Candidate.rank)[:_LEADERS]

    async def _run(
        self, candidate: _Candidate, rounds: int, effort: Effort, *, is_fresh: bool
    ) -> None:
        if candidate.score.cautious_ratio == math.inf:
            return  # It has had a long run already.
        score = await self._scorer.score(candidate.witness, rounds, effort, is_fresh=is_fresh)
        candidate.score = candidate.score.plus(score) if self._scorer.is_noisy else score

    async def winner(self, effort: Effort, *, keep_whole: bool = False) -> Witness:
        """The best loop. Noisy scores get more runs first; a loop with a sure score is simplified,
        unless it is to be kept whole."""
        finalists = [each for each in self._leaders if each.score.cost] or self._leaders[:1]
        if not self._scorer.is_noisy:
            best = finalists[0]
            return best.witness if keep_whole else await self._simplified(best, effort)
        while effort.left and finalists[1:] and self.ratio < math.inf:
            for candidate in finalists:
                await self._run(candidate, self._long_run, effort, is_fresh=True)
            finalists.sort(key=_Candidate.rank)
            first, *others = finalists
            to_beat = first.score.cautious_ratio
            finalists = [first, *(each for each in others if _is_near(each.score, to_beat, 1))]
        return finalists[0].witness

    async def _simplified(self, leader: _Candidate, effort: Effort) -> Witness:
        best = leader.witness
        options = self._simpler_than(best)
        while effort.left and (option := next(options, None)):
            effort.count(len(option.loop) * 3 * _SECONDS_PER_REQUEST)
            score = await self._scorer.score(option, self._long_run, effort, is_fresh=True)
            if score.cautious_ratio >= (1 - _TOLERANCE) * leader.score.cautious_ratio:
                best, options = option, self._simpler_than(option)
        return best

    def _simpler_than(self, witness: Witness) -> Iterator[Witness]:
        renamed = Witness((), witness.loop).renamed_in_order().loop
        for option in (witness_of(self._target, loop) for loop in (renamed, witness.loop)):
            if option.complexity() < witness.complexity():
                yield option
        for blocks in simpler(blocks_of(witness.loop)):
            yield witness_of(self._target, expanded(blocks))


def _is_near(score: LoopScore, ratio: float, share: float = 0.8) -> bool:
    """Whether the true ratio behind a score could well be that share of `ratio`, or more."""
    if not score.paid:
        return bool(score.cost)
    return (score.cost + math.sqrt(score.squares)) / score.paid >= share * ratio
