"""Listing everything that a Python agent can do in one round, from any of its states.

A copy of the agent answers once for each way in which its `Dice` can fall. The dice follow a
script, which also notes the other results that each draw could have had.
"""

from collections.abc import Awaitable, Callable, Sequence
from fractions import Fraction
from typing import NamedTuple, NoReturn

import numpy as np

from ..game.messages import Answer
from ..game.views import Window
from .python_agent import PythonAgent
from .snapshots import NoExactAnswer, Snapshots

MAX_OUTCOMES = 10_000  # Of one round.
MAX_DRAWS = 200  # In one round.
_TOO_MANY_OUTCOMES = "one of its rounds has too many outcomes"


class DrawsDirectly(NoExactAnswer):
    """The agent draws random numbers, and not through `Dice`."""

    def __init__(self) -> None:
        super().__init__("its random draws can't be listed")


class Branch(NamedTuple):
    """One outcome of a round: its probability, the agent's answer, and its next state's number."""

    chance: int | Fraction
    answer: Answer
    state: int


class Branches(NamedTuple):
    """All that can come of one round, and the work of finding out, by which effort is counted."""

    each: list[Branch]
    is_summarised: bool
    uses_dice: bool
    copies: int
    bytes_per_copy: int


class Unlistable(BaseException):
    """Stops a copy of an agent in mid-round. Its own `except Exception` doesn't catch this."""


class _PlannedDraws:
    """Gives the results in `planned`, and after those the first possible result of each draw."""

    def __init__(self) -> None:
        self.objection: NoExactAnswer | None = None
        self.was_used = False
        self.waiting: list[list[int]] = []  # The plans that remain to be tried.
        self.follow([])

    def follow(self, planned: list[int]) -> None:
        self._planned, self._drawn = planned, 0
        self.chance: int | Fraction = 1

    def refuse(self, reason: NoExactAnswer) -> NoReturn:
        self.objection = reason
        raise Unlistable

    def choose(self, count: int, chances: Sequence[Fraction] | None = None) -> int:
        if self._drawn == len(self._planned):
            if count > MAX_OUTCOMES or self._drawn == MAX_DRAWS:
                self.refuse(NoExactAnswer(_TOO_MANY_OUTCOMES))
            first, *others = (at for at in range(count) if not chances or chances[at])
            self.waiting += [[*self._planned, other] for other in others]
            self._planned.append(first)
        result = self._planned[self._drawn]
        if result >= count:
            self.refuse(NoExactAnswer("it keeps some state outside its instance"))
        self._drawn, self.was_used = self._drawn + 1, True
        if count > 1:
            self.chance *= chances[result] if chances else Fraction(1, count)
        return result


class _ScriptedGenerator(np.random.Generator):
    """Carries the script to `Dice`, and refuses the indirect ways to get random numbers."""

    def __init__(self, script: _PlannedDraws) -> None:
        self.source = np.random.PCG64(0)
        super().__init__(self.source)
        self.dice_script = script

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        self.dice_script.refuse(DrawsDirectly())

    spawn = __reduce__ = _refuse
    bit_generator = property(_refuse)


class Brancher:
    """State 0 is the agent before it is built, so its constructor's draws count as round 1's."""

    def __init__(self, agent: PythonAgent, answer: Callable[[object], Awaitable[Answer]]) -> None:
        self._agent, self._answer, self._script = agent, answer, _PlannedDraws()
        self._rng = _ScriptedGenerator(self._script)
        self._initial_rng_state = self._rng.source.state
        agent.forget_draws()  # Copies have their own generator, so any later draw is a global one.
        self._snapshots = Snapshots(self._rng, self._script, agent.rules)
        self._states, self._current = 1, 0  # The state that the agent's instance is in.

    async def branches(self, state: int, window: Window) -> Branches:
        """Raises `NoExactAnswer`, or whatever the agent raises."""
        agent, script, snapshots, copies = self._agent, self._script, self._snapshots, 0
        chances: dict[tuple[Answer, int], int | Fraction] = {}
        [view], script.waiting = agent.inputs(window), [[]]
        while script.waiting:
            if (copies := copies + 1) + len(script.waiting) > MAX_OUTCOMES:
                raise NoExactAnswer(_TOO_MANY_OUTCOMES)
            script.follow(script.waiting.pop())
            try:
                if not state:
                    agent.adopt(agent.build(self._rng))
                elif state != self._current:
                    agent.adopt(snapshots.restore(state))
                answer = await self._answer(view)
            except Unlistable:
                pass
            if script.objection or self._rng.source.state != self._initial_rng_state:
                raise script.objection or DrawsDirectly()
            self._current = snapshots.save(agent.instance)
            outcome = answer, self._current
            chances[outcome] = chances.get(outcome, 0) + script.chance
            self._states = max(self._states, outcome[1])
        each = [Branch(chance, *outcome) for outcome, chance in chances.items()]
        size = snapshots.size // self._states
        return Branches(each, snapshots.is_summarised, script.was_used, copies, size)
