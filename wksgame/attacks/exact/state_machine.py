"""Deterministic agents as a finite machine: every state that they reach, under every request."""

import copy
from collections.abc import Collection, Hashable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import attrs
import numpy as np
import trio

from ...game.messages import AgentFault, Answer, Role, View
from ...game.referee import Referee
from ...hosts.snapshots import Branch, NoExactAnswer
from ...model.rules import Request
from ...solvers.effort import Effort
from ...solvers.games.cycles import Digraph
from ..target import Reaction, Session, Target, agents_at_work
from ..witness import Item, Witness

MAX_POINTS = 64

# Without a summary the states often have no end, so more is kept for the search.
_SHARE, _SHARE_WITH_A_SUMMARY = 0.4, 0.9
_SECONDS_PER_BRANCH = 150e-6
_SECONDS_PER_STEP = 20e-6
_SECONDS_PER_VERDICT = 100e-6


class Step(NamedTuple):
    state: int
    cost: int
    reaction: Reaction


@attrs.define
class Machine:
    """For each state, the step that each legal request makes. State 0 is the start."""

    steps: list[dict[Item, Step]] = attrs.Factory(list)
    summarised: bool = False

    def after(self, requests: Iterable[Item], state: int = 0) -> tuple[int, int]:
        """The state after these requests, and their cost. An infeasible one raises `KeyError`."""
        total = 0
        for request in requests:
            state, cost, _ = self.steps[state][request]
            total += cost
        return state, total

    def cost_per_round(self, witness: Witness) -> Fraction | None:
        """In the long run, or None if the witness's levels are infeasible."""
        seen: dict[int, tuple[int, int]] = {}
        try:
            state, total = self.after(witness.prefix)
            while state not in seen:
                seen[state] = len(seen), total
                state, cost = self.after(witness.loop, state)
                total += cost
        except KeyError:
            return None
        laps, earlier = seen[state]
        return Fraction(total - earlier, (len(seen) - laps) * len(witness.loop))

    def path(self, start: int, goals: Collection[int]) -> list[Item] | None:
        """The fewest requests that lead from `start` to one of `goals`, if any do."""
        edges = [(s, r, step.state) for s, row in enumerate(self.steps) for r, step in row.items()]
        source, target = (np.array([edge[end] for edge in edges], int) for end in (0, 2))
        path = Digraph(int(target.max(initial=0)) + 1, source, target).shortest_path(start, goals)
        return None if path is None else [edges[edge][1] for edge in path]


class CopyForfeited(Exception):
    """A copy of an agent forfeited on these requests. The real one may or may not."""

    def __init__(self, requests: Sequence[Item]) -> None:
        self.requests = requests


class _Positions:
    """The referee's positions, by number, with its verdict on each answer tried in them."""

    def __init__(self, target: Target, effort: Effort) -> None:
        self._target, self._effort = target, effort
        self._numbers: dict[Hashable, int] = {}
        self._referees: list[Referee] = []
        self._verdicts: dict[tuple[int, Answer], tuple[int, int]] = {}
        self.views: list[View] = []
        self._number(target.referee())

    def after(self, position: int, answer: Answer) -> tuple[int, int]:
        """The next position and the cost of getting there. Raises `AgentFault`."""
        if (position, answer) not in self._verdicts:
            self._effort.count(_SECONDS_PER_VERDICT)
            referee = copy.deepcopy(self._referees[position])
            referee.accept(answer)
            cost = sum(self._target.last_costs(referee)) if referee.turn == "adversary" else 0
            self._verdicts[position, answer] = self._number(referee), cost
        return self._verdicts[position, answer]

    def _number(self, referee: Referee) -> int:
        number = self._numbers.setdefault(referee.position(), len(self._referees))
        if number == len(self._referees):
            self._referees.append(referee)
            self.views += referee.views(1)
        return number


async def explore(target: Target, agents: Session, effort: Effort) -> Machine:
    """Try every request in every state, breadth first, while its share of the effort lasts.

    Raises:
        NoSnapshots: The states can't be listed, or there are too many.
        Stumble: An answer was illegal, or did not come.
    """
    rules = target.rules
    if rules.points > MAX_POINTS:
        raise NoExactAnswer(f"there are more than {MAX_POINTS} points")
    requests: Sequence[Item] = range(rules.points)
    if target.game == "rsp":
        requests = [Request(p, level) for p in range(rules.points) for level in range(rules.k + 1)]
    machine, positions = Machine(), _Positions(target, effort)
    branches: dict[tuple[Role, int, View], Branch] = {}
    # A state is the referee's position, and then each seat's own state.
    states = [(0,) * (1 + len(agents.hosts))]
    numbers, before = {states[0]: 0}, effort.share_spent

    async def ask(role: Role, state: int, view: View) -> Branch:
        if (role, state, view) not in branches:
            with agents_at_work(target, effort, _SECONDS_PER_BRANCH + target.per_round):
                branch = branches[role, state, view] = await agents.hosts[role].branch(state, view)
            machine.summarised |= branch.summarised
        return branches[role, state, view]

    for number, (start, *own_states) in enumerate(states):
        # The states that are waiting will take about as long as those that are done.
        expected = (effort.share_spent - before) * (len(states) / number if number > 1_000 else 1)
        if expected > (_SHARE_WITH_A_SUMMARY if machine.summarised else _SHARE):
            hint = "more effort may reach them all"
            if not machine.summarised:
                hint = "if it keeps counters or clocks, give it a method state_summary()"
            raise NoExactAnswer(f"it has over {len(states):,} states; {hint}")
        effort.count(len(requests) * _SECONDS_PER_STEP)
        machine.steps.append(steps := {})
        for request in requests:
            try:
                position, cost = positions.after(start, request)
            except AgentFault:
                continue  # That level is infeasible here.
            answers: dict[Role, Answer] = {}
            following = []
            try:
                for role, own in zip(agents.hosts, own_states, strict=True):
                    branch = await ask(role, own, positions.views[position])
                    position, cost = positions.after(position, branch.answer)
                    answers[role] = branch.answer
                    following.append(branch.state)
            except AgentFault:
                raise CopyForfeited([*(machine.path(0, [number]) or []), request]) from None
            state = numbers.setdefault((position, *following), len(states))
            if state == len(states):
                states.append((position, *following))
            steps[request] = Step(state, cost, _reaction(request, answers.values()))
        if number % 32 == 0:
            await trio.lowlevel.checkpoint()
    return machine


def _reaction(request: Item, answers: Collection[Answer]) -> Reaction:
    revealed = request.level if isinstance(request, Request) else None
    level = next((answer for answer in answers if isinstance(answer, int)), revealed)
    moves = [a for a in answers if not isinstance(a, int | Request)]
    return level, moves[0] if moves else ()
