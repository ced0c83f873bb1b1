"""Loops made of blocks, each "these requests in turn, m times", and small changes to such loops."""

import itertools
import random
from collections.abc import Iterator, Sequence

from ...model.labels import FeasibleLabels, pattern_state
from ...model.rules import Request
from ..target import Target
from ..witness import Block, Item, Witness, as_request, each_point_once, point_of, with_point

LONGEST_HOLD = 30_000  # Turns. With it, no loop outgrows the memory, whatever the weights.

_MOST_BLOCKS = 60


def weight_ratios(weights: Sequence[int]) -> list[int]:
    """The ratios of unequal weights, rounded up. Agents tend to wait for about that many misses."""
    pairs = itertools.combinations(sorted(set(weights)), 2)
    return sorted({min(-(-heavy // light), LONGEST_HOLD) for light, heavy in pairs}) or [2]


def witness_of(target: Target, loop: Sequence[Item]) -> Witness:
    """The loop, made legal, after a short prefix that makes its points first come in order."""
    level = target.first_level
    if level is not None:
        loop = _feasible_for_ever(list(map(as_request, loop)), level)
    witness = Witness([] if level is None else each_point_once(1, level), loop)
    if witness.is_in_order:
        return witness
    return Witness(each_point_once(max(map(point_of, loop)) + 1, level), loop)


def _feasible_for_ever(loop: list[Request], k: int) -> list[Request]:
    """Raise levels from 0 to 1 until every lap is feasible, whatever the prefix was."""
    labels, seen = FeasibleLabels(k), set()
    labels.push(0, k)  # The loop will start at a level above 0, so this point doesn't matter.
    at = next((at for at, request in enumerate(loop) if request.level), 0)
    loop = [Request(point, level or 0) for point, level in (*loop[at:], *loop[:at])]
    loop[0] = Request(loop[0].point, loop[0].level or 1)
    while pattern_state(labels) not in seen:
        seen.add(pattern_state(labels))
        for at, (point, level) in enumerate(loop):
            if not labels.allows(point, level or 0):
                loop[at] = Request(point, level := 1)
            labels.push(point, level or 0)
    return loop


class BlockLoops:
    """Makes and varies lists of blocks for one target, on up to 2k + 4 of its points."""

    def __init__(self, target: Target, rng: random.Random) -> None:
        self._rng, self._k, self._has_levels = rng, target.rules.k, target.game == "rsp"
        self._points = min(target.rules.points, 2 * self._k + 4)
        self._ratios = weight_ratios(target.weights)

    def at_random(self) -> list[Block]:
        return [self._random_block() for _ in range(self._rng.randint(1, 4))]

    def _random_item(self) -> Item:
        rng = self._rng
        point = rng.randrange(rng.choice([self._points, min(self._points, self._k + 1)]))
        if not self._has_levels:
            return point
        return Request(point, rng.choice([0, 0, 0, 1, rng.randint(0, self._k)]))

    def _random_block(self) -> Block:
        rng = self._rng
        items = tuple(self._random_item() for _ in range(rng.randint(1, self._k + 1)))
        return items, rng.choice([1, 1, 2, rng.randint(1, 2 * rng.choice(self._ratios) + 2)])

    def varied(self, original: Sequence[Block]) -> list[Block]:
        """The blocks after a random change, or now and then after several."""
        rng, blocks = self._rng, list(original)
        at = rng.randrange(len(blocks))
        items, count = blocks[at]
        place, step = rng.randrange(len(items)), rng.choice([-1, 1])
        stretch = rng.choice([0.5, 0.75, 0.9, 1.1, 1.33, 2])
        match rng.randrange(12):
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
            case 10:
                blocks = _with_points_rotated(blocks)
            case _:
                del blocks[at]
        if rng.random() < 0.9:  # Few agents mind a request that comes twice in a row.
            blocks = [(tuple(item for item, _ in itertools.groupby(each)), m) for each, m in blocks]
        blocks = [(each, m) for each, m in blocks if each and m > 0][
            : max(_MOST_BLOCKS, len(original))
        ]
        return self.varied(blocks) if blocks and rng.random() < 0.25 else blocks or list(original)


def simpler(blocks: list[Block]) -> Iterator[list[Block]]:
    """The blocks with one of them left out, or repeated less often, or short of a request."""
    for factor in (0.5, 0.8):
        if any(count > 4 for _, count in blocks):
            yield [(items, int(count * factor) if count > 4 else count) for items, count in blocks]
    for at, (items, count) in enumerate(blocks):
        fewer = [(items, m) for m in dict.fromkeys([count // 2, count - 1 - count // 20]) if m]
        fewer += [(items[:i] + items[i + 1 :], count) for i in range(len(items)) if items[1:]]
        if blocks[1:]:
            yield blocks[:at] + blocks[at + 1 :]
        yield from ([*blocks[:at], block, *blocks[at + 1 :]] for block in fewer)


def _with_points_rotated(blocks: list[Block]) -> list[Block]:
    """Each point takes the place of the next, since it can matter where the agents start."""
    points = max(point_of(item) for items, _ in blocks for item in items) + 1
    return [
        (tuple(with_point(item, (point_of(item) + 1) % points) for item in items), count)
        for items, count in blocks
    ]
