"""One measurement of wksgame, or of a baseline that needs nothing more than wksgame does."""

import itertools
import os
import subprocess
import sys
import tempfile
import time
import tomllib
from functools import partial
from importlib.resources import files
from pathlib import Path

import numpy as np
import trio

from wksgame import FeasibleLabels, Rules, load_agent, play, run_tournament

WKSGAME = [sys.executable, "-m", "wksgame"]
COMPOSED = {"adversary": "lower-bound", "spc": "budget", "rsp": "uniform", "weights": "1,10,100"}
ZIPF = {"adversary": "zipf,points=10000", "wks": "lru", "weights": "1x100"}
PREDICTED = ZIPF | {"wks": "follow-predictions", "predictor": "popularity"}
LOOKAHEAD = {"view": "wks,lookahead=100"}
PLANNED = ZIPF | LOOKAHEAD | {"wks": "planner"}
MINE = "class A:\n def __init__(s, rules, rng): pass\n def serve(s, point): return {0: point}"
ECHO = "import sys\nfor line in sys.stdin.buffer: sys.stdout.buffer.write(line); sys.stdout.flush()"


def per_second(count, work):
    started = time.perf_counter()
    work()
    return count / (time.perf_counter() - started)


def match(rounds, **options):
    """The whole call is timed, with the start of any process, and with every check and clock on."""

    def work():
        assert play(rounds=rounds, opt=False, **options).rounds == rounds

    return per_second(rounds, work)


def bare_channels(rounds=20_000):
    async def seat(inbox, outbox):
        async for message in inbox:
            await outbox.send(message)

    async def referee():
        async with trio.open_nursery() as nursery:
            ends = []
            for _ in range(2):
                (send, inbox), (outbox, receive) = (trio.open_memory_channel(1) for _ in range(2))
                nursery.start_soon(seat, inbox, outbox)
                ends.append((send, receive))
            for round, (send, receive) in itertools.product(range(rounds), ends):
                await send.send(round)
                await receive.receive()
            nursery.cancel_scope.cancel()

    return per_second(rounds, partial(trio.run, referee))


def bare_pipe(rounds=60_000):
    async def echo():
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        process = await trio.lowlevel.open_process([sys.executable, "-c", ECHO], **pipes)
        for _ in range(rounds):
            await process.stdin.send_all(b'{"type":"request","point":3}\n')
            await process.stdout.receive_some()
        await process.stdin.aclose()
        await process.wait()

    return per_second(rounds, partial(trio.run, echo))


def isolated(isolation):
    # A trace is played by the harness itself, so `lru` is the one agent in a process.
    keys = np.random.default_rng(1).zipf(1.2, 60_000).tolist()
    return match(len(keys), trace=keys, wks="lru", weights="1x100", isolation=isolation)


def short_matches(isolation, repeats=50):
    """A whole tournament in which a user's file plays matches of 100 rounds."""
    with tempfile.TemporaryDirectory() as folder:
        (agent := Path(folder, "mine.py")).write_text(MINE)
        scenario = {"weights": [1, 10], "rounds": 100, "repeats": repeats, "isolation": isolation}
        scenario |= {"adversaries": ["zipf", "random"], "wks": [str(agent)]}
        return per_second(2 * repeats, partial(run_tournament, scenario, Path(folder, "out")))


def pattern(adversary, points, count):
    cls, _ = load_agent(adversary, "adversary")
    requests = cls(Rules("1,2,4,8", points), np.random.default_rng(1)).requests()
    return list(itertools.islice(requests, count))


def labels(adversary="planted", points=10, before=0, rounds=1_000_000):
    feasible, requests = FeasibleLabels(4), pattern(adversary, points, before + rounds)

    def push(part):
        for point, level in part:
            feasible.push(point, level)

    push(requests[:before])
    return per_second(rounds, partial(push, requests[before:]))


