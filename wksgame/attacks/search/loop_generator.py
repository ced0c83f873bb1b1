"""The loops that a search tries, as blocks of "these points in turn, m times"."""

import itertools
import random
from collections.abc import Hashable, Iterator, Sequence

from ...model.labels import FeasibleLabels, pattern_state
from ...model.rules import Request
from ...solvers.games.solving import Solution
from ..target import Target
from ..witness import (
    Block,
    Item,
    Witness,
    blocks_of,
    each_point_once,
    expanded,
    point_of,
    with_point,
)

Design = tuple[Block, ...]

_MOST_BLOCKS = 12


class LoopGenerator:
    """Makes and varies designs for one target, with counts on the scale of the weights' ratios."""

    def __init__(self, target: Target, rng: random.Random, solution: Solution | None) -> None:
        self._solution, self._horizon = solution, target.horizon
        self._rng, self._k, self._has_levels = rng, target.rules.k, target.game == "rsp"
        self._points = min(target.rules.points, 2 * self._k + 4)
        weights = sorted(set(target.weights))
        scales = {-(-heavy // light) for light, heavy in itertools.combinations(weights, 2)}
        self._scales = sorted(scales) or [2]

    def witness(self, design: Design) -> Witness:
        """The design's loop, made feasible, after the shortest prefix that puts it in order."""
        loop = expanded(design)
        level = self._k if self._has_levels else None
        if self._has_levels:
            loop = self._feasible(loop)
        opening = each_point_once(1, level) if self._has_levels else []
        if not (witness := Witness(opening, loop)).is_in_order:
            witness = Witness(each_point_once(max(map(point_of, loop)) + 1, level), loop)
        return witness

    def _feasible(self, loop: list[Item]) -> list[Item]:
        """Raise levels from 0 until the loop can go on for ever, from any labels of the prefix."""
        labels, seen = FeasibleLabels(self._k), set()
        labels.push(0, self._k)  # Any point would do, as the loop starts with a new interval.
        at = next((at for at, item in enumerate(loop) if _level_of(item)), 0)
        loop = [Request(point_of(loop[at]), _level_of(loop[at]) or 1), *loop[at + 1 :], *loop[:at]]
        while pattern_state(labels) not in seen:
            seen.add(pattern_state(labels))
            for at, item in enumerate(loop):
                if not labels.allows(point_of(item), _level_of(item)):
                    loop[at] = item = Request(point_of(item), 1)
                labels.push(point_of(item), _level_of(item))
        return loop

    def openings(self) -> Iterator[Design]:
        """Plain loops first, then pairs of blocks at each scale, then loops made at random."""
        few = min(self._points, self._k + 1)
        for size in (few, *range(2, few), *range(few + 1, self._points + 1)):
            yield (self._block(range(size), 1),)
        for other in range(1, min(few, 4)):
            yield (self._block([p for q in range(few) if q != other for p in (q, other)], 1),)
        for stretch, scale, turn in itertools.product((1, 0.5, 2), self._scales[::-1], range(3)):
            # Each block spares one point. Where the agent stands matters, so the points take turns.
            count, points = (
                int(2 * stretch) * (scale + 2) // 2,
                [(p + turn) % few for p in range(few)],
            )
            spared = [[p for p in points if p != out] or [0] for out in points[::-1]]
            yield tuple(self._block(each, count) for each in spared[:2])
            yield tuple(self._block(each[::-1], count) for each in spared[:2])
            if not turn:
                yield tuple(self._block(each, count) for each in spared[:_MOST_BLOCKS])
        while True:
            if self._solution and (loop := self._from_solved_game(self._solution)):
                yield tuple(blocks_of(loop))
            yield tuple(self._random_block() for _ in range(self._rng.randint(1, 4)))

    def _from_solved_game(self, solution: Solution) -> list[Item]:
        """The loop of the best adversary against an agent that errs now and then, if one closes."""
        rng, strategy = self._rng, solution.strategy()
        errs = rng.choice([0, 1 / self._horizon, 0.5])
        seen: dict[Hashable, int] = {}
        requests: list[Item] = []
        while strategy.place not in seen and len(requests) < 20 * min(self._horizon, 100):
            seen[strategy.place] = len(requests)
            request = strategy.best_request()
            requests.append(request if self._has_levels else request.point)
            answer = strategy.best_answer(request) or 0
            if rng.random() < errs:
                answer = (
                    rng.randint(1, self._k) if solution.game == "spc" else rng.randrange(self._k)
                )
            strategy.advance(request, answer)
        return requests[seen.get(strategy.place, len(requests)) :]

    def _block(self, points: Sequence[int], count: int) -> Block:
        return tuple(Request(p, 0) if self._has_levels else p for p in points), count

    def _random_item(self) -> Item:
        rng = self._rng
        point = rng.randrange(rng.choice([self._points, min(self._points, self._k + 1)]))
        if not self._has_levels:
            return point
        return Request(point, rng.choice([0, 0, 0, 1, rng.randint(0, self._k)]))

    def _random_block(self) -> Block:
        rng = self._rng
        items = tuple(self._random_item() for _ in range(rng.randint(1, self._k + 1)))
        return items, rng.choice([1, 1, 2, rng.randint(1, 2 * rng.choice(self._scales) + 2)])

    def varied(self, design: Design) -> Design:
        """A design near this one."""
        rng, blocks = self._rng, list(design)
        at = rng.randrange(len(blocks))
        items, count = blocks[at]
        place, step = rng.randrange(len(items)), rng.choice([-1, 1])
        stretch = rng.choice([0.5, 0.75, 0.9, 1.1, 1.33, 2])
        match rng.randrange(11):
            case 0:
                blocks[at] = items, count + step
            case 1:
                blocks[at] = items, round(count * stretch)
            case 2:
                blocks = [(each, m + step if m > 1 else m) for each, m in blocks]
            case 3:
                blocks = [(each, round(m * stretch) if m > 1 else m) for each, m in blocks]
            case 4:
                blocks[at] = (*items[:place], self._random_item(), *items[place + 1 :]), count
            case 5:
                blocks[at] = (*items[:place], self._random_item(), *items[place:]), count
            case 6:
                blocks[at] = items[:place] + items[place + 1 :], count
            case 7:
                blocks.insert(at, self._random_block())
            case 8:
                blocks.insert(at + rng.randint(0, 1), ((self._random_item(),), 1))
            case 9:
                blocks[at] = items[1:] + items[:1], count
            case _:
                del blocks[at]
        if rng.random() < 0.9:  # Few agents mind a request that comes twice running.
            blocks = [(tuple(item for item, _ in itertools.groupby(each)), m) for each, m in blocks]
        varied = tuple((each, m) for each, m in blocks if each and m > 0)[:_MOST_BLOCKS]
        return self.varied(varied) if varied and rng.random() < 0.25 else varied or design


def simpler(design: Design) -> Iterator[Design]:
    """The design less a block, with fewer repeats of one, or less a request."""
    for at, (items, count) in enumerate(design):
        fewer = [(items, m) for m in dict.fromkeys([count // 2, count - 1]) if m]
        fewer += [(items[:i] + items[i + 1 :], count) for i in range(len(items)) if items[1:]]
        if design[1:]:
            yield design[:at] + design[at + 1 :]
        yield from ((*design[:at], block, *design[at + 1 :]) for block in fewer)


def turned(design: Design) -> Design:
    """The design with each point in the place of the next."""
    points = max(point_of(item) for items, _ in design for item in items) + 1
    return tuple(
        (tuple(with_point(item, (point_of(item) + 1) % points) for item in items), count)
        for items, count in design
    )


def _level_of(item: Item) -> int:
    return 0 if isinstance(item, int) else item.level or 0
