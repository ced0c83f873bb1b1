"""Beam search for loops that hurt randomized agents whose state machine is known.

An oblivious adversary can't see the agents' state, but it can work out the distribution of that
state. So the search is over paths, each of which ends in such a distribution and in a placement of
the adversary's own servers. A step is one request, which may be followed by a *hold*: some of the
adversary's own points in turn, many times, which costs the adversary nothing.
"""

import collections
import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...solvers.effort import Effort
from ..exact.benchmark_moves import benchmark_moves
from ..exact.state_machine import Floats, Machine
from ..exact.upper_bound import UpperBound, expected_costs
from ..target import Target
from ..witness import Item, Witness, point_of, with_point
from .block_loops import LONGEST_HOLD

MAX_CELLS = 1 << 23  # States times the steps that are compared at once, 64 MB as floats.

_DEPTH = 60  # Steps in a path.
_LOOPS_PER_PATH = 3
_HOLD_HORIZONS = 3  # The most turns of a hold, as a multiple of `Target.horizon`.
_HOLD_ENDS_BELOW = 1e-4  # A long hold ends once one more turn would cost less than this.
_RESOLUTION = 100  # Figures that agree to one part in this many count as equal.
_SECONDS_PER_BEAM, _SECONDS_PER_OPTION = 2e-3, 3e-6
_SECONDS_PER_PRODUCT = 60e-6
_SECONDS_PER_CELL = 6e-9


class _BeamStep(NamedTuple):
    """A request and then a hold, by their indices; what they pay; and the placement after them."""

    request: int
    hold: tuple[int, ...]
    is_long: bool  # Whether the hold goes on until the agents have settled, or for just one turn.
    paid: float
    after: int


class _Hold(NamedTuple):
    """Its matrix of transitions, its expected cost from each state, and its number of turns."""

    matrix: "sparse.csr_array"
    costs: Floats
    turns: int


class _Path(NamedTuple):
    """A path's last step, the totals so far, and the distribution of the agents' state."""

    before: "_Path | None"
    step: _BeamStep
    cost: float
    paid: float
    chances: Floats


