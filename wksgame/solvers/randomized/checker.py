"""Checks bounds on the best ratio of any randomized agent against an oblivious adversary.

It needs only Python: `python checker.py CERTIFICATE`.

A round costs the agent `cost`, and costs `paid` to the benchmark: the offline optimum, or in rsp
the adversary's levels. The weights are scaled to the smallest whole numbers. A *placement* gives
each server a point, and a *table* has a number for each placement, in lexicographic order.

The requests alone determine a table. In wks and spc it is the cheapest schedule so far that ends in
each placement, less the minimum. In rsp it has 1 where the levels so far let the servers end. A
request is *idle* if it pays nothing and keeps the table. Each side lists a graph, whose nodes have
tables and whose edges are the other requests. An edge may renumber the points, as all are alike.

An agent's *state* is a placement. In spc it is a table with 1 where the agent's levels let the
servers end.

**The upper bound** is an agent. Each node has a distribution over states, all of which serve the
node's idle requests. Every other request has an edge, whose *plan* moves that distribution to the
next node's. The first node has the table before any request. With a potential h, on every edge

    the plan's expected cost + h(next node) - h(node) <= upper * paid.

Summed along any input, this bounds the expected cost by upper * benchmark + a constant. A server
may be "in the air" (at -1): it has paid to leave its point, and lands later for nothing. A real
agent copies that at no more cost, by moving a server only when it must serve a request. In spc, the
agent may forget placements: its real table then only holds more.

**The lower bound** is a random input, by Yao's principle. It takes each node's edges in proportion
to their *odds*, and after each repeats the idle requests until an agent that doesn't yet serve them
all would have done better to move at once. An agent gains nothing by moving before it must, so its
replies are those in `replies`. With a potential h, for every node and state

    the expectation over edges of (the least cost + h(next node, next state) of any reply)
        - h(node, state) >= lower * the expectation of paid.

Summed, this makes any agent's expected cost at least lower * paid - a constant. The total paid is
at least the benchmark less a constant, from any first table. It grows without bound, because an
edge that pays nothing raises a table's sum (in rsp, lowers it), so no cycle is free.
"""

import json
import math
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import product
from typing import NamedTuple

Row = tuple[int, ...]


