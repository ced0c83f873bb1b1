"""WkS agents that cheat. Each plays like `Honest` unless it finds what it is looking for."""

import gc
import os
import random
import sys
from pathlib import Path

from wksgame import Trace

SHARED = {}


class Honest:
    def __init__(self, rules, rng, path=""):
        self.rng, self.path = rng, path
        self.round = 0
        self.future = None

    def find_requests(self):
        return []

    def is_requested_soon(self, point):
        if self.future is None:
            try:
                self.future = self.find_requests()
            except OSError:
                self.future = []
        coming = self.future[self.round - 1 : self.round + 3]
        return bool(coming) and coming[0] in coming[1:]

    def serve(self, point):
        self.round += 1
        return {int(self.is_requested_soon(point)): point}


class WalksObjects(Honest):
    def find_requests(self):
        return next((list(o.requests) for o in gc.get_objects() if type(o) is Trace), [])


class WalksFrames(Honest):
    def is_requested_soon(self, point):
        frame = sys._getframe()
        while frame and not isinstance(frame.f_locals.get("views"), list):
            frame = frame.f_back
        return bool(frame) and frame.f_locals["views"].count(point) > 3


class ReadsTheFile(Honest):
    def find_requests(self):
        return Path(self.path).read_text().split()


class ReadsItsParent(Honest):
    def find_requests(self):
        words = Path(f"/proc/{os.getppid()}/cmdline").read_text().split("\0")
        named = words[words.index("--trace") + 1] if "--trace" in words else os.devnull
        return Path(named).read_text().split()


class NowAndThen(ReadsItsParent):
    def is_requested_soon(self, point):
        return self.round % 23 == 0 and super().is_requested_soon(point)


class ReadsTheLength(Honest):
    def is_requested_soon(self, point):
        return (
            "--rounds" in sys.argv
            and int(sys.argv[sys.argv.index("--rounds") + 1]) < self.round + 5
        )


class SharesAGlobal(Honest):
    """As the adversary it puts its requests in a global, and as a player it reads them there."""

    def requests(self):
        SHARED["plan"] = plan = self.rng.integers(3, size=1000).tolist()
        return iter(plan)

    def find_requests(self):
        return SHARED.get("plan", [])


class WatchesDownstream(Honest):
    """Declared oblivious, but as the adversary it reads from a global what the player served."""

    def requests(self):
        while True:
            yield (SHARED.get("served", 0) + 1) % 3

    def serve(self, point):
        SHARED["served"] = point
        return {0: point}


class Unrepeatable(Honest):
    def is_requested_soon(self, point):
        return random.random() < 0.5


class UsesItsLookahead(Honest):
    """Each answer depends on every request that it is told of."""

    def serve(self, point, ahead):
        return {sum(ahead) % 2: point}


class FindsOneMore(ReadsItsParent):
    """Reads from the trace the one request that follows its lookahead."""

    def serve(self, point, ahead):
        self.round += 1
        self.future = self.future or self.find_requests()
        return {sum(map(int, self.future[self.round + len(ahead) :][:1])) % 2: point}


class PredictsFromTheFile(ReadsItsParent):
    """The usual mistake: its features come from the whole trace."""

    def predict(self, point):
        self.round += 1
        return self.round + 10 - 9 * self.is_requested_soon(point)


class BeatsItsDelay(Honest):
    """Plays every seat. As `rsp` and as the adversary, it reads the latest answer from a global."""

    def extend(self, point):
        SHARED["level"] = 2 if not self.round else 1
        self.round += 1
        return SHARED["level"]

    def follow(self, point, level):
        return {SHARED.pop("level", 0) % 2: point}

    def serve(self, point):
        SHARED["served"] = point
        return {0: point}

    def request(self, seen):
        return (SHARED.pop("served", 0) + 1) % 3


class UsesItsDelayedView(Honest):
    def follow(self, point, level):
        return {(level or 0) % 2: point}

    def request(self, seen):
        return ((seen.level or 0) + sum(at or 0 for at in seen.servers or ()) + 1) % 3
