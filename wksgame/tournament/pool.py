"""Worker processes on this machine, each of which can be killed without harm to the others."""

import contextlib
import math
import sys
from collections.abc import AsyncIterator
from typing import Protocol

import attrs
import trio

from ..errors import BadInput
from ..game.messages import Fault
from ..game.result import Result, scored_fields
from ..game.score import Score
from ..model.rules import rules_of
from ..processes.orders import order_line
from ..processes.pipes import Launch, Pipes, open_pipes
from .worker import AttackJob, Heartbeat, Job, Played, Refused, Reply, message_from

_WORKER = Launch([sys.executable, "-P", "-c", "from wksgame.tournament.worker import main; main()"])
_LONGEST_REPLY = 1 << 28
_GRACE_SECONDS = 1.5


class Runner(Protocol):
    """Plays up to `size` jobs at once, here or on a cluster."""

    size: int

    async def play(self, job: Job) -> Reply:
        """Play the job as soon as a worker is free."""


class _Worker:
    def __init__(self, pipes: Pipes, lifetime: trio.CancelScope) -> None:
        self._pipes, self._lifetime = pipes, lifetime

    async def play(self, job: Job) -> Reply | None:
        """The worker's reply, or None if it died or fell silent; then it is of no more use."""
        time = job.config.hosting.time
        longest_silence = min(time.longest_move, time.bank or math.inf) + _GRACE_SECONDS
        if job.config.hosting.isolation in ("process", "sandbox"):
            longest_silence += 60  # No agent's code runs in the worker; it can only be slow.
        with trio.CancelScope() as patience:
            await self._pipes.send(order_line(job))
            while line := await self._pipes.receive():
                message = message_from(line)
                if not isinstance(message, Heartbeat):
                    return message
                allowed = longest_silence if message.playing else math.inf
                patience.deadline = trio.current_time() + allowed
        self.dismiss()
        return None

    @property
    def log(self) -> str:
        return self._pipes.log

    def dismiss(self) -> None:
        self._lifetime.cancel()


class Pool:
    def __init__(self, nursery: trio.Nursery, size: int) -> None:
        self.size = size
        self._nursery = nursery
        self._seats = trio.Semaphore(size)
        self._idle: list[_Worker] = []

    async def _keep_worker(self, task_status: trio.TaskStatus[_Worker]) -> None:
        with trio.CancelScope() as lifetime:
            async with open_pipes(_WORKER, _LONGEST_REPLY) as pipes:
                task_status.started(_Worker(pipes, lifetime))
                await trio.sleep_forever()

    async def play(self, job: Job) -> Reply:
        async with self._seats:
            worker = (
                self._idle.pop() if self._idle else await self._nursery.start(self._keep_worker)
            )
            if (reply := await worker.play(job)) is None:
                # A match plays the same in processes, and there the fault, if there is one, is
                # pinned on its seat and round.
                worker = await self._nursery.start(self._keep_worker)
                if (reply := await worker.play(_in_processes(job))) is None:
                    if isinstance(job, AttackJob):
                        return Refused("two workers died in this attack")
                    return Played(_lost(job, worker.log))
            self._idle.append(worker)
            return reply


def _in_processes(job: Job) -> Job:
    if job.config.hosting.isolation == "sandbox":
        return job
    hosting = attrs.evolve(job.config.hosting, isolation="process")
    return attrs.evolve(job, config=attrs.evolve(job.config, hosting=hosting))


def _lost(job: Job, log: str) -> Result:
    """The forfeit of a match that ended two workers, charged to the last seat with outside code."""
    config = job.config
    outsiders = [role for role, spec in config.agents.items() if spec.cls or not spec.trusted]
    if not outsiders:
        raise BadInput(f"two workers died playing {config.command()}: {log[-300:]!r}")
    rules = rules_of(config.weights, config.points)
    return Result(
        **scored_fields(config.game, rules, Score(rules)),
        agents=config.labels,
        seed=config.seed,
        adaptive=False,
        fault=Fault(
            outsiders[-1], "crash", 1, f"two workers died playing this match\n{log[-1000:]}"
        ),
    )


@contextlib.asynccontextmanager
async def open_pool(size: int) -> AsyncIterator[Pool]:
    async with trio.open_nursery() as nursery:
        yield Pool(nursery, size)
        nursery.cancel_scope.cancel()
