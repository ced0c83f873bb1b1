"""Agents with something for an attack to find."""

import os


class Sticky:
    """Gives the heavy server every fourth miss."""

    def __init__(self, rules, rng):
        self.servers, self.misses = [None, None], 0

    def serve(self, point):
        if point in self.servers:
            return {}
        self.misses += 1
        server = self.choose()
        self.servers[server] = point
        return {server: point}

    def choose(self):
        return int(self.misses % 4 == 0)


class Summarised(Sticky):
    def state_summary(self):
        return self.servers, self.misses % 4


class Waits(Summarised):
    async def serve(self, point):
        return super().serve(point)


class WithFrozensets(Sticky):
    copies = 1

    def state_summary(self):
        return [[frozenset(enumerate(self.servers))] for _ in range(self.copies)], self.misses % 4


class WithManyFrozensets(WithFrozensets):
    copies = 80


class Forgets(Sticky):
    def state_summary(self):
        return self.servers


class ChangesLate(Summarised):
    def choose(self):
        return super().choose() if self.misses < 1000 else 0


class Misreports(Sticky):
    def state_summary(self):
        raise KeyError("oops")


class KeepsAGlobal(Summarised):
    """Copies of it count misses together, so they play unlike the real one."""

    state_summary = None

    def __init__(self, rules, rng):
        self.servers, KeepsAGlobal.count = [None, None], 0

    def serve(self, point):
        self.misses = KeepsAGlobal.count
        moves = super().serve(point)
        KeepsAGlobal.count, self.misses = self.misses, 0
        return moves


class Slips(Summarised):
    """Forgets to move after 2, 1, 2, 0."""

    last = ()

    def serve(self, point):
        self.last = (*self.last[-3:], point)
        if self.last == (2, 1, 2, 0):
            return self.slip()
        return super().serve(point)

    def slip(self):
        return {0: 1, 1: 1}

    def state_summary(self):
        return super().state_summary(), self.last


class Dies(Slips):
    def slip(self):
        os._exit(3)


class Hangs(Slips):
    def slip(self):
        while True:
            pass


class SlipsRarely(Summarised):
    """Only after 0 and 1 have taken turns fifteen times, which chance seldom brings."""

    run, last = 0, None

    def serve(self, point):
        self.run = self.run + 1 if point != 2 and point != self.last else 0
        self.last = point
        return {5: 5} if self.run == 15 else super().serve(point)

    def state_summary(self):
        return super().state_summary(), self.run, self.last


class CountsMisses:
    """Sends the heavy server to a point once that point has missed `needed` times."""

    def __init__(self, rules, rng, needed=17):
        self.servers, self.misses, self.needed = [None] * rules.k, {}, needed

    def serve(self, point):
        if point in self.servers:
            return {}
        self.misses[point] = self.misses.get(point, 0) + 1
        server = 0
        if self.misses[point] == self.needed:
            server, self.misses = len(self.servers) - 1, {}
        self.servers[server] = point
        return {server: point}

    def state_summary(self):
        return self.servers, sorted(self.misses.items())


class LooksAhead:
    """Of two servers, it spares the one whose point it has heard will come next."""

    def __init__(self, rules, rng):
        self.servers = [None, None]

    def serve(self, point, ahead):
        if point in self.servers:
            return {}
        soon = [each for each in ahead if each in self.servers]
        server = int(self.servers[0] is not None and (not soon or soon[0] == self.servers[0]))
        self.servers[server] = point
        return {server: point}
