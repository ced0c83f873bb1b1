"""Scoring a loop: the agents' cost for a lap in the long run, over the benchmark's.

`PlayScorer` measures the cost by playing, which works for any agent. `MachineScorer` works out its
expectation from the agents' state machine, which is quicker and has no noise.
"""

import contextlib
import math
from fractions import Fraction
from typing import NamedTuple, Protocol

import numpy as np

from ...errors import LimitExceeded
from ...model.confidence import Confidence, Sample, estimate
from ...model.exact import quotient
from ...model.rules import Request, level_costs
from ...solvers.effort import Effort
from ...solvers.offline.loops import lap_optimum
from ..exact.expectations import Expectations
from ..exact.state_machine import Machine
from ..target import AttackSession, Target, open_attack, seeds_from
from ..witness import Witness, WorstCase, point_of

FRESH_SEEDS = 8

# Numbers of rounds, as multiples of the sum of the weights over the lightest (`Target.horizon`).
_SHORTEST_FINAL_RUN, _LONGEST_DETERMINISTIC_RUN = 24, 2_000
_LONGEST_LOOP_TO_PLAY, _LONGEST_LOOP_TO_COMPUTE = 60, 2_000

_MOST_ROUNDS_TO_COMPUTE = 200_000
_ROUNDS_TO_SEEM_UNBOUNDED, _PAYMENTS_TO_SEEM_UNBOUNDED = 20_000, 40
_LONGEST_FREE_LOOP = 6  # Requests per server. Longer ones aren't tested for being unbounded.
_CONVERGED = 1e-7  # The change in a distribution below which it counts as its own limit.
_SECONDS_TO_MAKE_FEASIBLE = 8e-6  # For each request of a loop with levels.
_MAY_BE_TOO_HIGH = (
    "The agent had not reached a steady state, so the figure may include start-up costs."
)
_LONGEST_PERIOD = 200  # In laps.
_SECONDS_PER_LOOP, _SECONDS_PER_REQUEST, _SECONDS_PER_CELL = 300e-6, 0.5e-6, 10e-9


class LoopScore(NamedTuple):
    """What some laps `cost` the agents, and what the benchmark `paid` for them.

    If costs are random, `squares` sums their squares, round by round.
    """

    cost: float = 0
    paid: float = 0
    squares: float = 0

    def plus(self, other: "LoopScore") -> "LoopScore":
        return LoopScore(*(ours + theirs for ours, theirs in zip(self, other, strict=True)))

    @property
    def cautious_ratio(self) -> float:
        """The ratio less about one standard error, so that a lucky short run doesn't rank first."""
        if not self.paid:
            return math.inf if self.cost else 0
        return (self.cost - math.sqrt(self.squares)) / self.paid


class Scorer(Protocol):
    is_noisy: bool
    longest_loop: int

    def can_score(self, witness: Witness, effort: Effort) -> bool:
        """Whether a few laps of the witness fit well within the effort."""

    async def score(
        self, witness: Witness, rounds: int, effort: Effort, *, is_fresh: bool
    ) -> LoopScore:
        """From a run of about that many rounds, which must be on new agents if `is_fresh`."""

    async def measure(self, witness: Witness, effort: Effort) -> WorstCase:
        """The figure to report. Its random numbers had no part in choosing the witness."""


def benchmark_per_lap(target: Target, witness: Witness, effort: Effort, rounds: int) -> Fraction:
    """The pattern's cost or the optimum's. On a large board, `rounds` is the most to look at."""
    weights, cells = target.weights, 0
    if target.game == "rsp":
        costs = level_costs(weights)
        levels = [item.level or 0 for item in witness.loop if isinstance(item, Request)]
        paid = Fraction(sum(costs[level] for level in levels))
        effort.count(_SECONDS_PER_LOOP + len(levels) * _SECONDS_TO_MAKE_FEASIBLE)
    else:
        paid, cells = lap_optimum(list(map(point_of, witness.loop)), weights, rounds)
    size = len(witness.loop)
    effort.count(_SECONDS_PER_LOOP + size * _SECONDS_PER_REQUEST + cells * _SECONDS_PER_CELL)
    return paid