class BeamSearch:
    def __init__(self, target: Target, machine: Machine, bound: UpperBound) -> None:
        self._target, self._machine, self._bound = target, machine, bound
        self._moves, table = benchmark_moves(target, machine.requests), machine.table
        self._size, count = len(machine.steps), len(machine.requests)
        shape = len(table.first) - 1, self._size
        rows = sparse.csr_array((table.chance, table.state, table.first), shape)
        # Transposed, so that a matrix times a column of chances gives the next chances.
        self._single = [rows[index::count].T.tocsr().astype(np.float64) for index in range(count)]
        self._costs = expected_costs(machine).reshape(-1, count).T.copy()
        self._is_legal = table.is_legal.reshape(-1, count)
        self._holds: dict[tuple[tuple[int, ...], bool], _Hold] = {}
        self._steps_from = functools.cache(self._list_steps)

    def loops(
        self, ratio: float, width: int, potential_weight: float, opening: list[Item], effort: Effort
    ) -> list[Witness]:
        """Loops from the path that gains most against `ratio`, the best that is known so far.

        Args:
            ratio: Paths are ranked by `cost - ratio * paid`, plus what the future may bring.
            width: How many paths are kept after each step.
            potential_weight: The weight of the upper bound's potential as a guess at the future. It
                is optimistic, since it is for an adversary that sees the agents' state.
            opening: Requests to make before the search begins.
            effort: The search gives up when this has been used.
        """
        chances = np.eye(1, self._size)[0]
        for request in opening:
            chances = self._single[self._machine.requests.index(request)] @ chances
        width = min(width, MAX_CELLS // (self._size * len(self._steps_from(0))))
        beam = [_Path(None, _BeamStep(0, (), False, 0, 0), 0, 0, chances)]
        for _ in range(_DEPTH):
            if not (effort.left and width):
                return []
            beam = self._next_beam(beam, ratio, width, potential_weight, effort)
        path = [beam[0]]
        while before := path[-1].before:
            path.append(before)
        return list(self._loops_along(path[::-1], opening))

    def _list_steps(self, placement: int) -> list[_BeamStep]:
        moves, steps = self._moves, []
        for move in np.flatnonzero(moves.before == placement).tolist():
            request, after = int(moves.request[move]), int(moves.after[move])
            step = _BeamStep(request, (), False, float(moves.paid[move]), after)
            # Free requests come only in holds, or a path of high potential would just repeat them.
            steps += [step] if step.paid or self._target.game == "rsp" else []
            for hold in _holds_on(moves.placements[after], request) if step.paid else ():
                steps += [step._replace(hold=hold, is_long=is_long) for is_long in (False, True)]
        return steps

    def _hold(self, points: tuple[int, ...], is_long: bool, effort: Effort) -> _Hold:
        if (points, is_long) not in self._holds:
            matrix, costs = self._single[points[0]], self._costs[points[0]]
            for point in points[1:]:
                costs = costs + self._costs[point] @ matrix
                matrix = (self._single[point] @ matrix).astype(np.float64)
            one_turn, turns = costs, 1
            most = min(_HOLD_HORIZONS * self._target.horizon, LONGEST_HOLD) if is_long else 1
            while turns < most and effort.left:
                if (
                    np.asarray(one_turn @ matrix).max() < _HOLD_ENDS_BELOW
                    or matrix.nnz > MAX_CELLS // 64
                ):
                    break
                effort.count(_SECONDS_PER_PRODUCT + matrix.nnz**2 / self._size * _SECONDS_PER_CELL)
                costs, turns = costs + costs @ matrix, 2 * turns
                matrix = sparse.csr_array(matrix @ matrix)
                matrix.data[matrix.data < 1e-12] = 0
                matrix.eliminate_zeros()
            self._holds[points, is_long] = _Hold(matrix, costs, turns)
        return self._holds[points, is_long]

    def _next_beam(
        self, beam: list[_Path], ratio: float, width: int, potential_weight: float, effort: Effort
    ) -> list[_Path]:
        # Whether a request is legal depends on the earlier requests alone, so any state will tell.
        legal = [self._is_legal[path.chances.argmax()].tolist() for path in beam]
        options = [
            (at, step)
            for at, path in enumerate(beam)
            for step in self._steps_from(path.step.after)
            if legal[at][step.request]
        ]
        parent = np.array([at for at, _ in options])
        request, step_paid, after = np.array([(s.request, s.paid, s.after) for _, s in options]).T
        request, before = request.astype(int), np.stack([path.chances for path in beam], axis=1)
        cost = (self._costs @ before)[request, parent]
        chances = np.stack([np.asarray(single @ before).T for single in self._single])[
            request, parent
        ]
        by_hold = collections.defaultdict(list)
        for index, (_, step) in enumerate(options):
            if step.hold:
                by_hold[step.hold, step.is_long].append(index)
        for key, chosen in by_hold.items():
            hold = self._hold(*key, effort)
            cost[chosen] += chances[chosen] @ hold.costs
            chances[chosen] = (hold.matrix @ chances[chosen].T).T
            effort.count(
                _SECONDS_PER_PRODUCT + hold.matrix.nnz * len(chosen) * _SECONDS_PER_CELL / 8
            )
        cells = 2 * chances.size + 3 * before.size * len(self._single)
        effort.count(
            _SECONDS_PER_BEAM + cells * _SECONDS_PER_CELL + len(options) * _SECONDS_PER_OPTION
        )

        is_progress = (cost > 0) | (step_paid > 0)
        cost += np.array([path.cost for path in beam])[parent]
        paid = step_paid + np.array([path.paid for path in beam])[parent]
        potential = np.einsum("os,os->o", chances, self._bound.potential.T[after.astype(int)])
        # Paths that differ only in the names of their points agree in these two figures, and so do
        # paths that lead to nearly the same distribution. Only the best of each kind is kept.
        concentration = np.einsum("os,os->o", chances, chances)
        figures = np.stack([potential / self._target.weights[0], concentration], axis=1)
        kinds = np.unique(np.rint(figures * _RESOLUTION), axis=0, return_inverse=True)[1].ravel()
        order = np.argsort(-(cost - ratio * paid + potential_weight * potential), kind="stable")
        order = order[is_progress[order]]
        kept = order[np.sort(np.unique(kinds[order], return_index=True)[1])[:width]]
        return [
            _Path(beam[parent[i]], options[i][1], cost[i], paid[i], chances[i].copy()) for i in kept
        ]

    def _loops_along(self, path: list[_Path], opening: list[Item]) -> Iterator[Witness]:
        """The most promising stretches of the path, each made into a loop."""
        # A stretch repeats its cost only so far as it ends where it began, up to the points' names.
        shapes = [np.sort(each.chances) for each in path]
        potentials = [each.chances @ self._bound.potential[:, each.step.after] for each in path]
        estimates = {}
        for start, end in itertools.combinations(range(_DEPTH // 3, _DEPTH - 4), 2):
            if paid := path[end].paid - path[start].paid:
                change = np.abs(shapes[end] - shapes[start]).sum() * sum(self._target.weights) / 4
                change += abs(potentials[end] - potentials[start])
                estimates[start, end] = (path[end].cost - path[start].cost - change) / paid
        # Stretches of equal estimate are mostly one loop, begun in different places or run twice.
        by_length = sorted(estimates, key=lambda ends: ends[0] - ends[1])
        shortest = {float(f"{estimates[ends]:.3g}"): ends for ends in by_length}
        for _, (start, end) in sorted(shortest.items(), reverse=True)[:_LOOPS_PER_PATH]:
            prefix = [*opening, *self._requests_of(path[1 : start + 1])]
            stretch = self._requests_of(path[start + 1 : end + 1])
            yield Witness(
                prefix, self._closed(stretch, path[start].step.after, path[end].step.after)
            )

    def _closed(self, stretch: list[Item], first: int, last: int) -> list[Item]:
        """Repeat a stretch that leads from one placement to another, each time with its points
        renamed to go on from there, until the adversary's servers are back."""
        points = range(self._target.rules.points)
        before, after = (
            [*placement, *(point for point in points if point not in placement)]
            for placement in (self._moves.placements[first], self._moves.placements[last])
        )
        names, loop, part = dict(zip(before, after, strict=True)), list(stretch), stretch
        while after[: self._target.rules.k] != before[: self._target.rules.k]:
            part = [with_point(item, names[point_of(item)]) for item in part]
            loop, after = loop + part, [names[point] for point in after]
        return loop

    def _requests_of(self, stretch: list[_Path]) -> list[Item]:
        indices: list[int] = []
        for step in (each.step for each in stretch):
            turns = self._holds[step.hold, step.is_long].turns if step.hold else 0
            indices += [step.request, *step.hold * turns]
        return [self._machine.requests[index] for index in indices]


def _holds_on(placement: tuple[int, ...], last: int) -> Iterator[tuple[int, ...]]:
    """Orders in which to request some of the placement's points, after a request to `last`."""
    if len(placement) <= 3:
        sizes = range(2, len(placement) + 1)
        holds = (hold for size in sizes for hold in itertools.permutations(placement, size))
    else:  # There are too many orders, so only these are tried.
        holds = (hold for hold in (*itertools.combinations(placement, 2), placement[::-1]))
    return (hold for hold in holds if hold[0] != last)
