"""The agents under attack as a finite state machine, found by trying every request in every state.

If an agent draws from `Dice`, a request can have several outcomes, each with its exact chance.
"""

import functools
from collections.abc import Collection, Hashable, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias, cast

import attrs
import numpy as np
import trio
from numpy.typing import NDArray

from ...game.messages import AgentFault, Answer, MovePairs, Role
from ...game.session import Session
from ...game.views import Argument, Window, seats_of
from ...hosts.branching import Branch, DrawsDirectly
from ...hosts.snapshots import NoExactAnswer
from ...model.rules import Request
from ...solvers.arrays import BoolArray, ExactInts, Indices, integer_array
from ...solvers.effort import Effort
from ...solvers.games.cycles import Digraph
from ..target import AttackSession, Reaction, Target
from ..witness import Item

MAX_POINTS = 64
MAX_OUTCOMES = 600_000  # Of all states and requests together. Each takes about 500 bytes.

# Without a summary an agent often has no end of states, so less effort is risked on listing them.
_SHARE_WITHOUT_A_SUMMARY = 0.45
_SECONDS_PER_COPY, _SECONDS_PER_BYTE = 40e-6, 2e-9
_SECONDS_PER_OUTCOME = 6e-6
_SECONDS_PER_VERDICT = 100e-6

Floats: TypeAlias = NDArray[np.float64]


class Outcome(NamedTuple):
    """With this chance, a request gets this reaction, at this cost, and leads to this state."""

    chance: int | Fraction
    state: int
    cost: int
    reaction: Reaction


class Table(NamedTuple):
    """A machine as arrays. Row `state * len(requests) + index of the request` has the outcomes
    from `first[row]` up to `first[row + 1]`. A request that is illegal in a state has none."""

    first: Indices
    state: Indices
    chance: Floats
    cost: ExactInts

    @property
    def is_legal(self) -> BoolArray:
        return np.diff(self.first) > 0

    @property
    def row(self) -> Indices:
        """The row of each outcome."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))


@attrs.define(slots=False)
class Machine:
    """For each state, the outcomes of each request that is legal there. State 0 is the start."""

    requests: Sequence[Item]
    steps: list[dict[Item, list[Outcome]]] = attrs.Factory(list)
    is_summarised: bool = False  # Whether some agent's `state_summary()` told its states apart.
    uses_dice: bool = False
    is_randomized: bool = False  # Whether some request has several outcomes.

    @property
    def outcomes(self) -> list[Outcome]:
        """All of them, in the order of the table."""
        return [outcome for row in self.steps for outcomes in row.values() for outcome in outcomes]

    @functools.cached_property
    def table(self) -> Table:
        counts = [len(row.get(request, ())) for row in self.steps for request in self.requests]
        chances, states, costs, _ = zip(*self.outcomes, strict=True)
        first = np.cumsum([0, *counts])
        return Table(first, np.array(states), np.array(chances, float), integer_array(costs))

    @functools.cached_property
    def _graph(self) -> Digraph:
        return Digraph(len(self.steps), self.table.row // len(self.requests), self.table.state)

    def path(self, start: int, goals: Collection[int]) -> list[Item] | None:
        """The fewest requests that can lead from `start` to one of `goals`, if any can."""
        if (path := self._graph.shortest_path(start, goals)) is None:
            return None
        return [self.requests[row % len(self.requests)] for row in self.table.row[path].tolist()]


class CopyForfeited(Exception):
    """A copy of an agent forfeited on these requests. The real agent may or may not."""

    def __init__(self, requests: Sequence[Item]) -> None:
        self.requests = requests


class _Positions:
    """Numbers the referee's positions, and remembers its verdict on each answer in each of them."""

    def __init__(self, target: Target, effort: Effort) -> None:
        self._target, self._effort = target, effort
        self._numbers: dict[Hashable, int] = {}
        self._sessions: list[Session] = []
        self._verdicts: dict[tuple[int, Answer], tuple[int, int] | None] = {}
        self.views: list[Argument] = []  # What the seat on turn is told in each position.
        self.windows: list[Window] = []  # The same, as it is sent.
        self._number(Session(target.rules, seats_of(target.game, {})))

    def after(self, position: int, answer: Answer) -> tuple[int, int] | None:
        """The next position and the cost of getting there, or None if the answer is illegal."""
        if (position, answer) not in self._verdicts:
            self._effort.count(_SECONDS_PER_VERDICT)
            self._verdicts[position, answer] = self._verdict(position, answer)
        return self._verdicts[position, answer]

    def _verdict(self, position: int, answer: Answer) -> tuple[int, int] | None:
        session = self._sessions[position].copy()
        try:
            session.step(answer)
        except AgentFault:
            return None
        is_round_over = session.referee.turn == "adversary"
        return self._number(session), sum(self._target.last_costs(session)) if is_round_over else 0

    def _number(self, session: Session) -> int:
        number = self._numbers.setdefault(session.referee.position(), len(self._sessions))
        if number == len(self._sessions):
            self._sessions.append(session)
            self.windows.append(window := session.referee.window())
            self.views += window.arguments()
        return number


