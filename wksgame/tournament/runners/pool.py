"""Worker processes on this machine, each of which can be killed without harm to the others."""

import contextlib
import math
from collections.abc import AsyncIterator
from typing import NamedTuple, Protocol

import attrs
import trio

from ...errors import BadInput
from ...game.messages import Fault
from ...game.result import Result, scored_fields
from ...game.score import Score
from ...hosts.choosing import runs_as_task
from ...match.config import MatchConfig
from ...model.rules import rules_of
from ...processes.ipc import pickle_line
from ...processes.launch import Launch
from ...processes.pipes import Pipes, open_pipes
from ...processes.reads import COUNTLESS
from ...processes.timeouts import wait_with_timeout
from ..jobs import Heartbeat, InputsRead, Job, JobReply, MatchJob, PlayedMatch, Refused
from .worker import message_from

_WORKER = Launch(module="wksgame.tournament.runners.worker")
_LONGEST_REPLY = 1 << 28
_GRACE_SECONDS = 1.5


class JobResult(NamedTuple):
    reply: JobReply
    notes: list[str]


class Runner(Protocol):
    """Plays jobs, here or on a cluster. It has an opening for each that it can take on."""

    job_slots: trio.CapacityLimiter

    async def play(self, job: Job) -> JobResult:
        """Play the job as soon as a worker is free."""


class _Worker:
    def __init__(self, pipes: Pipes, lifetime: trio.CancelScope) -> None:
        self._pipes, self._lifetime = pipes, lifetime
        self.is_playing = False  # Whether agents were running when it last spoke.

    async def play(self, job: Job) -> JobResult | None:
        """None if the worker died or fell silent; then it is of no more use."""
        time = job.config.hosting.time
        longest_silence = min(time.longest_move, time.bank or math.inf) + _GRACE_SECONDS
        if job.config.hosting.isolation in ("process", "sandbox"):
            longest_silence += 60  # No agent's code runs in the worker; it can only be slow.
        notes, self.is_playing = [], False
        with contextlib.suppress(trio.TooSlowError):
            await self._pipes.send(pickle_line(job, watched=runs_outside_code(job.config)))
            while line := await wait_with_timeout(
                longest_silence if self.is_playing else math.inf, self._pipes.receive
            ):
                match message_from(line):
                    case Heartbeat(playing):
                        self.is_playing = playing
                    case InputsRead() as noted:
                        notes = noted.notes
                    case reply:
                        return JobResult(reply, notes)
        return None

    @property
    def log(self) -> str:
        return self._pipes.log

    def dismiss(self) -> None:
        self._lifetime.cancel()


class Pool:
    def __init__(self, nursery: trio.Nursery, size: int) -> None:
        self.job_slots = trio.CapacityLimiter(size + 1)
        self._nursery = nursery
        self._seats = trio.Semaphore(size)
        self._idle: list[_Worker] = []

    async def _keep_worker(self, task_status: trio.TaskStatus[_Worker]) -> None:
        with trio.CancelScope() as lifetime:
            async with open_pipes(_WORKER, _LONGEST_REPLY) as pipes:
                task_status.started(_Worker(pipes, lifetime))
                await trio.sleep_forever()

    async def _play_once(self, job: Job) -> tuple[JobResult | None, _Worker]:
        # What a task leaves in its modules and classes must reach no other match.
        is_reusable = not runs_outside_code(job.config)
        if self._idle and is_reusable:
            worker = self._idle.pop()
        else:
            worker = await self._nursery.start(self._keep_worker)
        if (done := await worker.play(job)) and is_reusable:
            self._idle.append(worker)
        else:
            worker.dismiss()
        return done, worker

    async def play(self, job: Job) -> JobResult:
        async with self._seats:
            done, worker = await self._play_once(job)
            if done is None:
                # A match plays the same in processes, and there the fault, if there is one, is
                # pinned on its seat and round.
                done, worker = await self._play_once(_in_processes(job))
        if done is None and isinstance(job, MatchJob) and worker.is_playing:
            return JobResult(PlayedMatch(_lost(job, worker.log)), [COUNTLESS])
        reason = f"two workers died, perhaps for want of memory: {worker.log[-200:]!r}"
        return done or JobResult(Refused(reason), [])


def runs_outside_code(config: MatchConfig) -> bool:
    """Whether a worker would itself run code that isn't shipped."""
    return any(
        runs_as_task(spec, config.hosting) and not spec.is_shipped
        for spec in config.agents.values()
    )


def _in_processes(job: Job) -> Job:
    if job.config.hosting.isolation == "sandbox":
        return job
    hosting = attrs.evolve(job.config.hosting, isolation="process")
    return attrs.evolve(job, config=attrs.evolve(job.config, hosting=hosting))


def _lost(job: Job, log: str) -> Result:
    """The forfeit of a match that ended two workers, charged to the last seat with outside code."""
    config = job.config
    outsiders = [role for role, spec in config.agents.items() if not spec.is_shipped]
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
