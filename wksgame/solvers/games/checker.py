"""Checks a certificate of a game's value. It needs only Python: `python checker.py CERTIFICATE`.

The *value* is the least competitive ratio of any deterministic agent. A round costs the agent
`cost`, and costs `paid` to the benchmark: the offline optimum, or in rsp the adversary's levels.
A *placement* gives each server a point, and a table lists the placements in lexicographic order.
A *state* has two of these three parts:

    work      a table of the cheapest schedule so far that ends in each placement, less the minimum
    allowed   a table with 1 where the levels so far let the servers end after serving every request
    servers   the agent's placement

The certificate gives a ratio p/q, and a potential h for each state. With the weights scaled to the
smallest whole numbers, this checks that the start is listed, and that in every listed state

    h(state) = max over the adversary's moves, of the min over the agent's,
               of q * cost - p * paid + h(next state).

Sum this equation along any play. An agent that takes the min keeps the total q * cost - p * paid
below a constant. An adversary that takes the max keeps that total above a constant, while the cost
grows without bound. So p/q is the value.

This game simplifies the real one in three ways that keep the value. An agent ignores a request that
it already serves (in rsp, carrying the level over to the next request), since dropping requests
never raises the benchmark. An agent moves a server only to serve a request, since moving it earlier
gains nothing. And every placement starts free and feasible, which changes each cost by a constant.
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
State = tuple[Row, Row, Row]  # (work, allowed, servers). A part that the game lacks is empty.


class NotProven(Exception):
    """The certificate does not prove what it says."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise NotProven(reason)


