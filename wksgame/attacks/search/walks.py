"""Walks with holds: inputs that are built from a cheap schedule of the adversary's own.

The adversary keeps k servers on k + 1 points. In a *step* it moves one of them to the free point
and requests that point, which costs it that server's weight. It may then *hold*: request some of
its own points in turn, many times. That costs it nothing, and makes the agent pay until it covers
them too.
"""

import random
from collections.abc import Sequence
from typing import NamedTuple

from ...model.rules import Request
from ..target import Target
from ..witness import Item
from .block_loops import weight_ratios

_MOST_STEPS = 8


class WalkStep(NamedTuple):
    """Move `server`, then request the points of the servers `held` for some `turns`. The whole step
    is taken a number of `times`. Servers are numbered from the lightest."""

    server: int
    held: tuple[int, ...] = ()
    turns: int = 0
    times: int = 1


class Walk(NamedTuple):
    """`start` has the point of each of the adversary's servers, and then the free point."""

    start: tuple[int, ...]
    steps: tuple[WalkStep, ...]


def loop_of(target: Target, walk: Walk, longest: int) -> list[Item] | None:
    """The walk's requests, repeated until the adversary's servers are back where they began.

    Returns None if that is more than `longest` requests. In the `rsp` game, each step comes with
    the level that lets its server move.
    """

    def request(point: int, level: int) -> Item:
        return Request(point, level) if target.game == "rsp" else point

    size = sum((1 + len(step.held) * step.turns) * step.times for step in walk.steps)
    *start, free = walk.start
    servers, loop = start.copy(), list[Item]()
    while not loop or servers != start:
        if len(loop) + size > longest:
            return None
        for server, held, turns, times in walk.steps:
            for _ in range(times):
                servers[server], free = free, servers[server]
                loop.append(request(servers[server], server + 1))
                loop += [request(servers[each], 0) for each in held] * turns
    return loop


class Walks:
    """Makes and varies walks, with counts on the scale of the ratios between the weights."""

    def __init__(self, weights: Sequence[int], rng: random.Random) -> None:
        self._rng, self._k, self._ratios = rng, len(weights), weight_ratios(weights)
        # The lighter a server is, the less its step costs the adversary.
        self._odds = [(weights[0] / weight) ** 0.5 for weight in weights]
        wait = sum(weights) // weights[0] + 1
        self._long_holds = [
            wait,
            self._ratios[-1] // 2 + 1,
            *self._ratios,
            *(3 * ratio for ratio in self._ratios),
        ]
        self._turns = [0, 0, 0, 1, 2, *self._long_holds]

    def at_random(self) -> Walk:
        rng, k = self._rng, self._k
        steps = [self._random_step() for _ in range(rng.randint(1, 3))]
        if rng.random() < 0.7:  # Good walks are mostly a few quick steps, and then one long hold.
            steps = [step._replace(turns=rng.choice([0, 0, 1, 2]), times=1) for step in steps]
            steps[-1] = WalkStep(0, tuple(rng.sample(range(k), k)), rng.choice(self._long_holds))
        return Walk(self._random_start(), tuple(steps))

    def _random_start(self) -> tuple[int, ...]:
        return tuple(self._rng.sample(range(self._k + 1), self._k + 1))

    def _random_step(self) -> WalkStep:
        rng, servers = self._rng, range(self._k)
        held = rng.sample(servers, rng.randint(min(2, self._k), self._k))
        times = rng.choice([1, 1, 1, 1, 2, 3, self._ratios[0]])
        [server] = rng.choices(servers, self._odds)
        return WalkStep(server, tuple(held), rng.choice(self._turns), times)

    def varied(self, walk: Walk) -> Walk:
        rng, steps = self._rng, list(walk.steps)
        at, other = rng.randrange(len(steps)), self._random_step()
        step, stretch = steps[at], rng.choice([0.5, 0.7, 1.4, 2])
        match rng.randrange(8):
            case 0:
                steps[at] = step._replace(server=other.server)
            case 1:
                steps[at] = step._replace(held=other.held, turns=step.turns or other.turns)
            case 2:
                steps[at] = step._replace(held=step.held or other.held, turns=other.turns)
            case 3:
                steps[at] = step._replace(turns=round(step.turns * stretch))
            case 4:
                steps[at] = step._replace(times=max(step.times + rng.choice([-1, 1]), 1))
            case 5:
                steps[at] = step._replace(times=other.times)
            case 6 if steps[1:]:
                del steps[at]
            case _:
                steps.insert(at, other)
        start = self._random_start() if rng.random() < 0.1 else walk.start
        varied = Walk(start, tuple(steps[:_MOST_STEPS]))
        return self.varied(varied) if rng.random() < 0.25 else varied