def labels_by_enumeration(adversary, rounds=500):
    """The kindest enumeration: only the n^k labellings of the last intervals, once a request."""

    def work(requests):
        feasible = {()}
        for point, level in requests:
            kept = {labelling[level:] for labelling in feasible}
            every = itertools.product(range(10), repeat=4)
            feasible = {each for each in every if point in each and each[level:] in kept}

    return per_second(rounds, partial(work, pattern(adversary, 10, rounds)))


def tournament(jobs):
    """The matches of `starter`, without its attacks."""
    scenario = tomllib.loads(files("wksgame_scenarios").joinpath("starter.toml").read_text())
    scenario.pop("attack", None)
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        standings = run_tournament(scenario, folder, jobs=jobs)
        pairings = sum(len(t.contestants) * len(t.adversaries) for t in standings.tables)
        return pairings * standings.repeats / (time.perf_counter() - started)


def peak_megabytes(*arguments):
    process = subprocess.Popen([*WKSGAME, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_maxrss / 1024


def match_memory(rounds, seats=COMPOSED):
    options = [word for name, value in seats.items() for word in (f"--{name}", value)]
    return peak_megabytes("play", *options, "--rounds", rounds, "--no-opt")


def trace_memory(requests):
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "trace")).open("w") as file:
            for at in range(requests):
                file.write(f"{at * 7919 % 10_000}\n")
        return peak_megabytes("play", "--trace", path, "--wks", "lru", "--weights", 1, "--no-opt")


def milliseconds(*command):
    run = partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL)
    return 1000 / np.median([per_second(1, run) for _ in range(5)])


MEASUREMENTS = {
    "composed": partial(match, 500_000, **COMPOSED),
    "lru": partial(match, 1_000_000, **ZIPF),
    "follow_predictions": partial(match, 1_000_000, **PREDICTED),
    "lock_step": partial(match, 20_000, adversary="uncovered", wks="lru", weights="1,10,100"),
    "bare_channels": bare_channels,
    "process": partial(isolated, "process"),
    "sandbox": partial(isolated, "sandbox"),
    "bare_pipe": bare_pipe,
    "short_process": partial(short_matches, "process"),
    "short_sandbox": partial(short_matches, "sandbox"),
    "labels": labels,
    "labels_million_points": partial(labels, points=10**6),
    "labels_after_million_rounds": partial(labels, before=10**6),
    "labels_lower_bound": partial(labels, "lower-bound"),
    "enumeration": partial(labels_by_enumeration, "planted"),
    "enumeration_lower_bound": partial(labels_by_enumeration, "lower-bound"),
    "tournament_1_job": partial(tournament, 1),
    "tournament_2_jobs": partial(tournament, 2),
    "memory_1m_rounds": partial(match_memory, 10**6),
    "memory_10m_rounds": partial(match_memory, 10**7),
    "memory_1m_predicted": partial(match_memory, 10**6, PREDICTED | LOOKAHEAD),
    "memory_5m_predicted": partial(match_memory, 5 * 10**6, PREDICTED | LOOKAHEAD),
    "memory_1m_planned": partial(match_memory, 10**6, PLANNED),
    "memory_5m_planned": partial(match_memory, 5 * 10**6, PLANNED),
    "trace_1m_requests": partial(trace_memory, 10**6),
    "trace_10m_requests": partial(trace_memory, 10**7),
    "imports": partial(milliseconds, sys.executable, "-c", "import trio, numpy"),
    "help": partial(milliseconds, *WKSGAME, "--help"),
    "short_play": partial(
        milliseconds, *WKSGAME, "play", *(f"--{n}={v}" for n, v in COMPOSED.items()), "--rounds=10"
    ),
} | {
    f"{wks}_{k}_servers": partial(
        match, 500_000, adversary=f"random,points={2 * k}", wks=wks, weights=f"1x{k}"
    )
    for wks in ("lru", "fifo", "marking")
    for k in (10, 1000)
}

print(MEASUREMENTS[sys.argv[1]]())
