"""Checks a certificate of a game's value. It needs only Python: `python checker.py CERTIFICATE`.

A *placement* gives each server a point. A *state* has two of these three, and tables list the
placements in lexicographic order:

    work      for each placement, the cheapest schedule so far that ends there, less the least one
    allowed   for each placement, 1 if it is a feasible labelling of the pattern's last intervals
    servers   the agent's placement

The certificate gives a ratio p/q, and a potential h for each state. With the weights scaled to the
smallest whole numbers, this checks that the start is listed, and that in every listed state

    h(state) = max over the adversary's moves, of the min over the agent's,
               of q * cost - p * paid + h(next state).

Sum that along any play. An agent that takes the min keeps q * cost - p * paid below a constant, and
an adversary that takes the max keeps it above one while the cost grows. So p/q is the value.

Three reductions stand between this game and the real one. An agent can ignore a request that it
already serves (in rsp, carrying its level over to the next), since dropping requests never raises
the benchmark. It gains nothing by moving a server before that server must serve. And starting with
every placement free and feasible changes each side's cost by a constant.
"""

import json
import math
import re
import sys
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cache
from itertools import product

Row = tuple[int, ...]
State = tuple[Row, Row, Row]  # Work, allowed and servers; the one that the game lacks is empty.


class NotProven(Exception):
    """The certificate does not prove what it says."""


def require(condition: object, objection: str) -> None:
    if not condition:
        raise NotProven(objection)


class GameRules:
    """The rules, straight from their definitions."""

    def __init__(self, name: str, weights: list[int], n: int) -> None:
        self.name, self.weights, self.n, self.k = name, weights, n, len(weights)
        self.placements = list(product(range(n), repeat=self.k))
        self.cell = {placement: at for at, placement in enumerate(self.placements)}
        self.start: State = (
            () if name == "rsp" else (0,) * len(self.placements),
            () if name == "wks" else (1,) * len(self.placements),
            () if name == "spc" else (n - 1,) * self.k,
        )
        # The same tables come up again and again.
        self.work_after, self.allowed_after = cache(self._work_after), cache(self._allowed_after)
        self.sums, self.reordered = cache(self._sums), cache(self._reordered)

    def moves(self, state: State) -> Iterator[tuple[int, list[tuple[int, State]]]]:
        """For each move of the adversary, what it pays, and the cost and state of each answer."""
        work, allowed, servers = state
        for point in range(self.n):
            if point in servers or (
                self.name == "spc" and self.allowed_after(allowed, point, 0) == allowed
            ):
                continue
            levels = [
                (sum(self.weights[:level]), after)
                for level in range(self.k + 1)
                if any(after := self.allowed_after(allowed, point, level))
            ]
            steps = [(w, moved(servers, server, point)) for server, w in enumerate(self.weights)]
            if self.name == "rsp":
                for paid, after in levels:
                    yield paid, [(cost, ((), after, placed)) for cost, placed in steps]
                continue
            paid, new_work = self.work_after(work, point)
            if self.name == "spc":
                yield paid, [(cost, (new_work, after, ())) for cost, after in levels]
            else:
                yield paid, [(cost, (new_work, (), placed)) for cost, placed in steps]

    def _work_after(self, work: Row, point: int) -> tuple[int, Row]:
        """To end in a placement, some server visits the point and then goes to its place there."""
        costs = [
            min(
                work[self.cell[moved(placement, server, point)]] + (weight if at != point else 0)
                for server, (weight, at) in enumerate(zip(self.weights, placement, strict=True))
            )
            for placement in self.placements
        ]
        least = min(costs)
        return least, tuple(cost - least for cost in costs)

    def _allowed_after(self, allowed: Row, point: int, level: int) -> Row:
        """The `level` lightest labels are chosen afresh, and some label must be the point."""
        heavier = {p[level:] for p, ok in zip(self.placements, allowed, strict=False) if ok}
        return tuple(int(point in p and p[level:] in heavier) for p in self.placements)

    def renamed(self, state: State) -> State:
        """The same state with its points in a standard order. Any renaming would be as sound."""
        work, allowed, servers = state
        keys = zip(self.sums(work), self.sums(allowed), strict=True)
        ranks = [([at == point for at in servers], key) for point, key in enumerate(keys)]
        order = tuple(sorted(range(self.n), key=ranks.__getitem__))
        placed = tuple(map(order.index, servers))
        return self.reordered(work, order), self.reordered(allowed, order), placed

    def _sums(self, table: Row) -> list[list[int]]:
        sums = [[0] * self.k for _ in range(self.n)]
        for placement, value in zip(self.placements, table, strict=False):
            for server, point in enumerate(placement):
                sums[point][server] += value
        return sums

    def _reordered(self, table: Row, order: Row) -> Row:
        return table and tuple(table[self.cell[old]] for old in product(order, repeat=self.k))