class MachineScorer:
    is_noisy = False

    def __init__(self, target: Target, machine: Machine) -> None:
        self._target, self._expectations = target, Expectations(machine)
        self.longest_loop = min(_LONGEST_LOOP_TO_COMPUTE * target.horizon, _MOST_ROUNDS_TO_COMPUTE)

    def can_score(self, witness: Witness, effort: Effort) -> bool:
        return len(witness.loop) <= self.longest_loop

    async def score(
        self, witness: Witness, rounds: int, effort: Effort, *, is_fresh: bool
    ) -> LoopScore:
        paid = float(benchmark_per_lap(self._target, witness, effort, 1_000))
        expectations = self._expectations
        chances, loop = (
            expectations.after_prefix(witness, effort),
            expectations.indices(witness.loop),
        )
        laps = max(min(rounds, _MOST_ROUNDS_TO_COMPUTE) // len(witness.loop) // 2, 4)
        expectations.advance(chances, loop, laps, effort)
        halfway, costs = chances.copy(), expectations.advance(chances, loop, laps, effort)
        has_converged = np.abs(chances - halfway).sum() < _CONVERGED
        is_in_doubt = not paid or (is_fresh and not has_converged)
        cost = expectations.long_run_cost(witness, effort.part(1)) if is_in_doubt else None
        if cost is not None:
            return LoopScore(cost, paid)
        return LoopScore(costs.mean(), paid) if paid else LoopScore()

    async def measure(self, witness: Witness, effort: Effort) -> WorstCase:
        cost = self._expectations.long_run_cost(witness, effort.part(2))
        note = "The ratio on this input comes from the expected cost, with no sampling."
        if cost is None:
            cost, has_converged = self._by_many_laps(witness, effort.part(2))
            note += "" if has_converged else f" {_MAY_BE_TOO_HIGH}"
        paid = benchmark_per_lap(self._target, witness, effort, 50_000)
        ratio = cost / float(paid) if paid else None if cost else 0
        return WorstCase(witness=witness, found=ratio, notes=(note,))

    def _by_many_laps(self, witness: Witness, effort: Effort) -> tuple[float, bool]:
        """The mean cost of the last of many laps, and whether the distribution had converged."""
        expectations = self._expectations
        chances = expectations.after_prefix(witness, effort)
        loop = expectations.indices(witness.loop)
        laps = 12  # Doubled, this stays a multiple of the short periods.
        while True:
            before, costs = chances.copy(), expectations.advance(chances, loop, laps, effort)
            has_converged = bool(np.abs(chances - before).sum() < _CONVERGED)
            if has_converged or not effort.left:
                return float(costs.mean()), has_converged
            laps *= 2


class PlayScorer:
    """Where agents are slow to start, several loops are played to them in one session."""

    def __init__(
        self, target: Target, seed: str, sessions: contextlib.AsyncExitStack, *, is_noisy: bool
    ) -> None:
        self._target, self.is_noisy, self._sessions = target, is_noisy, sessions
        self._seeds, self._final_seeds = seeds_from(seed, "search"), seeds_from(seed, "figure")
        self._session: AttackSession | None = None
        self._seem_unbounded: set[Witness] = set()
        self.longest_loop = _LONGEST_LOOP_TO_PLAY * target.horizon

    def check_effort(self, effort: Effort) -> None:
        """Raises `LimitExceeded` if the effort can't show the long run at these weights."""
        runs = 6 + (FRESH_SEEDS if self.is_noisy else 2)  # Six of them go to finding a loop.
        fewest = _SHORTEST_FINAL_RUN * self._target.horizon * runs
        if fewest > (affordable := self._target.rounds_in(effort.seconds)):
            needed = math.ceil(Fraction(effort.overall_seconds) * fewest / max(affordable, 1))
            remedy = f"an effort of {needed:,} s or more, or " if needed < 1e5 else ""
            raise LimitExceeded(
                f"a search needs longer runs of this agent; give {remedy}closer weights"
            )

    def can_score(self, witness: Witness, effort: Effort) -> bool:
        rounds = len(witness.prefix) + 4 * len(witness.loop)
        return len(witness.loop) <= self.longest_loop or rounds <= self._target.rounds_in(
            effort.seconds / 4
        )

    async def session(self, effort: Effort, *, is_fresh: bool = True) -> AttackSession:
        """The session to play in next. The one before it is closed."""
        target, session = self._target, self._session
        worth_a_restart = 3 * target.rounds_in(target.rates.start)
        if (
            session is None
            or is_fresh
            or target.sees_ahead
            or len(session.requests) > worth_a_restart
        ):
            await self._sessions.aclose()
            opening = open_attack(target, next(self._seeds), effort)
            session = self._session = await self._sessions.enter_async_context(opening)
        session.effort = effort
        return session

    async def score(
        self, witness: Witness, rounds: int, effort: Effort, *, is_fresh: bool
    ) -> LoopScore:
        paid = float(benchmark_per_lap(self._target, witness, effort, 1_000))
        if not paid:
            is_short = len(witness.loop) <= _LONGEST_FREE_LOOP * self._target.rules.k
            seems_unbounded = is_short and await self._keeps_paying(
                await self.session(effort), witness
            )
            return LoopScore(cost=1, paid=0) if seems_unbounded else LoopScore()
        session = await self.session(effort, is_fresh=is_fresh)
        laps, costs = await self._later_laps(session, witness, rounds, paid)
        if not self.is_noisy:
            return LoopScore(float(_steady_cost(laps)), paid)
        return LoopScore(sum(laps), paid * len(laps), sum(cost * cost for cost in costs))

    async def _later_laps(
        self, session: AttackSession, witness: Witness, rounds: int, paid: float | Fraction
    ) -> tuple[list[int], list[int]]:
        """Play about `rounds`. Returns the costs of the later laps, and of each of their rounds."""
        size = len(witness.loop)
        laps = max(3 if self.is_noisy else 4, rounds // size)
        # The first laps pay for placing the servers, so they are left out. A randomized agent needs
        # many laps, so it loses only a fifth, or those until the benchmark has paid sum(weights).
        warm_up = laps // 2
        if self.is_noisy:
            warm_up = min(max(math.ceil(sum(self._target.weights) / paid), -(-laps // 5)), warm_up)
        kept = laps - warm_up
        played = await session.play(witness.prefix + witness.loop * laps, witness.loop)
        costs = played.costs[-kept * size :]
        return [sum(costs[lap * size : (lap + 1) * size]) for lap in range(kept)], costs

    async def _keeps_paying(self, session: AttackSession, witness: Witness) -> bool:
        """Whether a loop that is free for the benchmark seems to cost these agents for ever.

        They may only be waiting until a heavy move is worth its price. So the run goes on until it
        is long, and they have paid for all their servers many times over. It is played in
        stretches that double, and ends early if one of those costs them nothing.
        """
        target, size = self._target, len(witness.loop)
        rounds = min(_ROUNDS_TO_SEEM_UNBOUNDED, target.rounds_in(0.5))
        owed = _PAYMENTS_TO_SEEM_UNBOUNDED * sum(target.weights)
        await session.play(witness.prefix, witness.loop)
        laps = max(target.horizon, 8) // size + 1
        while len(session.requests) < rounds or owed > 0:
            if not (cost := sum((await session.play(witness.loop * laps, witness.loop)).costs)):
                return False
            owed, laps = (
                owed - cost,
                min(2 * laps, max(rounds, 10 * target.horizon) // size // 3 + 1),
            )
        self._seem_unbounded.add(witness)
        return True

    async def measure(self, witness: Witness, effort: Effort) -> WorstCase:
        await self._sessions.aclose()
        target = self._target
        if not (paid := benchmark_per_lap(target, witness, effort, 50_000)):
            if witness not in self._seem_unbounded:
                return WorstCase(witness=witness, found=0)
            note = "It was still paying at the end of a long run, which is evidence but no proof."
            return WorstCase(witness=witness, found=None, notes=(note,))
        rounds = target.rounds_in(effort.left / FRESH_SEEDS - target.rates.start)
        if not self.is_noisy:
            rounds = min(2 * rounds, _LONGEST_DETERMINISTIC_RUN * target.horizon)
        rounds = max(min(rounds, 500_000), _SHORTEST_FINAL_RUN * target.horizon)
        runs: list[list[int]] = []
        # An agent may draw late, or from a source that we can't see. Then its runs differ.
        is_random = self.is_noisy
        while len(runs) < (FRESH_SEEDS if is_random else 3):
            async with open_attack(target, next(self._final_seeds), effort) as session:
                runs.append((await self._later_laps(session, witness, rounds, paid))[0])
                is_random = is_random or runs[-1] != runs[0] or await session.has_drawn()
        note = f"The ratio was measured on the later laps of {len(session.requests):,} rounds"
        if not is_random:
            ratio = quotient(_steady_cost(runs[0]), paid)
            note += "." if _period(runs[0]) else f". {_MAY_BE_TOO_HIGH}"
            return WorstCase(witness=witness, found=ratio, notes=(note,))
        ratios = [quotient(sum(laps), len(laps) * paid) for laps in runs]
        mean = estimate([Sample(np.array([ratios, ratios]).T)], Confidence(floor=0))
        assert (
            mean
        )  # A sample has a lower and an upper score. They are equal here, and so are its means.
        note += f", with each of {FRESH_SEEDS} fresh seeds."
        if len(runs[0]) * paid < sum(target.weights):
            note += " That is few laps for these weights, so more effort would give a surer figure."
        return WorstCase(witness=witness, found=mean.upper, interval=mean.interval, notes=(note,))


def _steady_cost(laps: list[int]) -> Fraction:
    """The mean cost of a lap. If the costs repeat, it is over one period, so that it is exact."""
    period = _period(laps) or len(laps)
    return Fraction(sum(laps[:period]), period)


def _period(laps: list[int]) -> int | None:
    periods = range(1, min(len(laps) // 2, _LONGEST_PERIOD) + 1)
    return next((period for period in periods if laps[period:] == laps[:-period]), None)
