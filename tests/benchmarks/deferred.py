"""`deferred` against an oblivious adversary: `python -m tests.benchmarks.deferred`.

`attack` bounds the agent only against an adversary that sees its draws. This follows the exact
distribution of its labels under every request, up to a renaming of the points. A real server moves
at most once for each change of its label to a point. So the largest expected cost of those changes
/ pattern cost, over all cycles of rounds, bounds the agent's ratio on any number of points.
"""

import copy
import functools
import math
from collections import Counter
from fractions import Fraction

import numpy as np

from wksgame import Rules
from wksgame.solvers.effort import Effort
from wksgame.solvers.games.arena import Arena
from wksgame.solvers.games.cycles import worst_cycle
from wksgame_agents.rsp.deferred import UNDRAWN, Deferred


class ScriptedDice:
    def __init__(self, results):
        self.results, self.counts = results, []

    def below(self, count):
        self.counts.append(count)
        return (*self.results, *[0] * len(self.counts))[len(self.counts) - 1]


def outcomes(agent, labels, point, level):
    """Each copy of the agent that a round can lead to from these labels, with its probability."""
    scripts = [()]
    for script in scripts:
        after = copy.copy(agent)
        dice = ScriptedDice(script)
        after._labels, after._random_below = copy.copy(agent._labels), dice.below
        after._virtual, after._real = list(labels), [None] * len(labels)
        # With no real server placed, this is the one move that the agent would make on a miss.
        [(server, target)] = after.follow(point, level).items()
        assert after._virtual[server] == target == point
        counts = dice.counts
        for draw in range(len(script), len(counts)):
            start = script + (0,) * (draw - len(script))
            scripts += [(*start, result) for result in range(1, counts[draw])]
        yield after, Fraction(1, math.prod(counts))


def node_of(agent, chances):
    """The pattern and the distribution of labels, with the points numbered in order of arrival."""
    slots = {point: slot for slot, point in enumerate(agent._labels._points)} | {UNDRAWN: UNDRAWN}
    renamed = {tuple(map(slots.get, labels)): chance for labels, chance in chances.items()}
    assert not any(None in labels for labels in renamed)
    return agent._labels._shape.help_sets, frozenset(renamed.items())


@functools.cache
def edges(k):
    """(source, target, level, each server's expected changes of label) for every round."""
    first = Deferred(Rules([1] * k, 1), np.random.default_rng(0))
    nodes, numbers, found = [(first, {tuple(first._virtual): 1})], {}, []
    for source, (agent, chances) in enumerate(nodes):
        known = agent._labels._points
        # All points that the pattern has no record of are alike, so one stands for the rest.
        for point in (*known, max(known, default=0) + 1):
            for level in filter(functools.partial(agent._labels.allows, point), range(k + 1)):
                new_chances, changes = Counter(), [0] * k
                for labels, chance in chances.items():
                    for after, share in outcomes(agent, labels, point, level):
                        new_chances[tuple(after._virtual)] += chance * share
                        for server, label in enumerate(after._virtual):
                            if label not in (labels[server], UNDRAWN):
                                changes[server] += chance * share
                target = numbers.setdefault(node_of(after, new_chances), len(nodes))
                if target == len(nodes):
                    nodes.append((after, new_chances))
                found.append((source, target, level, changes))
    return found


def oblivious_bound(weights):
    source, target, levels, changes = zip(*edges(len(weights)), strict=True)
    scale = math.lcm(*{change.denominator for each in changes for change in each})
    cost = np.array([[int(change * scale) for change in each] for each in changes]) @ weights
    paid = np.cumsum([0, *weights])[list(levels)]
    arena = Arena(source[-1] + 1, np.array(source), np.array(target), cost, paid)
    return worst_cycle(arena, Effort())[0] / scale


def main():
    for weights in ([1, 10], [1, 100], [1, 1000], [1, 10, 100], [1, 100, 10000]):
        bound = oblivious_bound(weights)
        print(f"{weights}: at most {bound} = {float(bound):.4f}")


if __name__ == "__main__":
    main()
