"""Hill climbing on loops, for any agent. What it finds is a lower bound on the worst case."""

import itertools
import math
import random
from collections.abc import Iterator

import attrs

from ...model.exact import quotient
from ...solvers.effort import Effort
from ...solvers.games.solving import Solution
from ...solvers.offline.loops import lap_optimum
from ..target import Session, Target, WorstCase
from ..witness import Witness, blocks_of
from .adaptive import Probe, SolvedGameAdversary, TableDrivenAdversary, settle
from .loop_generator import Design, LoopGenerator, simpler, turned
from .loop_scorer import LoopScorer, benchmark_per_lap

_GLANCE = 6  # Horizons: an agent may rightly wait about one before it moves a heavy server.
_FEWEST_PLANS = 5
_OPENINGS = 44
_KEPT = 6  # Of each kind of plan.

Plan = Design | Probe


@attrs.define(eq=False)
class _Candidate:
    plan: Plan
    witness: Witness
    score: float
    turns: int = 0  # How often its points have been passed round.
    is_verified: bool = False  # By a longer run on fresh agents.

    def order(self) -> tuple[float, int]:
        return -self.score, len(self.witness.loop)


class Search:
    """Spends what is left of a effort on one target.

    Agents that are slow to start play many loops in one life. What came before can flatter a loop,
    and so can a short run, so the leader is always played again at the start of the next life.
    """

    def __init__(
        self,
        target: Target,
        seed: str,
        effort: Effort,
        solution: Solution | None,
        *,
        is_random: bool,
    ) -> None:
        self._target, self._effort, self._is_random = target, effort, is_random
        self._solution = solution
        self._scorer = LoopScorer(target, seed, effort, is_random=is_random)
        self._rng = random.Random(seed)
        self._generator = LoopGenerator(target, self._rng, solution)
        self._glance = _GLANCE * target.horizon * (2 if is_random else 1)
        self._plans_tried = 0
        self._tried: set[Witness] = set()
        self._best: list[_Candidate] = []  # The best first.

    async def run(self) -> WorstCase:
        """Raises `Forfeit`."""
        effort, scorer, left = self._effort, self._scorer, self._scorer.left
        self._target.progress("preparing", 0, None)
        lap_optimum([0, 1], [1], 1)  # Compiles its kernel, which is no agent's time.
        starting = (scorer.sessions + 3) * self._target.per_start / effort.seconds
        climbing = max(left * (1 - 1.5 * scorer.share) - starting, left * 0.25)
        await self._climb(until=effort.share_spent + climbing)
        if self._is_random:
            witness = await self._race()
        else:
            witness = await self._shrunk(self._best[0], until=effort.share_spent + left * 0.05)
        return await scorer.confirmed(witness)

    def _plans(self) -> Iterator[Plan]:
        rng, openings = self._rng, self._generator.openings()
        yield next(openings)
        if self._solution and not self._is_random:
            yield SolvedGameAdversary(self._target, self._solution)
        # Coins keep the servers from settling into a loop, but the levels may still do so.
        watched = {"spc": [True], "composed": [True, False]}.get(self._target.game, [False])
        watched = [by_levels for by_levels in watched if by_levels or not self._is_random]
        yield from (
            TableDrivenAdversary(self._target, rng, by_levels=each, cruel=True) for each in watched
        )
        yield from itertools.islice(openings, _OPENINGS)
        while True:
            parent = self._best[min(int(rng.expovariate(0.4)), len(self._best) - 1)]
            if rng.random() < 0.25:
                if watched and rng.random() < 0.7:
                    yield TableDrivenAdversary(self._target, rng, by_levels=rng.choice(watched))
                else:
                    yield next(openings)
            elif not isinstance(parent.plan, Probe):
                yield self._generator.varied(parent.plan)
            elif isinstance(parent.plan, TableDrivenAdversary) and rng.random() < 0.6:
                yield parent.plan.varied()
            else:
                yield self._generator.varied(tuple(blocks_of(parent.witness.loop)))

    async def _climb(self, until: float) -> None:
        effort, plans = self._effort, self._plans()
        start_in_rounds = self._target.per_start / self._target.per_round

        def is_over() -> bool:
            if self._plans_tried < _FEWEST_PLANS:
                return False
            return effort.share_spent > until or self._best[0].score == math.inf

        while not (is_over() and self._best[0].is_verified):
            async with self._scorer.session() as agents:
                if self._best and not self._best[0].is_verified:
                    await self._verify(agents, self._best[0])
                while not is_over():
                    await self._try(agents, next(plans))
                    patience = (
                        20 if self._best[0].is_verified and self._target.per_start > 0.1 else 3
                    )
                    if len(agents.requests) > patience * start_in_rounds:
                        break
            if effort.share_spent > until + 0.1:  # No time is left to look at more than this.
                self._best = [c for c in self._best if c.is_verified] or self._best[:1]

    async def _try(self, agents: Session, plan: Plan) -> None:
        self._plans_tried += 1
        self._effort.count(50e-6)
        if isinstance(plan, Probe) and self._is_random:
            glance = _GLANCE * self._target.horizon
            # It only suggests a loop, which is then scored without looking at any answer.
            if (settled := await settle(plan, agents, glance, 4 * glance)) is None:
                return
            plan = tuple(blocks_of(settled[0].loop))
        if not isinstance(plan, Probe):
            witness = self._generator.witness(plan)
            self._effort.count(len(witness.loop) * 1e-6)
            is_too_long = 8 * len(witness.loop) > self._scorer.longest
            if self._best and (witness in self._tried or is_too_long):
                return
            self._tried.add(witness)
        rounds = self._glance * (
            4 if isinstance(plan, SolvedGameAdversary) else 1
        )  # Its loops are long.
        if candidate := await self._played(agents, plan, rounds):
            is_design = not isinstance(plan, Probe)
            to_beat = max((c.score for c in self._best if c.is_verified), default=0)
            if candidate.score == math.inf or (is_design and candidate.score > to_beat):
                # A short run flatters some loops, and luck favours the long ones.
                witness, times = candidate.witness, 8 if self._is_random else 4
                rounds = min(times * max(rounds, 4 * len(witness.loop)), self._scorer.longest)
                candidate.score = await self._scorer.score(agents, witness, rounds)
            self._keep(candidate)

    async def _verify(self, agents: Session, leader: _Candidate) -> None:
        plan, rounds = leader.plan, 24 * max(self._glance // 4, len(leader.witness.loop))
        rounds = (
            self._scorer.longest if leader.score == math.inf else min(rounds, self._scorer.longest)
        )
        self._best.remove(leader)
        if isinstance(plan, Probe):
            rounds = max(rounds // 3, 4 * len(leader.witness.loop))
        again = await self._played(agents, plan, rounds)
        self._keep(attrs.evolve(again or attrs.evolve(leader, score=0), is_verified=True))
        if self._is_random or (again and again.score >= 0.9 * leader.score):
            return
        # Its kin were most likely flattered too. It may yet work on other points.
        to_beat = next(c.score for c in self._best if c.is_verified)
        self._best = [c for c in self._best if c.score <= to_beat or isinstance(c.plan, Probe)]
        if not isinstance(plan, Probe) and leader.turns < 2:
            witness = self._generator.witness(plan := turned(plan))
            self._keep(_Candidate(plan, witness, leader.score, leader.turns + 1))

    def _keep(self, candidate: _Candidate) -> None:
        ranked = sorted([candidate, *self._best], key=_Candidate.order)
        verified = next((c for c in ranked if c.is_verified), None)
        probes = [c for c in ranked if isinstance(c.plan, Probe)]
        kept = [verified, *probes[:_KEPT], *[c for c in ranked if c not in probes][:_KEPT]]
        self._best = [c for c in ranked if c in kept]

    async def _played(self, agents: Session, plan: Plan, rounds: int) -> _Candidate | None:
        if not isinstance(plan, Probe):
            witness = self._generator.witness(plan)
            return _Candidate(plan, witness, await self._scorer.score(agents, witness, rounds))
        # The probes that always ask for a miss are the likeliest, and their loops can be long.
        most = max(
            4 * rounds,
            self._target.rounds_in(self._effort, 0.1, one_by_one=True) if plan.is_cruel else 0,
        )
        if (settled := await settle(plan, agents, rounds, most)) is None:
            return None
        witness, cost = settled
        paid = benchmark_per_lap(self._target, witness, self._effort, 1_000)
        return _Candidate(plan, witness, quotient(cost, paid) if paid else math.inf if cost else 0)

    async def _race(self) -> Witness:
        """The best of the best loops over longer runs, since luck had a part in their order."""
        totals = dict.fromkeys((candidate.witness for candidate in self._best[:_KEPT]), 0.0)
        # An agent may fall into a good or a bad rut for life, so each loop gets lives of its own.
        affordable = int(0.1 * self._effort.seconds / self._target.per_start / len(totals))
        sessions = min(max(affordable, 1), 4)
        for witness, _ in itertools.product(list(totals), range(sessions)):
            async with self._scorer.session() as agents:
                totals[witness] += await self._scorer.score(
                    agents, witness, self._scorer.longest * 2 // 3 // sessions
                )
        return max(totals, key=totals.__getitem__)

    async def _shrunk(self, leader: _Candidate, until: float) -> Witness:
        """A simpler witness that does as well, sought in one life and then tried on a fresh one."""
        rounds = min(2 * self._glance, self._scorer.longest)
        best, design = leader.witness, tuple(blocks_of(leader.witness.loop))
        options: Iterator[Design] = itertools.chain([design], simpler(design))
        async with self._scorer.session() as agents:
            while self._effort.share_spent < until and (option := next(options, None)):
                witness = self._generator.witness(option)
                if await self._scorer.score(agents, witness, rounds) >= leader.score:
                    best, options = witness, simpler(option)
        for witness in dict.fromkeys([best.renamed_in_order(), best]):
            if witness.ease() < leader.witness.ease():
                async with self._scorer.session() as agents:
                    longest = self._scorer.longest
                    rounds = longest if leader.score == math.inf else min(3 * rounds, longest)
                    if await self._scorer.score(agents, witness, rounds) >= leader.score:
                        return witness
        return leader.witness
