"""Hill climbing on loops, for any agent. What it finds is a lower bound on the worst case."""

import itertools
import math
import random
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ..errors import LimitExceeded
from ..game.seeds import derived_seed
from ..model.exact import quotient
from ..model.intervals import estimate
from .laps import benchmark_per_lap, later_laps, steady_cost
from .loops import Design, Loops, simpler
from .target import Budget, Finding, Session, Target, session
from .witness import Witness

FRESH_SEEDS = 8

# Lengths of runs, in horizons: an agent may rightly wait about one before it moves a heavy server.
_GLANCE = 6
_SHORTEST_PROOF = 24
_LONGEST_PROOF = 4_000
_OPENINGS = 40
_FINALISTS = 3
_STARTS_PER_PLAY = 0.1  # The share of the time that may go to starting agents.


class Search:
    """Spends what is left of a budget on one target."""

    def __init__(self, target: Target, seed: str, budget: Budget, *, is_random: bool) -> None:
        self._target, self._budget, self._is_random = target, budget, is_random
        self._seeds = (derived_seed(seed, f"life {life}") for life in itertools.count())
        self._rng = random.Random(seed)
        self._loops = Loops(target, self._rng)
        self._tried: set[Witness] = set()
        self._best: list[tuple[float, Design]] = []  # The best first.

    async def run(self) -> Finding:
        """Raises `Forfeit`, or `LimitExceeded` if the effort can't show the long run."""
        budget, horizon = self._budget, self._target.horizon
        left = max(1 - budget.spent, 0.3)
        lives = FRESH_SEEDS if self._is_random else 2
        proof = min(budget.rounds_in(left * (0.3 if self._is_random else 0.12)) // lives, 200_000)
        if proof < _SHORTEST_PROOF * horizon:
            needed = budget.seconds * _SHORTEST_PROOF * horizon / max(proof, 1)
            raise LimitExceeded(
                "a search needs long runs at weights so far apart; give an effort of about "
                f"{quotient(Fraction(math.ceil(needed)), 1):,.0f} s, or closer weights"
                if horizon < 1e15
                else "these weights are too far apart for a search"
            )
        self._proof_rounds = min(proof, _LONGEST_PROOF * horizon)

        budget.stage = "searching"
        starting = (lives + _FINALISTS + 1) * budget.per_start / budget.seconds
        await self._climb(until=budget.spent + max(left * 0.6 - starting, left * 0.2))
        budget.stage = "confirming"
        finalists = [design for _, design in self._best[:_FINALISTS]]
        scores = [await self._afresh(design, self._proof_rounds // 2) for design in finalists]
        score, design = max(zip(scores, finalists, strict=True), key=lambda entry: entry[0])
        if not self._is_random:
            design = await self._shrunk(design, score, until=budget.spent + left * 0.08)
        return await self._confirmed(self._loops.witness(design))

    def _designs(self) -> Iterator[Design]:
        openings = self._loops.openings()
        yield from itertools.islice(openings, _OPENINGS)
        while True:
            if self._rng.random() < 0.1:
                yield next(openings)
            else:
                rank = min(int(self._rng.expovariate(0.5)), len(self._best) - 1)
                yield self._loops.varied(self._best[rank][1])

    async def _climb(self, until: float) -> None:
        """Agents that are slow to start play many loops in one life; finalists get fresh ones."""
        budget, designs = self._budget, self._designs()
        life = budget.per_start / budget.per_round / _STARTS_PER_PLAY
        is_over = False
        while not is_over:
            async with session(self._target, next(self._seeds), budget) as agents:
                while not is_over and len(agents.requests) < life:
                    await self._try(agents, next(designs))
                    is_over = budget.spent > until or self._best[0][0] == math.inf

    async def _try(self, agents: Session, design: Design) -> None:
        witness = self._loops.witness(design)
        self._budget.count(len(witness.loop) * 1e-6 + 50e-6)
        is_too_long = 8 * len(witness.loop) > self._proof_rounds
        if self._best and (witness in self._tried or is_too_long):
            return
        self._tried.add(witness)
        rounds = _GLANCE * self._target.horizon * (8 if self._is_random else 1)
        score = await self._score(agents, witness, rounds)
        # A short run flatters some loops, so one that would lead must do as well in a longer one.
        if score == math.inf:
            score = await self._score(agents, witness, min(8 * rounds, self._proof_rounds))
        if score == math.inf:
            score = await self._score(agents, witness, self._proof_rounds)
        elif self._best and score > self._best[:_FINALISTS][-1][0]:
            longer = min(3 * max(rounds, 4 * len(witness.loop)), self._proof_rounds)
            score = await self._score(agents, witness, longer)
        # Of equals the newest leads, so that the climb can drift along a plateau.
        self._best = sorted([(score, design), *self._best], key=lambda entry: -entry[0])[:12]

    async def _score(self, agents: Session, witness: Witness, rounds: int) -> float:
        laps = await later_laps(agents, witness, rounds)
        paid = benchmark_per_lap(self._target, witness, self._budget, 1_000)
        if not paid:
            return math.inf if _keeps_paying(laps) else 0
        return quotient(steady_cost(laps), paid)

    async def _afresh(self, design: Design, rounds: int) -> float:
        async with session(self._target, next(self._seeds), self._budget) as agents:
            return await self._score(agents, self._loops.witness(design), rounds)

    async def _shrunk(self, design: Design, score: float, until: float) -> Design:
        """A simpler design that does as well, found in one life and then tried on a fresh one."""
        rounds = min(4 * _GLANCE * self._target.horizon, self._proof_rounds)
        best, options = design, simpler(design)
        async with session(self._target, next(self._seeds), self._budget) as agents:
            while self._budget.spent < until and (option := next(options, None)):
                if await self._score(agents, self._loops.witness(option), rounds) >= score:
                    best, options = option, simpler(option)
        holds = best != design and await self._afresh(best, self._proof_rounds // 2) >= score
        return best if holds else design

    async def _confirmed(self, witness: Witness) -> Finding:
        """The figure comes from seeds that had no part in choosing the witness."""
        runs: list[list[int]] = []
        while len(runs) < (FRESH_SEEDS if self._is_random else 2):
            async with session(self._target, next(self._seeds), self._budget) as agents:
                runs.append(await later_laps(agents, witness, self._proof_rounds))
            self._is_random |= runs[-1] != runs[0]
        rounds = len(agents.requests)
        basis = f"the later half of {rounds:,} rounds"
        if self._is_random:
            basis += f", with each of {FRESH_SEEDS} fresh seeds"
        notes = (f"Measured over {basis}. A search gives no upper bound: the worst may be worse.",)
        paid = benchmark_per_lap(self._target, witness, self._budget, 50_000)
        if not paid:
            is_unbounded = 2 * sum(map(_keeps_paying, runs)) >= len(runs)
            return Finding(None if is_unbounded else Fraction(0), witness, notes=notes)
        if not self._is_random:
            return Finding(steady_cost(runs[0]) / paid, witness, notes=notes)
        ratios = [Fraction(sum(laps), len(laps)) / paid for laps in runs]
        found = estimate([np.array([[quotient(ratio, 1)] * 2 for ratio in ratios])])
        assert found and found.interval  # noqa: PT018
        interval = max(found.interval[0], 0), found.interval[1]
        return Finding(sum(ratios, Fraction(0)) / len(ratios), witness, interval, notes=notes)


def _keeps_paying(laps: list[int]) -> bool:
    """Whether there is a cost in the last two eighths of the run alike."""
    quarter = max(len(laps) // 4, 1)
    return any(laps[-quarter:]) and any(laps[-2 * quarter : -quarter])