def moved(placement: Row, server: int, point: int) -> Row:
    return (*placement[:server], point, *placement[server + 1 :])


def read(lines: Iterator[str]) -> tuple[GameRules, Fraction, dict[State, int], str]:
    header = json.loads(next(lines))
    require(header["format"] == "wksgame-certificate", "this is not a wksgame certificate")
    require(header["version"] == 1, "its version is not 1, the one that this checker reads")
    name, n, numbers = header["game"], header["points"], [*header["weights"], header["ratio"]]
    require(all(re.fullmatch(r"[0-9]+([./][0-9]+)?", text) for text in numbers), "a bad number")
    *weights, ratio = map(Fraction, numbers)
    require(name in ("wks", "spc", "rsp") and min(weights) > 0, "there is no such game")
    require(weights == sorted(weights), "the weights are out of order")
    require(
        type(n) is int and len(weights) < n <= 64, "it needs more points than servers, up to 64"
    )
    require(n ** len(weights) <= 1 << 15, "it has more placements than the limit of 32,768")
    scale = Fraction(
        math.lcm(*(w.denominator for w in weights)), math.gcd(*(w.numerator for w in weights))
    )
    game = GameRules(name, [int(weight * scale) for weight in weights], n)

    potential: dict[State, int] = {}
    for fields in map(json.loads, lines):
        work, allowed, servers = (tuple(fields.get(p, ())) for p in ("work", "allowed", "servers"))
        state, values = (work, allowed, servers), (*work, *allowed, *servers, fields["potential"])
        require(all(type(value) is int for value in values), "a state holds more than integers")
        require(list(map(len, state)) == list(map(len, game.start)), "a state has the wrong size")
        require(state not in potential, "a state is listed twice")
        potential[state] = fields["potential"]
    claim = f"the {name} game at weights {','.join(header['weights'])} on {n} points"
    return game, ratio, potential, f"{claim} has the value {ratio}"


def check(lines: Iterable[str]) -> str:
    """What the certificate proves. Raises `NotProven` if it doesn't."""
    try:
        game, ratio, potential, claim = read(line for line in lines if line.strip())
    except json.JSONDecodeError as error:
        raise NotProven(f"this is not a certificate: {error.doc[:40]!r} is not JSON") from None
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        raise NotProven(f"this is not a whole certificate ({error!r:.80})") from None
    except (StopIteration, RecursionError):
        raise NotProven("this is not a wksgame certificate") from None

    def height(state: State) -> int:
        found = potential.get(game.renamed(state))
        if found is None:
            raise NotProven("a state that play can reach is missing")
        return found

    height(game.start)
    p, q = ratio.numerator, ratio.denominator
    for number, (state, own) in enumerate(potential.items(), 1):
        outcomes = [
            min((q * cost - p * paid + height(after) for cost, after in answers), default=math.inf)
            for paid, answers in game.moves(state)
        ]
        require(max(outcomes, default=None) == own, f"the equation fails in state {number}")
    return claim


if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8-sig") as file:
        try:
            print(f"Proven: {check(file)}.")
        except NotProven as objection:
            sys.exit(f"Not proven: {objection}.")
