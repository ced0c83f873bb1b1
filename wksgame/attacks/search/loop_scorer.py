"""Measuring a loop's long-run ratio by playing it."""

import itertools
import math
from contextlib import AbstractAsyncContextManager
from fractions import Fraction

import numpy as np

from ...errors import LimitExceeded
from ...game.seeds import derived_seed
from ...model.confidence import Confidence, Sample, estimate
from ...model.exact import quotient
from ...model.rules import Request
from ...solvers.effort import Effort
from ...solvers.offline.loops import lap_optimum
from ..target import Session, Target, WorstCase, session
from ..witness import Witness, point_of

FRESH_SEEDS = 8

_SHORTEST_PROOF, _LONGEST_PROOF = 24, 4_000  # In horizons.
_SECONDS_PER_LOOP = 400e-6
_SECONDS_PER_CELL = 10e-9
_LONGEST_PERIOD = 200


def benchmark_per_lap(target: Target, witness: Witness, effort: Effort, rounds: int) -> Fraction:
    """The pattern's cost or the optimum's. `rounds` is the most to look at on a large board."""
    weights = target.weights
    if target.game == "rsp":
        effort.count(_SECONDS_PER_LOOP)
        levels = [item.level for item in witness.loop if isinstance(item, Request)]
        return Fraction(sum(sum(weights[:level]) for level in levels))
    cost, cells = lap_optimum(list(map(point_of, witness.loop)), weights, rounds)
    effort.count(_SECONDS_PER_LOOP + cells * _SECONDS_PER_CELL)
    return cost


class LoopScorer:
    """Gives agents fresh lives, and scores loops on them.

    Of the effort that is `left`, it sets a `share` aside for the final figure, which comes from
    some `sessions` of the `longest` length.

    Raises:
        LimitExceeded: The effort can't show the long run at these weights.
    """

    def __init__(self, target: Target, seed: str, effort: Effort, *, is_random: bool) -> None:
        self._target, self._effort, self._is_random = target, effort, is_random
        self._seeds = (derived_seed(seed, f"life {session}") for session in itertools.count())
        self.left = max(1 - effort.share_spent, 0.3)
        self.sessions, self.share = (FRESH_SEEDS, 0.3) if is_random else (2, 0.1)

        shortest = _SHORTEST_PROOF * target.horizon
        fewest_rounds = shortest * (self.sessions + 6)  # A few more such runs go to finding a loop.
        if fewest_rounds > self._target.rounds_in(effort, 1):
            needed = math.ceil(
                Fraction(effort.seconds) * fewest_rounds / max(self._target.rounds_in(effort, 1), 1)
            )
            remedy = f"an effort of {needed:,} s or more, or " if needed < 1e5 else ""
            raise LimitExceeded(
                f"a search needs longer runs of this agent; give {remedy}closer weights"
            )
        longest = min(
            self._target.rounds_in(effort, self.left * self.share) // self.sessions, 200_000
        )
        if not is_random:
            longest = min(longest, _LONGEST_PROOF * target.horizon)
        self.longest = max(shortest, longest)

    def session(self) -> AbstractAsyncContextManager[Session]:
        """Fresh agents, with a seed that no others have had."""
        return session(self._target, next(self._seeds), self._effort)

    async def score(self, agents: Session, witness: Witness, rounds: int) -> float:
        """The ratio on the later laps of about `rounds`, or infinity if it looks unbounded."""
        laps = await _later_laps(agents, witness, rounds)
        paid = benchmark_per_lap(self._target, witness, self._effort, 1_000)
        if not self._is_past_waiting(laps, rounds // 4 if paid else rounds):
            return 0
        if not paid:
            return math.inf
        return quotient(_steady_cost(laps), paid)

    async def confirmed(self, witness: Witness) -> WorstCase:
        """The figure comes from seeds that had no part in choosing the witness."""
        runs: list[list[int]] = []
        while len(runs) < (FRESH_SEEDS if self._is_random else 2):
            async with self.session() as agents:
                runs.append(await _later_laps(agents, witness, self.longest))
            self._is_random |= runs[-1] != runs[0]
        rounds = len(agents.requests)
        basis = f"the later half of {rounds:,} rounds"
        if self._is_random:
            basis += f", with each of {FRESH_SEEDS} fresh seeds"
        notes = (f"Measured over {basis}. A search gives no upper bound: the worst may be worse.",)
        paid = benchmark_per_lap(self._target, witness, self._effort, 50_000)
        if not paid:
            paying = sum(self._is_past_waiting(laps, rounds) for laps in runs)
            return WorstCase(None if 2 * paying >= len(runs) else Fraction(0), witness, notes=notes)
        if not self._is_random:
            return WorstCase(_steady_cost(runs[0]) / paid, witness, notes=notes)
        ratios = [Fraction(sum(laps), len(laps)) / paid for laps in runs]
        found = estimate(
            [Sample(np.array([[quotient(ratio, 1)] * 2 for ratio in ratios]))], Confidence(floor=0)
        )
        assert found and found.interval  # noqa: PT018
        interval = max(found.interval[0], 0), found.interval[1]
        return WorstCase(sum(ratios, Fraction(0)) / len(ratios), witness, interval, notes=notes)

    def _is_past_waiting(self, laps: list[int], rounds: int) -> bool:
        """Whether the agents are still paying, and have paid for all their servers many times over.

        Until then they may only be waiting for a heavy move to be worth it. Less is asked of a
        run of few `rounds`, which is only a first look.
        """
        times = min(rounds // (4 * self._target.horizon), 6)
        return sum(laps) >= times * sum(self._target.weights) and any(laps[-len(laps) // 4 :])


async def _later_laps(agents: Session, witness: Witness, rounds: int) -> list[int]:
    """Play about `rounds`, or four laps, and give the costs of the later half of them."""
    size, laps = len(witness.loop), max(4, rounds // len(witness.loop))
    costs = (await agents.play(witness.prefix + witness.loop * laps)).costs[len(witness.prefix) :]
    return [sum(costs[lap * size : (lap + 1) * size]) for lap in range(laps // 2, laps)]


def _steady_cost(laps: list[int]) -> Fraction:
    """The mean, over whole periods if the laps repeat, since part of one would tilt it."""
    for period in range(1, min(len(laps) // 2, _LONGEST_PERIOD) + 1):
        if laps[period:] == laps[:-period]:
            return Fraction(sum(laps[:period]), period)
    return Fraction(sum(laps), len(laps))
