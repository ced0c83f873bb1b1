"""The agents' expected cost on a witness, worked out from their state machine without any play."""

from collections.abc import Sequence

import numpy as np

from ...solvers.arrays import Indices
from ...solvers.compiling import compiled
from ...solvers.effort import Effort
from ..witness import Item, Witness
from .state_machine import Floats, Machine

_SECONDS_PER_OUTCOME = 6e-9
_SECONDS_PER_REQUEST = 0.15e-6
_SECONDS_PER_CALL = 15e-6
_MOST_LAP_STATES = 500
_MOST_SQUARINGS = 350  # 2^350 laps are enough for any chance that is not negligible.
_NEGLIGIBLE = 1e-200  # Smaller chances are dropped, since arithmetic near underflow is very slow.


class Expectations:
    """Follows the probability distribution over a machine's states, request by request."""

    def __init__(self, machine: Machine) -> None:
        table = machine.table
        self.size = len(machine.steps)
        self._numbers = {request: index for index, request in enumerate(machine.requests)}
        self._table = table.first, table.state, table.chance, table.cost.astype(float)

    def start(self, state: int = 0) -> Floats:
        return np.eye(1, self.size, state).ravel()

    def indices(self, requests: Sequence[Item]) -> Indices:
        return np.array([self._numbers[request] for request in requests], np.int64)

    def advance(self, chances: Floats, requests: Indices, laps: int, effort: Effort) -> Floats:
        """Move `chances` on by some laps of `requests`, and return each lap's expected cost."""
        costs = np.zeros(laps)
        work = compiled(_advance)(chances, requests, costs, len(self._numbers), *self._table)
        effort.count(
            _SECONDS_PER_CALL
            + (work + self.size) * _SECONDS_PER_OUTCOME
            + len(requests) * _SECONDS_PER_REQUEST
        )
        return costs

    def after_prefix(self, witness: Witness, effort: Effort) -> Floats:
        self.advance(chances := self.start(), self.indices(witness.prefix), 1, effort)
        return chances

    def long_run_cost(self, witness: Witness, effort: Effort) -> float | None:
        """The limit of the mean cost of a lap, or None if laps start in too many states."""
        opening, loop = self.after_prefix(witness, effort), self.indices(witness.loop)
        states = np.flatnonzero(opening).tolist()
        known, rows, costs = set(states), [], []
        for state in states:
            if len(states) > _MOST_LAP_STATES or not effort.left:
                return None
            costs.append(self.advance(chances := self.start(state), loop, 1, effort)[0])
            [reached] = chances.nonzero()
            rows.append((reached, chances[reached]))
            states += [each for each in reached.tolist() if each not in known]
            known.update(reached.tolist())
        place = np.zeros(self.size, int)
        place[states] = range(len(states))
        # A chain that stays put half of the time has the same long-run mean, and its powers
        # converge even where the laps are periodic.
        chain = np.eye(len(states))
        for row, (reached, chances) in zip(chain, rows, strict=True):
            row[place[reached]] += chances
        for _ in range(_MOST_SQUARINGS):
            effort.count(_SECONDS_PER_CALL + len(states) ** 3 * 1e-10)
            chain /= chain.sum(axis=1, keepdims=True)
            chain[chain < _NEGLIGIBLE**0.5] = 0
            before, chain = chain, chain @ chain
            if np.allclose(chain, before, rtol=1e-11, atol=0):
                break
        return float(opening[states] @ chain @ costs)


def _advance(
    chances: Floats,
    requests: Indices,
    costs: Floats,
    request_count: int,
    first: Indices,
    next_state: Indices,
    chance: Floats,
    cost: Floats,
) -> int:
    """A kernel for numba, which visits only the states that have some chance. Returns its work."""
    now, later = chances.copy(), np.zeros(len(chances))
    live, next_live = np.empty(len(chances), np.int64), np.empty(len(chances), np.int64)
    count = work = 0
    for state in np.flatnonzero(now):
        live[count] = state
        count += 1
    for lap in range(len(costs)):
        for request in requests:
            next_count = 0
            for state in live[:count]:
                mass, row = now[state], state * request_count + request
                now[state] = 0
                for outcome in range(first[row], first[row + 1]):
                    share = mass * chance[outcome]
                    if share > _NEGLIGIBLE:
                        if not later[next_state[outcome]]:
                            next_live[next_count] = next_state[outcome]
                            next_count += 1
                        later[next_state[outcome]] += share
                        costs[lap] += share * cost[outcome]
                work += 1 + first[row + 1] - first[row]
            now, later, live, next_live, count = later, now, next_live, live, next_count
    chances[:] = now
    return work
