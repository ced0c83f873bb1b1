"""Loops that are known to hurt some agents, scaled to the weights and points of a board.

They come in order of promise, since a search against a slow agent may not get through them all.
"""

import itertools
from collections.abc import Iterator

from ...model.rules import Request
from ..target import Target
from ..witness import Item
from .block_loops import weight_ratios
from .walks import Walk, WalkStep

_MOST_SERVERS_TO_NEST = 16


def known_loops(target: Target) -> Iterator[list[Item]]:
    k, points = target.rules.k, min(target.rules.points, 2 * target.rules.k + 4)
    few = min(points, k + 1)
    if target.game == "rsp" and few > 2 and k > 1:
        yield from _guessing_games(few)
        if points > few:
            yield tours(points)
    # Points in turn defeat `lru` and `fifo`.
    for size in range(few, points + 1):
        yield list(range(size))
    # A point that comes between all the others keeps a light server busy under `marking`.
    for between in range(min(few, 4)):
        yield [p for other in range(few) if other != between for p in (other, between)] or [0]
    # Each pair of points takes turns until the next heavier server is due, which defeats `balance`.
    # That loop doubles in length with each server.
    if few > k > 1 and k <= _MOST_SERVERS_TO_NEST:
        yield from (_nested(target.weights, list(range(few)), extra) for extra in (0, 1))


def _guessing_games(points: int) -> Iterator[list[Item]]:
    """For the `rsp` game: a new interval leaves two labels open, and later requests rule one out.

    Each pattern lists points with their levels. It is played three times, with the points rotated.
    """
    first_is_right = [(0, 2), (1, 0), (2, 1), (0, 0), (2, 0)]
    second_is_right = [(0, 2), (1, 0), (2, 1), (1, 0), (2, 0)]
    against_the_latest = [(0, 2), (1, 0), (2, 1), (0, 1), (2, 0)]
    patterns = first_is_right, second_is_right, against_the_latest
    # Requests to further points keep the heavier servers out of the way.
    pinned = [Request(point, 0) for point in range(3, points)]
    for step, pattern in itertools.product((1, 2), patterns):
        requests = [
            Request((point + step * turn) % 3, level)
            for turn in range(3)
            for point, level in pattern
        ]
        yield [item for request in requests for item in (request, *pinned)]


def tours(points: int) -> list[Item]:
    """For the `rsp` game: punishes an agent that picks a label while every point is feasible.

    Every point is requested at level 1, which lures the second server to that label. Later requests
    leave it two labels, visit both and rule one out. The second half does so with two other points.
    """
    tour = [(0, 2), *((step, 1) for step in range(1, points + 1))]
    guess = [(1, 0), (0, 0), (1, 0), (2, 1), (0, 0)]
    return [
        Request((start + step) % points, level) for start in (0, 2) for step, level in tour + guess
    ]


def _nested(weights: list[int], points: list[int], extra: int) -> list[Item]:
    """Keep all but one of the points busy, for as long as the heaviest server takes to move, and
    then change which point rests."""
    if len(points) == 2:
        return list(points)
    heavy, lighter = weights[len(points) - 2], weights[len(points) - 3]
    times = min(-(-heavy // lighter) // 2 + extra, int(2_000 ** (1 / (len(weights) - 1))) // 2) or 1
    halves = points[:-1], [points[-1], *points[1:-1]]
    return [item for half in halves for item in _nested(weights, half, extra) * times]


def known_walks(target: Target) -> Iterator[Walk]:
    k, ratios = target.rules.k, weight_ratios(target.weights)
    up, points = tuple(range(k)), tuple(range(k + 1))
    down, wait = up[::-1], target.horizon + 1
    # One light step and a hold that ends just before a heavy move is due, or just after it, make
    # `credit` and `hedge` commit to the wrong point. That depends on where the walk starts.
    starts = [points[turn:] + points[:turn] for turn in range(min(k + 1, 4))][::-1]
    for turns, start, held in itertools.product((ratios[-1], wait), starts, (up, down)):
        yield Walk(start, (WalkStep(0, held, turns),))
    for start in starts[:2]:
        yield Walk(start, (WalkStep(0, down, wait, 3), WalkStep(0, down, 2)))
    # An agent that gives up on a heavy server after a random wait, like a ski renter, is lured
    # into moving it by two quick steps, and must then move it again during the hold.
    for turns in dict.fromkeys((3 * ratios[0], ratios[0], ratios[0] // 2 + 1, wait)):
        yield Walk(points, (WalkStep(0, up, turns), WalkStep(0), WalkStep(0, down, 1)))
        yield Walk(points, (WalkStep(0, up, turns), WalkStep(0), WalkStep(0)))
    # A light step and a long hold make `harmonic` and `memoryless` move their heavy servers.
    for turns, held in itertools.product((3 * wait, ratios[0]), (up, down)):
        yield Walk(points, (WalkStep(0, held, turns),))
        yield Walk(points, (WalkStep(0, held, turns), WalkStep(0)))
    # Their heavy servers find the adversary's in time, so the adversary moves its second one too.
    for times in dict.fromkeys((1, 3, ratios[0])) if k > 2 else ():
        yield Walk(points, (WalkStep(0, down, 3 * wait, times), WalkStep(1, down, 3 * wait)))
    # In the `rsp` game, the agent must find each heavier server's label anew.
    for server, turns in itertools.product(range(1, min(k, 3)), (1, ratios[0])):
        yield Walk(points, (WalkStep(server, down, turns),))
        yield Walk(points, (WalkStep(server), WalkStep(0, down, turns)))