class GameRules:
    """The moves of one game on `n` points, computed directly from their definitions."""

    def __init__(self, name: str, weights: list[int], n: int) -> None:
        self.name, self.weights, self.n, self.k = name, weights, n, len(weights)
        self.placements = list(product(range(n), repeat=self.k))
        self.cell = {placement: at for at, placement in enumerate(self.placements)}
        self.start: State = (
            () if name == "rsp" else (0,) * len(self.placements),
            () if name == "wks" else (1,) * len(self.placements),
            () if name == "spc" else (n - 1,) * self.k,
        )
        # Many states share a table, so the functions of a table are cached.
        self.work_after, self.allowed_after = cache(self._work_after), cache(self._allowed_after)
        self.sums, self.reordered = cache(self._sums), cache(self._reordered)

    def moves(self, state: State) -> Iterator[tuple[int, list[tuple[int, State]]]]:
        """For each adversary move, its `paid`, and the (cost, next state) of each agent reply."""
        work, allowed, servers = state
        for point in range(self.n):
            is_served = self.name == "spc" and self.allowed_after(allowed, point, 0) == allowed
            if is_served or point in servers:
                continue
            levels = [
                (sum(self.weights[:level]), after)
                for level in range(self.k + 1)
                if any(after := self.allowed_after(allowed, point, level))
            ]
            replies = [(w, moved(servers, server, point)) for server, w in enumerate(self.weights)]
            if self.name == "rsp":
                for paid, after in levels:
                    yield paid, [(cost, ((), after, placed)) for cost, placed in replies]
                continue
            paid, new_work = self.work_after(work, point)
            if self.name == "spc":
                yield paid, [(cost, (new_work, after, ())) for cost, after in levels]
            else:
                yield paid, [(cost, (new_work, (), placed)) for cost, placed in replies]

    def _work_after(self, work: Row, point: int) -> tuple[int, Row]:
        """The rise in the optimum, and the new work table. To end in a placement, some server
        visits the requested point and then goes to its own point in that placement."""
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
        """The `level` lightest servers may go anywhere, and some server must be on the point."""
        heavier = {p[level:] for p, ok in zip(self.placements, allowed, strict=False) if ok}
        return tuple(int(point in p and p[level:] in heavier) for p in self.placements)

    def renamed(self, state: State) -> State:
        """The state with its points renumbered in a standard order. Any renumbering is sound."""
        work, allowed, servers = state
        keys = zip(self.sums(work), self.sums(allowed), strict=True)
        ranks = [([at == point for at in servers], key) for point, key in enumerate(keys)]
        order = tuple(sorted(range(self.n), key=ranks.__getitem__))
        placed = tuple(map(order.index, servers))
        return self.reordered(work, order), self.reordered(allowed, order), placed

    def _sums(self, table: Row) -> list[list[int]]:
        """For each point and server, the table's sum over the placements with that server there."""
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
    """Parse a certificate into its game, ratio, potentials and the claim in words."""
    header = json.loads(next(lines))
    require(header["format"] == "wksgame-certificate", "this is not a wksgame certificate")
    require(header["version"] == 1, "this checker reads only certificates of version 1")
    name, n, numbers = header["game"], header["points"], [*header["weights"], header["ratio"]]
    well_formed = all(re.fullmatch(r"[0-9]+([./][0-9]+)?", text) for text in numbers)
    require(well_formed, "a weight or the ratio is not a plain number")
    *weights, ratio = map(Fraction, numbers)
    require(name in ("wks", "spc", "rsp") and min(weights) > 0, "there is no such game")
    require(weights == sorted(weights), "the weights are out of order")
    is_board = type(n) is int and len(weights) < n <= 64
    require(is_board, "the board must have more points than servers, and at most 64")
    require(n ** len(weights) <= 1 << 15, "the board is past the limit of 32,768 placements")
    denominator = math.lcm(*(weight.denominator for weight in weights))
    scale = Fraction(denominator, math.gcd(*(weight.numerator for weight in weights)))
    game = GameRules(name, [int(weight * scale) for weight in weights], n)

    potential: dict[State, int] = {}
    for fields in map(json.loads, lines):
        work, allowed, servers = (tuple(fields.get(p, ())) for p in ("work", "allowed", "servers"))
        state, values = (work, allowed, servers), (*work, *allowed, *servers, fields["potential"])
        require(all(type(value) is int for value in values), "a state has a non-integer value")
        require(list(map(len, state)) == list(map(len, game.start)), "a state has the wrong size")
        require(state not in potential, "a state is listed twice")
        potential[state] = fields["potential"]
    claim = f"the {name} game at weights {','.join(header['weights'])} on {n} points"
    return game, ratio, potential, f"{claim} has the value {ratio}"


def check(lines: Iterable[str]) -> str:
    """Return the claim that the certificate proves, in words, or raise `NotProven`."""
    try:
        game, ratio, potential, claim = read(line for line in lines if line.strip())
    except json.JSONDecodeError as error:
        raise NotProven(f"this is not a certificate: {error.doc[:40]!r} is not JSON") from None
    except UnicodeError:
        raise NotProven("this is not a certificate: it is not UTF-8 text") from None
    except KeyError as error:
        raise NotProven(f"this is not a whole certificate: a line has no field {error}") from None
    except (ValueError, TypeError, AttributeError, ArithmeticError):
        raise NotProven("this is not a whole certificate: a line has the wrong form") from None
    except (StopIteration, RecursionError):
        raise NotProven("this is not a wksgame certificate") from None

    def h(state: State) -> int:
        found = potential.get(game.renamed(state))
        if found is None:
            raise NotProven("a state that play can reach is missing")
        return found

    h(game.start)  # Raises if the start is not listed.
    p, q = ratio.numerator, ratio.denominator
    for number, (state, listed) in enumerate(potential.items(), 1):
        outcomes = [
            min((q * cost - p * paid + h(after) for cost, after in replies), default=math.inf)
            for paid, replies in game.moves(state)
        ]
        require(max(outcomes, default=None) == listed, f"the equation fails in state {number}")
    return claim


if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8-sig") as file:
        try:
            print(f"Proven: {check(file)}.")
        except NotProven as reason:
            sys.exit(f"Not proven: {reason}.")