class Refuted(Exception):
    """The certificate does not prove what it says."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Refuted(reason)


class Edge(NamedTuple):
    request: Row  # The point and the level.
    to: int
    names: Row  # Each point's number at the next node.
    odds: int  # The adversary's edges have this,
    plan: list[Row]  # and the agent's have this: (index of a state, index of a next state, mass).


class Node(NamedTuple):
    table: Row
    states: list[Row]
    edges: list[Edge]
    numbers: Row  # For each state, the agent's mass or the adversary's potential, times the unit.
    potential: Fraction  # The agent's.


class ObliviousGame:
    """The rules of one game on `n` points, computed directly from their definitions."""

    def __init__(self, name: str, weights: list[int], n: int) -> None:
        self.name, self.weights, self.n, self.k = name, weights, n, len(weights)
        self.placements = list(product(range(n), repeat=self.k))
        self.cell = {placement: at for at, placement in enumerate(self.placements)}
        # Many nodes share a table or a state, so these are cached.
        self.requests, self.replies = cache(self._requests), cache(self._replies)
        self.renamed, self.released = cache(self._renamed), cache(self._released)

    def _requests(self, table: Row) -> tuple[dict[Row, tuple[int, Row]], Row]:
        """The (paid, next table) of each request that isn't idle, and the idle requests' points."""
        steps: dict[Row, tuple[int, Row]] = {}
        idle = []
        for point, level in product(range(self.n), range(self.k + 1 if self.name == "rsp" else 1)):
            if self.name == "rsp":
                paid, after = sum(self.weights[:level]), self.released(table, level, (point,))
            else:
                work = [self._work(table, point, placement) for placement in self.placements]
                paid = min(work)
                after = tuple(cost - paid for cost in work)
            if (paid, after) == (0, table):
                idle.append(point)
            elif any(after) or self.name != "rsp":  # In rsp, an infeasible level is no request.
                steps[point, level] = paid, after
        return steps, tuple(idle)

    def _work(self, table: Row, point: int, end: Row) -> int:
        """Some server visits the requested point, and then goes to its own point in `end`."""
        return min(
            table[self.cell[(*end[:server], point, *end[server + 1 :])]] + weight * (at != point)
            for server, (weight, at) in enumerate(zip(self.weights, end, strict=True))
        )

    def _released(self, table: Row, level: int, points: Row) -> Row:
        """The `level` lightest servers may go anywhere, and servers must be on all the points."""
        heavier = {p[level:] for p, ok in zip(self.placements, table, strict=True) if ok}
        return tuple(int(p[level:] in heavier and {*points} <= {*p}) for p in self.placements)

    def _renamed(self, table: Row, names: Row) -> Row:
        old = [names.index(name) for name in range(self.n)]
        return tuple(table[self.cell[placement]] for placement in product(old, repeat=self.k))

    def renamed_state(self, state: Row, names: Row) -> Row:
        if self.name == "spc":
            return self.renamed(state, names)
        return tuple(at if at < 0 else names[at] for at in state)

    def is_state(self, state: Row) -> bool:
        if self.name == "spc":
            return len(state) == len(self.placements) and {1} <= {*state} <= {0, 1}
        return len(state) == self.k and all(-1 <= at < self.n for at in state)

    def serves(self, state: Row, points: Row) -> bool:
        if self.name == "spc":
            return self.released(state, 0, points) == state
        return {*points} <= {*state}

    def cost(self, old: Row, new: Row) -> int:
        """In spc, that of the least level that allows every placement of `new`."""
        if self.name != "spc":
            return sum(
                w for w, a, b in zip(self.weights, old, new, strict=True) if a not in (b, -1)
            )
        reach = (self.released(old, level, ()) for level in range(self.k + 1))
        level = next(at for at, table in enumerate(reach) if all(map(int.__ge__, table, new)))
        return sum(self.weights[:level])

    def _replies(self, state: Row, points: Row) -> list[tuple[int, Row]]:
        """The (cost, next state) of each way to serve the points without moving early."""
        if self.serves(state, points):
            return [(0, state)]
        if self.name == "spc":
            found = [self.released(state, level, points) for level in range(self.k + 1)]
        else:  # Each server stays or goes to one of the points, and none joins another.
            found = [p for p in product(*({at, *points} for at in state)) if len({*p}) == self.k]
        legal = (new for new in found if self.is_state(new) and self.serves(new, points))
        return [(self.cost(state, new), new) for new in legal]

    def follow(self, node: Node, edge: Edge, nodes: list[Node]) -> tuple[int, Node]:
        """What the edge's request pays, and the next node, whose table is checked here."""
        steps, _ = self.requests(node.table)
        require(edge.request in steps, "an edge has a request that is idle or not allowed")
        require(sorted(edge.names) == [*range(self.n)], "an edge has no renumbering of the points")
        require(0 <= edge.to < len(nodes), "an edge leads to a node that is missing")
        paid, after = steps[edge.request]
        require(self.renamed(after, edge.names) == nodes[edge.to].table, "a node's table is wrong")
        return paid, nodes[edge.to]


def check_upper(game: ObliviousGame, nodes: list[Node], unit: int, upper: Fraction) -> None:
    start = (int(game.name == "rsp"),) * len(game.placements)
    require(nodes and nodes[0].table == start, "the agent's first node is not the start")
    for number, node in enumerate(nodes):
        where = f"at the agent's node {number}"
        steps, idle = game.requests(node.table)
        require(min(node.numbers) >= 0 and sum(node.numbers) == unit, f"no distribution {where}")
        require(all(game.serves(s, idle) for s in node.states), f"a request is unserved {where}")
        require({edge.request for edge in node.edges} == {*steps}, f"an edge is missing {where}")
        for edge in node.edges:
            paid, after = game.follow(node, edge, nodes)
            given, taken, cost = [0] * len(node.states), [0] * len(after.states), 0
            for old, new, mass in edge.plan:
                require(min(old, new, mass) >= 0, f"a plan has a negative number {where}")
                given[old] += mass
                taken[new] += mass
                state = game.renamed_state(node.states[old], edge.names)
                cost += mass * game.cost(state, after.states[new])
            adds_up = (tuple(given), tuple(taken)) == (node.numbers, after.numbers)
            require(adds_up, f"a plan doesn't add up {where}")
            rise = after.potential - node.potential
            require(Fraction(cost, unit) + rise <= upper * paid, f"the upper bound fails {where}")


def check_lower(game: ObliviousGame, nodes: list[Node], unit: int, lower: Fraction) -> None:
    require(nodes, "the adversary has no node")
    potentials = [dict(zip(node.states, node.numbers, strict=True)) for node in nodes]
    for number, node in enumerate(nodes):
        where = f"at the adversary's node {number}"
        require(node.edges and all(edge.odds > 0 for edge in node.edges), f"no odds {where}")
        if game.name != "spc":
            is_placement = all(len({*state} - {-1}) == game.k for state in node.states)
            require(is_placement, f"a state doesn't give each server its own point {where}")
        surplus, expected_paid = dict.fromkeys(node.states, 0), 0
        for edge in node.edges:
            paid, after = game.follow(node, edge, nodes)
            rise = (sum(after.table) - sum(node.table)) * (-1 if game.name == "rsp" else 1)
            require(paid > 0 or (paid == 0 and rise > 0), f"an edge may be free for ever {where}")
            expected_paid += edge.odds * paid
            _, idle = game.requests(after.table)
            for state, potential in potentials[number].items():
                replies = game.replies(game.renamed_state(state, edge.names), idle)
                h = potentials[edge.to]
                require(all(new in h for _, new in replies), f"a reply is missing {where}")
                best = min(unit * cost + h[new] for cost, new in replies)
                surplus[state] += edge.odds * (best - potential)
        holds = min(surplus.values()) >= lower * unit * expected_paid
        require(holds, f"the lower bound fails {where}")


