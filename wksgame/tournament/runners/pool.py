"""Worker processes on this machine, each of which can be killed without harm to the others."""

import contextlib
import math
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from typing import Protocol

import attrs
import trio

from ...errors import BadInput
from ...game.messages import Fault
from ...game.score import Score
from ...hosts.host import runs_as_task
from ...match.config import MatchConfig
from ...match.result import Result, scored_fields
from ...model.rules import rules_of
from ...processes.ipc import pickle_line
from ...processes.launch import Launch
from ...processes.pipes import Pipes, open_pipes
from ...processes.timeouts import wait_with_timeout
from ..jobs import Job, JobReply, JobResult, MatchJob, PlayedMatch, Refused
from .worker import decode_message

_MAX_REPLY_BYTES = 1 << 28
_GRACE_SECONDS = 1.5  # How long a worker may be silent beyond an agent's time limit for a move.


class Runner(Protocol):
    """Plays jobs, here or on a cluster."""

    job_slots: trio.CapacityLimiter  # For `start_when_free`.

    async def play(self, job: Job) -> JobResult:
        """Play the job as soon as a worker is free."""


async def start_when_free(
    runner: Runner, nursery: trio.Nursery, task: Callable[[], Awaitable[None]]
) -> None:
    """Start a task once the runner has room for its jobs, so that few are in memory at once."""

    async def run_in_slot(task_status: trio.TaskStatus[None]) -> None:
        async with runner.job_slots:
            task_status.started()
            await task()

    await nursery.start(run_in_slot)


@attrs.define
class _Worker:
    pipes: Pipes
    lifetime: trio.CancelScope  # Cancelling this kills the worker.
    is_playing: bool = False  # Whether agents were running at its last heartbeat.

    async def play(self, job: Job, import_folders: Sequence[str]) -> JobResult | None:
        """Returns None if the worker died or hung, after which it can't be used again."""
        time = job.config.hosting.time
        longest_silence = min(time.longest_move, time.bank or math.inf) + _GRACE_SECONDS
        if job.config.hosting.isolation in ("process", "sandbox"):
            longest_silence += 60  # No agent runs in the worker, so it can be slow but not hang.
        self.is_playing = False
        line = pickle_line(job, track_reads=runs_user_code(job.config), import_first=import_folders)
        with contextlib.suppress(trio.TooSlowError):
            await self.pipes.send(line)
            while received := await wait_with_timeout(
                longest_silence if self.is_playing else math.inf, self.pipes.receive
            ):
                if isinstance(message := decode_message(received), JobResult):
                    return message
                self.is_playing = message.playing
        return None


class Pool:
    def __init__(
        self, nursery: trio.Nursery, size: int, launch: Launch, import_folders: Sequence[str]
    ) -> None:
        self.job_slots = trio.CapacityLimiter(size + 1)  # One spare, so that a job is always ready.
        self._nursery, self._launch, self._import_folders = nursery, launch, import_folders
        self._worker_limit = trio.Semaphore(size)
        self._idle: list[_Worker] = []

    async def _run_worker(self, task_status: trio.TaskStatus[_Worker]) -> None:
        with trio.CancelScope() as lifetime:
            async with open_pipes(self._launch, _MAX_REPLY_BYTES) as pipes:
                task_status.started(_Worker(pipes, lifetime))
                await trio.sleep_forever()

    async def _play_once(self, job: Job) -> tuple[JobResult | None, _Worker]:
        # State that user code leaves in the worker's modules must not reach another match.
        is_reusable = not runs_user_code(job.config)
        if self._idle and is_reusable:
            worker = self._idle.pop()
        else:
            worker = await self._nursery.start(self._run_worker)
        if (result := await worker.play(job, self._import_folders)) and is_reusable:
            self._idle.append(worker)
        else:
            worker.lifetime.cancel()
        return result, worker

    async def play(self, job: Job) -> JobResult:
        async with self._worker_limit:
            result = await self._play_assigning_blame(job)
            if not _is_crash(result.reply):
                return result
            # A batch system that ends a job may signal an agent before the harness, which looks
            # like the agent's crash. So a crash counts only if the agent crashes a second time.
            reply, accesses = await self._play_assigning_blame(job)
            return JobResult(reply, [*result.accesses, *accesses])

    async def _play_assigning_blame(self, job: Job) -> JobResult:
        result, worker = await self._play_once(job)
        if result is None:
            # Retry with each agent in its own process. The match plays the same, and a crash or a
            # hang can then be charged to the right seat and round.
            result, worker = await self._play_once(_with_process_isolation(job))
        if result is None and isinstance(job, MatchJob) and worker.is_playing:
            return JobResult(PlayedMatch(_crash_forfeit(job, worker.pipes.log)))
        reason = f"two workers died, perhaps from lack of memory: {worker.pipes.log[-200:]!r}"
        return result or JobResult(Refused(reason))


def _is_crash(reply: JobReply) -> bool:
    if isinstance(reply, Refused):
        return False
    fault = reply.result.fault if isinstance(reply, PlayedMatch) else reply.fault
    return fault is not None and fault.kind == "crash"


def runs_user_code(config: MatchConfig) -> bool:
    """Whether an agent that isn't shipped with wksgame would run inside the worker's process."""
    return any(
        runs_as_task(spec, config.hosting) and not spec.is_shipped
        for spec in config.agents.values()
    )


def _with_process_isolation(job: Job) -> Job:
    if job.config.hosting.isolation == "sandbox":
        return job
    hosting = attrs.evolve(job.config.hosting, isolation="process")
    return attrs.evolve(job, config=attrs.evolve(job.config, hosting=hosting))


def _crash_forfeit(job: Job, log: str) -> Result:
    """The result of a match that killed two workers: the last seat with user code forfeits."""
    config = job.config
    user_seats = [role for role, spec in config.agents.items() if not spec.is_shipped]
    if not user_seats:
        raise BadInput(f"two workers died playing {config.command()}: {log[-300:]!r}")
    rules = rules_of(config.weights, config.points)
    message = f"two workers died playing this match\n{log[-1000:]}"
    return Result(
        **scored_fields(config.game, rules, Score(rules)),
        agents=config.labels,
        seed=config.seed,
        adaptive=False,
        views=config.views,
        fault=Fault(user_seats[-1], "crash", 1, message),
    )


@contextlib.asynccontextmanager
async def open_pool(
    size: int, hash_seed: str, import_folders: Sequence[str] = ()
) -> AsyncIterator[Pool]:
    """The workers, and the agents that they start, hash strings with `hash_seed`. They look for
    modules in `import_folders` before this process's own import path."""
    worker = Launch(
        module="wksgame.tournament.runners.worker", variables={"PYTHONHASHSEED": hash_seed}
    )
    async with trio.open_nursery() as nursery:
        yield Pool(nursery, size, worker, import_folders)
        nursery.cancel_scope.cancel()