class _PartialRound(NamedTuple):
    """One way in which a round can have gone, up to some seat."""

    chance: int | Fraction
    position: int
    own_states: tuple[int, ...]  # Of the seats that have answered.
    cost: int
    level: int | None
    moves: MovePairs

    def then(
        self, chance: int | Fraction, answer: Answer, state: int, position: int, cost: int
    ) -> "_PartialRound":
        """The round once the next seat has answered with a level or with moves."""
        both, states = self.chance * chance, (*self.own_states, state)
        if isinstance(answer, int):
            return _PartialRound(both, position, states, cost, answer, ())
        return _PartialRound(both, position, states, cost, self.level, cast(MovePairs, answer))


class _Explorer:
    def __init__(self, target: Target, session: AttackSession, effort: Effort) -> None:
        self._target, self._session, self._effort = target, session, effort
        points, levels = range(target.rules.points), range(target.rules.k + 1)
        with_levels = [Request(point, level) for point in points for level in levels]
        self.machine = Machine(with_levels if target.game == "rsp" else list(points))
        self._positions = _Positions(target, effort)
        self._branches: dict[tuple[Role, int, Argument], list[Branch]] = {}
        # A state of the machine is the referee's position, and each seat's own state.
        self._states = [(0, (0,) * len(session.hosts))]
        self._numbers = {self._states[0]: 0}
        self._came_from: list[tuple[int, Item] | None] = [None]
        self._outcome_count = 0

    async def explore(self, most_states: int) -> None:
        for number, (position, own_states) in enumerate(self._states):
            self._check_limits(number, most_states)
            self.machine.steps.append(row := {})
            for request in self.machine.requests:
                if asked := self._positions.after(position, request):
                    row[request] = await self._outcomes(number, request, asked[0], own_states)
            self._outcome_count += (count := sum(map(len, row.values())))
            self._effort.count(count * _SECONDS_PER_OUTCOME)
            if number % 32 == 0:
                self._session.count(0)
                await trio.lowlevel.checkpoint()

    def _check_limits(self, done: int, most_states: int) -> None:
        found, effort = len(self._states), self._effort
        if found > most_states or self._outcome_count > MAX_OUTCOMES:
            raise NoExactAnswer(self._too_many("that is past the limit on this board"))
        # The states that are waiting will take about as long as those that are done.
        expected = effort.spent * (found / done if done > 1_000 else 1)
        share = 1 if self.machine.is_summarised else _SHARE_WITHOUT_A_SUMMARY
        if expected > share * effort.seconds:
            raise NoExactAnswer(self._too_many("more effort may reach them all"))

    def _too_many(self, remark: str) -> str:
        if not self.machine.is_summarised:
            remark = "if it keeps counters or clocks, give it a method state_summary()"
        return f"it has over {len(self._states):,} states; {remark}"

    async def _outcomes(
        self, number: int, request: Item, position: int, own_states: tuple[int, ...]
    ) -> list[Outcome]:
        level = request.level if isinstance(request, Request) else None
        partial_rounds = [_PartialRound(1, position, (), 0, level, ())]
        for role, own in zip(self._session.hosts, own_states, strict=True):
            extended = []
            for partial in partial_rounds:
                key = role, own, self._positions.views[partial.position]
                try:
                    branches = self._branches.get(key)
                    if not branches:
                        window = self._positions.windows[partial.position]
                        branches = self._branches[key] = await self._list_branches(own, window)
                except AgentFault:
                    raise CopyForfeited([*self._way_to(number), request]) from None
                for chance, answer, state in branches:
                    if (verdict := self._positions.after(partial.position, answer)) is None:
                        raise CopyForfeited([*self._way_to(number), request])
                    extended.append(partial.then(chance, answer, state, *verdict))
            partial_rounds = extended
        self.machine.is_randomized |= len(partial_rounds) > 1
        return [
            Outcome(
                partial.chance,
                self._number(partial, number, request),
                partial.cost,
                (partial.level, partial.moves),
            )
            for partial in partial_rounds
        ]

    async def _list_branches(self, state: int, window: Window) -> list[Branch]:
        found = await self._session.hosts[window.role].branches(state, window)
        per_copy = _SECONDS_PER_COPY + found.bytes_per_copy * _SECONDS_PER_BYTE
        self._session.count(self._target.rates.message / 2 + found.copies * per_copy)
        self.machine.is_summarised |= found.is_summarised
        self.machine.uses_dice |= found.uses_dice
        return found.each

    def _number(self, partial: _PartialRound, source: int, request: Item) -> int:
        number = self._numbers.setdefault(
            state := (partial.position, partial.own_states), len(self._states)
        )
        if number == len(self._states):
            self._states.append(state)
            self._came_from.append((source, request))
        return number

    def _way_to(self, state: int) -> list[Item]:
        backwards = []
        while step := self._came_from[state]:
            state, request = step
            backwards.append(request)
        return backwards[::-1]


async def explore(
    target: Target, session: AttackSession, effort: Effort, most_states: int
) -> Machine:
    """List the states of the session's agents, breadth first. The session must use `effort`.

    Raises:
        NoExactAnswer: The states can't be listed, or there are too many.
        CopyForfeited: An answer was illegal, or did not come.
    """
    if target.rules.points > MAX_POINTS:
        raise NoExactAnswer(f"there are more than {MAX_POINTS} points")
    explorer = _Explorer(target, session, effort)
    await explorer.explore(most_states)
    if await session.has_drawn():  # Some copy drew from a global generator.
        raise DrawsDirectly
    return explorer.machine