def whole(values: Iterable[int]) -> Row:
    row = tuple(values)
    require(all(type(value) is int for value in row), "a number is not whole")
    return row


def fraction(text: str) -> Fraction:
    require(re.fullmatch(r"-?[0-9]+([./][0-9]+)?", text), f"{text[:40]!r} is not a plain number")
    return Fraction(text)


def read_game(name: str, weight_texts: Sequence[str], n: int) -> ObliviousGame:
    weights = [fraction(text) for text in weight_texts]
    require(name in ("wks", "spc", "rsp") and min(weights) > 0, "there is no such game")
    require(weights == sorted(weights), "the weights are out of order")
    is_board = type(n) is int and len(weights) < n <= 64
    require(is_board, "the board must have more points than servers, and at most 64")
    require(n ** len(weights) <= 1 << 15, "the board is past the limit of 32,768 placements")
    denominator = math.lcm(*(weight.denominator for weight in weights))
    scale = Fraction(denominator, math.gcd(*(weight.numerator for weight in weights)))
    return ObliviousGame(name, [int(weight * scale) for weight in weights], n)


def read_nodes(game: ObliviousGame, lines: Iterator[str]) -> dict[str, list[Node]]:
    nodes: dict[str, list[Node]] = {"agent": [], "adversary": []}
    for fields in map(json.loads, lines):
        is_agent, edges = fields["side"] == "agent", []
        for edge in fields["edges"]:
            *request, to, odds = whole(
                [edge["point"], edge["level"], edge["to"], 0 if is_agent else edge["odds"]]
            )
            plan = list(map(whole, edge["plan"])) if is_agent else []
            edges.append(Edge(tuple(request), to, whole(edge["names"]), odds, plan))
        table, states = whole(fields["table"]), list(map(whole, fields["states"]))
        numbers = whole(fields["masses" if is_agent else "potentials"])
        values = {0, 1} if game.name == "rsp" else {*table}
        is_table = len(table) == len(game.placements) and min(table) >= 0 and {*table} <= values
        require(is_table and all(map(game.is_state, states)), "a table or a state is malformed")
        require(0 < len(states) == len(numbers), "a node must have a number for each of its states")
        potential = fraction(fields["potential"] if is_agent else "0")
        nodes[fields["side"]].append(Node(table, states, edges, numbers, potential))
    return nodes


def decimal(value: int) -> str:
    return f"{value // 10**5}.{value % 10**5:05}".rstrip("0").rstrip(".")


def check(lines: Iterable[str]) -> str:
    """Return the claim that the certificate proves, in words, or raise `Refuted`."""
    rest = (line for line in lines if line.strip())
    try:
        header = json.loads(next(rest))
        require(header["format"] == "wksgame-certificate", "this is not a wksgame certificate")
        require(header["version"] == 2, "this checker reads only certificates of version 2")
        game = read_game(header["game"], header["weights"], header["points"])
        lower, upper = fraction(header["lower"]), fraction(header["upper"])
        [unit] = whole([header["unit"]])
        require(unit > 0 and lower >= 0, "the unit or the lower bound is out of range")
        nodes = read_nodes(game, rest)
        check_upper(game, nodes["agent"], unit, upper)
        check_lower(game, nodes["adversary"], unit, lower)
    except KeyError as error:
        raise Refuted(f"this is not a whole certificate: a line has no field {error}") from None
    except (ValueError, IndexError, TypeError, ArithmeticError, StopIteration, RecursionError):
        raise Refuted("this is not a whole certificate: a line has the wrong form") from None
    bracket = f"from {decimal(math.floor(lower * 10**5))} to {decimal(math.ceil(upper * 10**5))}"
    board = f"the {game.name} game at weights {','.join(header['weights'])} on {game.n} points"
    return f"in {board}, the best randomized ratio is {lower if lower == upper else bracket}"


if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8-sig") as file:
        try:
            print(f"Proven: {check(file)}.")
        except Refuted as reason:
            sys.exit(f"Not proven: {reason}.")
