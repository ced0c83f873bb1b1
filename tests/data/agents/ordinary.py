"""Agents that use the machine as programs do: with helpers, threads, memory and time."""

import ctypes
import multiprocessing
import os
import threading
import time
from pathlib import Path


class _Base:
    def __init__(self, rules, rng):
        pass

    def serve(self, point):
        return {0: point}


def burn(seconds):
    until = time.thread_time() + seconds
    while time.thread_time() < until:
        pass


def in_a_fork(work, *arguments):
    if not (child := os.fork()):
        work(*arguments)
        os._exit(0)
    return child


class Aborts(_Base):
    def serve(self, point):
        os.abort()


class Swarms(_Base):
    def serve(self, point):
        for _ in range(max(128, 4 * os.cpu_count())):
            threading.Thread(target=time.sleep, args=[60]).start()
        time.sleep(60)


def same(point):
    return point


class Pooled(_Base):
    def __init__(self, rules, rng, how="fork"):
        self.context = multiprocessing.get_context(how)

    def serve(self, point):
        if point:
            return {0: point}
        with self.context.Pool(1) as pool:
            return {0: pool.apply(same, [point])}


class SharesATable(_Base):
    """Sixty megabytes, which its four forks share, or else write to."""

    def __init__(self, rules, rng, writes=False):
        table = bytearray(b"x" * (60 << 20))

        def helper():
            if writes:
                table[::4096] = bytes(len(table) // 4096)
            time.sleep(60)

        for _ in range(4):
            in_a_fork(helper)
        time.sleep(5 if writes else 0.4)


class HidesMemory(_Base):
    """In a helper whose first thread has ended."""

    def __init__(self, rules, rng):
        def hoard():
            time.sleep(0.1)
            self.table = b"x" * (250 << 20)
            time.sleep(60)

        def helper():
            threading.Thread(target=hoard).start()
            ctypes.CDLL(None).pthread_exit(0)

        print(in_a_fork(helper))
        time.sleep(5)


class Ponders(_Base):
    """Answers at once, and has 0.3 s of work done before its next turn."""

    def __init__(self, rules, rng, how="thread", done=""):
        self.how, self.done = how, Path(done)

    def work(self):
        time.sleep(0.05)
        burn(0.3)
        self.done.touch()

    def serve(self, point):
        if self.how == "thread":
            threading.Thread(target=self.work).start()
        elif self.how == "child":
            in_a_fork(self.work)
        else:
            os.waitpid(in_a_fork(in_a_fork, self.work), 0)
        return {0: point}


class Works(_Base):
    """Says when it has begun its first move, which takes 0.1 s of CPU time and a short nap."""

    def __init__(self, rules, rng, begun=""):
        self.begun = Path(begun)

    def serve(self, point):
        self.begun.touch()
        burn(0.1)
        time.sleep(0.02)
        return {0: point}


class WorksAsync(Works):
    async def serve(self, point):
        import trio

        moves = super().serve(point)
        await trio.sleep(0.01)
        return moves


class Naps(_Base):
    def serve(self, point):
        time.sleep(0.004)
        return {0: point}
