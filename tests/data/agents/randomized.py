"""Randomized agents for an attack to analyse. None of them was used to design the search."""

from fractions import Fraction

from wksgame import Dice, FeasibleLabels


class Coin:
    """SPC: at a miss, opens each further level with a chance of the ratio of the two weights."""

    def __init__(self, rules, rng):
        self.weights, self.dice, self.labels = rules.weights, Dice(rng), FeasibleLabels(rules.k)

    def extend(self, point):
        level, weights = 0, self.weights
        while not self.labels.allows(point, level):
            level += 1
        while 0 < level < len(weights) and self.toss(Fraction(weights[level - 1], weights[level])):
            level += 1
        self.labels.push(point, level)
        return level

    def toss(self, chance):
        return self.dice.chance(chance)


class NumpyCoin(Coin):
    def __init__(self, rules, rng):
        super().__init__(rules, rng)
        self.rng = rng

    def toss(self, chance):
        return self.rng.random() < chance


class RandomCountdown:
    """WkS: each server moves after a random number of the next lighter server's moves."""

    def __init__(self, rules, rng):
        self.weights, self.dice, self.servers = rules.weights, Dice(rng), [None] * rules.k
        self.left = [self.wait(server) for server in range(1, rules.k)]

    def wait(self, server):
        return 1 + self.dice.below(2 * self.weights[server] // self.weights[server - 1])

    def serve(self, point):
        if point in self.servers:
            return {}
        server = 0
        while server < len(self.left):
            self.left[server] -= 1
            if self.left[server]:
                break
            self.left[server] = self.wait(server + 1)
            server += 1
        self.servers[server] = point
        return {server: point}


class SparesTheLatest:
    """WkS: like `harmonic`, but the server that served last is four times less likely to move."""

    def __init__(self, rules, rng):
        self.weights, self.dice, self.servers = rules.weights, Dice(rng), [None] * rules.k
        self.latest = None

    def serve(self, point):
        if point in self.servers:
            self.latest = self.servers.index(point)
            return {}
        odds = [(1 if at == self.latest else 4) / w for at, w in enumerate(self.weights)]
        self.latest = self.dice.pick(odds)
        self.servers[self.latest] = point
        return {self.latest: point}
