"""Hill climbing on loops, for any agent. What it finds is a lower bound on the worst case."""

import itertools
import math
import random
from collections.abc import Iterator
from fractions import Fraction

import attrs
import numpy as np

from ..errors import LimitExceeded
from ..game.seeds import derived_seed
from ..model.exact import quotient
from ..model.intervals import estimate
from ..solvers.games.solving import Solution
from ..solvers.offline.loops import lap_optimum
from .designs import Design, Designer, simpler, turned
from .laps import benchmark_per_lap, later_laps, steady_cost
from .probes import Probe, Reflex, Solved, settle
from .target import Budget, Finding, Session, Target, session
from .witness import Witness, blocks_of

FRESH_SEEDS = 8

# Lengths of runs, in horizons: an agent may rightly wait about one before it moves a heavy server.
_GLANCE = 6
_SHORTEST_PROOF = 24
_LONGEST_PROOF = 4_000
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
    """Spends what is left of a budget on one target.

    Agents that are slow to start play many loops in one life. What came before can flatter a loop,
    and so can a short run, so the leader is always played again at the start of the next life.
    """

    def __init__(
        self,
        target: Target,
        seed: str,
        budget: Budget,
        solution: Solution | None,
        *,
        is_random: bool,
    ) -> None:
        self._target, self._budget, self._is_random = target, budget, is_random
        self._solution = solution
        self._seeds = (derived_seed(seed, f"life {life}") for life in itertools.count())
        self._rng = random.Random(seed)
        self._designer = Designer(target, self._rng, solution)
        self._glance = _GLANCE * target.horizon * (2 if is_random else 1)
        self._plans_tried = 0
        self._tried: set[Witness] = set()
        self._best: list[_Candidate] = []  # The best first.

    async def run(self) -> Finding:
        """Raises `Forfeit`, or `LimitExceeded` if the effort can't show the long run."""
        budget, horizon = self._budget, self._target.horizon
        left = max(1 - budget.spent, 0.3)
        lives, share = (FRESH_SEEDS, 0.3) if self._is_random else (2, 0.1)
        affordable = min(budget.rounds_in(left * share) // lives, 200_000)
        shortest = _SHORTEST_PROOF * horizon
        if shortest * lives > max(budget.rounds_in(1), 20_000):
            needed = Fraction(budget.seconds) * shortest * lives / max(budget.rounds_in(1), 1)
            remedy = f"an effort of {math.ceil(needed):,} s or more, or " if needed < 1e5 else ""
            raise LimitExceeded(
                f"a search needs long runs at weights so far apart; give {remedy}closer weights"
            )
        longest = affordable if self._is_random else min(affordable, _LONGEST_PROOF * horizon)
        self._proof = max(shortest, longest)

        budget.progress("preparing", 0, None)
        lap_optimum([0, 1], [1], 1)  # Compiles its kernel, which is no agent's time.
        budget.stage = "searching"
        starting = (lives + 3) * budget.per_start / budget.seconds
        await self._climb(
            until=budget.spent + max(left * (1 - 1.5 * share) - starting, left * 0.25)
        )
        budget.stage = "confirming"
        if self._is_random:
            witness = await self._race()
        else:
            witness = await self._shrunk(self._best[0], until=budget.spent + left * 0.05)
        return await self._confirmed(witness)

    def _plans(self) -> Iterator[Plan]:
        rng, openings = self._rng, self._designer.openings()
        yield next(openings)
        if self._solution and not self._is_random:
            yield Solved(self._target, self._solution)
        # Coins keep the servers from settling into a loop, but the levels may still do so.
        watched = {"spc": [True], "composed": [True, False]}.get(self._target.game, [False])
        watched = [by_levels for by_levels in watched if by_levels or not self._is_random]
        yield from (Reflex(self._target, rng, by_levels=each, cruel=True) for each in watched)
        yield from itertools.islice(openings, _OPENINGS)
        while True:
            parent = self._best[min(int(rng.expovariate(0.4)), len(self._best) - 1)]
            if rng.random() < 0.25:
                if watched and rng.random() < 0.7:
                    yield Reflex(self._target, rng, by_levels=rng.choice(watched))
                else:
                    yield next(openings)
            elif not isinstance(parent.plan, Probe):
                yield self._designer.varied(parent.plan)
            elif isinstance(parent.plan, Reflex) and rng.random() < 0.6:
                yield parent.plan.varied()
            else:
                yield self._designer.varied(tuple(blocks_of(parent.witness.loop)))

    async def _climb(self, until: float) -> None:
        budget, plans = self._budget, self._plans()
        start_in_rounds = budget.per_start / budget.per_round

        def is_over() -> bool:
            if self._plans_tried < _FEWEST_PLANS:
                return False
            return budget.spent > until or self._best[0].score == math.inf

        while not (is_over() and self._best[0].is_verified):
            async with session(self._target, next(self._seeds), budget) as agents:
                if self._best and not self._best[0].is_verified:
                    await self._verify(agents, self._best[0])
                while not is_over():
                    await self._try(agents, next(plans))
                    patience = 20 if self._best[0].is_verified and budget.per_start > 0.1 else 3
                    if len(agents.requests) > patience * start_in_rounds:
                        break
            if budget.spent > until + 0.1:  # No time is left to look at more than this.
                self._best = [c for c in self._best if c.is_verified] or self._best[:1]

    async def _try(self, agents: Session, plan: Plan) -> None:
        self._plans_tried += 1
        self._budget.count(50e-6)
        if isinstance(plan, Probe) and self._is_random:
            glance = _GLANCE * self._target.horizon
            # It only suggests a loop, which is then scored without looking at any answer.
            if (settled := await settle(plan, agents, glance, 4 * glance)) is None:
                return
            plan = tuple(blocks_of(settled[0].loop))
        if not isinstance(plan, Probe):
            witness = self._designer.witness(plan)
            self._budget.count(len(witness.loop) * 1e-6)
            is_too_long = 8 * len(witness.loop) > self._proof
            if self._best and (witness in self._tried or is_too_long):
                return
            self._tried.add(witness)
        rounds = self._glance * (4 if isinstance(plan, Solved) else 1)  # Its loops are long.
        if candidate := await self._played(agents, plan, rounds):
            is_design = not isinstance(plan, Probe)
            to_beat = max((c.score for c in self._best if c.is_verified), default=0)
            if candidate.score == math.inf or (is_design and candidate.score > to_beat):
                # A short run flatters some loops, and luck favours the long ones.
                rounds = max(rounds, 4 * len(candidate.witness.loop)) * (
                    8 if self._is_random else 4
                )
                candidate.score = await self._score(
                    agents, candidate.witness, min(rounds, self._proof)
                )
            self._keep(candidate)

    async def _verify(self, agents: Session, leader: _Candidate) -> None:
        plan, rounds = leader.plan, 24 * max(self._glance // 4, len(leader.witness.loop))
        rounds = self._proof if leader.score == math.inf else min(rounds, self._proof)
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
            plan = turned(plan)
            self._keep(
                _Candidate(plan, self._designer.witness(plan), leader.score, leader.turns + 1)
            )

    def _keep(self, candidate: _Candidate) -> None:
        ranked = sorted([candidate, *self._best], key=_Candidate.order)
        verified = next((c for c in ranked if c.is_verified), None)
        probes = [c for c in ranked if isinstance(c.plan, Probe)]
        kept = [verified, *probes[:_KEPT], *[c for c in ranked if c not in probes][:_KEPT]]
        self._best = [c for c in ranked if c in kept]

    async def _played(self, agents: Session, plan: Plan, rounds: int) -> _Candidate | None:
        if not isinstance(plan, Probe):
            witness = self._designer.witness(plan)
            return _Candidate(plan, witness, await self._score(agents, witness, rounds))
        # The probes that always ask for a miss are the likeliest, and their loops can be long.
        most = max(4 * rounds, self._budget.rounds_in(0.1, one_by_one=True) if plan.is_cruel else 0)
        if (settled := await settle(plan, agents, rounds, most)) is None:
            return None
        witness, cost = settled
        paid = benchmark_per_lap(self._target, witness, self._budget, 1_000)
        return _Candidate(plan, witness, quotient(cost, paid) if paid else math.inf if cost else 0)

    async def _score(self, agents: Session, witness: Witness, rounds: int) -> float:
        laps = await later_laps(agents, witness, rounds)
        paid = benchmark_per_lap(self._target, witness, self._budget, 1_000)
        if not self._is_past_waiting(laps, rounds // 4 if paid else rounds):
            return 0
        if not paid:
            return math.inf
        return quotient(steady_cost(laps), paid)

    async def _race(self) -> Witness:
        """The best of the best loops over longer runs, since luck had a part in their order."""
        totals = dict.fromkeys((candidate.witness for candidate in self._best[:_KEPT]), 0.0)
        # An agent may fall into a good or a bad rut for life, so each loop gets lives of its own.
        affordable = int(0.1 * self._budget.seconds / self._budget.per_start / len(totals))
        lives = min(max(affordable, 1), 4)
        for witness, _ in itertools.product(list(totals), range(lives)):
            async with session(self._target, next(self._seeds), self._budget) as agents:
                totals[witness] += await self._score(agents, witness, self._proof * 2 // 3 // lives)
        return max(totals, key=totals.__getitem__)

    async def _shrunk(self, leader: _Candidate, until: float) -> Witness:
        """A simpler witness that does as well, sought in one life and then tried on a fresh one."""
        rounds = min(2 * self._glance, self._proof)
        best, design = leader.witness, tuple(blocks_of(leader.witness.loop))
        options: Iterator[Design] = itertools.chain([design], simpler(design))
        async with session(self._target, next(self._seeds), self._budget) as agents:
            while self._budget.spent < until and (option := next(options, None)):
                witness = self._designer.witness(option)
                if await self._score(agents, witness, rounds) >= leader.score:
                    best, options = witness, simpler(option)
        for witness in dict.fromkeys([best.renamed_in_order(), best]):
            if witness.ease() < leader.witness.ease():
                async with session(self._target, next(self._seeds), self._budget) as agents:
                    rounds = (
                        self._proof if leader.score == math.inf else min(3 * rounds, self._proof)
                    )
                    if await self._score(agents, witness, rounds) >= leader.score:
                        return witness
        return leader.witness

    async def _confirmed(self, witness: Witness) -> Finding:
        """The figure comes from seeds that had no part in choosing the witness."""
        runs: list[list[int]] = []
        while len(runs) < (FRESH_SEEDS if self._is_random else 2):
            async with session(self._target, next(self._seeds), self._budget) as agents:
                runs.append(await later_laps(agents, witness, self._proof))
            self._is_random |= runs[-1] != runs[0]
        rounds = len(agents.requests)
        basis = f"the later half of {rounds:,} rounds"
        if self._is_random:
            basis += f", with each of {FRESH_SEEDS} fresh seeds"
        notes = (f"Measured over {basis}. A search gives no upper bound: the worst may be worse.",)
        paid = benchmark_per_lap(self._target, witness, self._budget, 50_000)
        if not paid:
            is_unbounded = 2 * sum(self._is_past_waiting(laps, rounds) for laps in runs) >= len(
                runs
            )
            return Finding(None if is_unbounded else Fraction(0), witness, notes=notes)
        if not self._is_random:
            return Finding(steady_cost(runs[0]) / paid, witness, notes=notes)
        ratios = [Fraction(sum(laps), len(laps)) / paid for laps in runs]
        found = estimate([np.array([[quotient(ratio, 1)] * 2 for ratio in ratios])])
        assert found and found.interval  # noqa: PT018
        interval = max(found.interval[0], 0), found.interval[1]
        return Finding(sum(ratios, Fraction(0)) / len(ratios), witness, interval, notes=notes)

    def _is_past_waiting(self, laps: list[int], rounds: int) -> bool:
        """Whether the agents are still paying, and have paid for all their servers many times over.

        Until then they may only be waiting for a heavy move to be worth it. Less is asked of a
        run of few `rounds`, which is only a first look.
        """
        times = min(rounds // (4 * self._target.horizon), 6)
        return sum(laps) >= times * sum(self._target.weights) and any(laps[-len(laps) // 4 :])
