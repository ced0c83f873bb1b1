"""The worker process that plays a tournament's matches and attacks, one at a time."""

import contextlib
import functools
import hashlib
import json
from array import array
from collections.abc import AsyncIterator, Callable
from typing import TypeAlias, get_args

import attrs
import trio

from ...attacks.attacking import run_attack, run_rematch, target_of
from ...attacks.result import Attack
from ...errors import BadInput, unwrap_exception_groups
from ...game.messages import Observer
from ...game.session import Spectator
from ...game.views import Seats
from ...match.config import TraceFile
from ...match.playing import RequestLog, hosts_for, play_hosted, referee_config_of
from ...match.structuring import structure
from ...model.exact import from_json
from ...model.rules import Rules
from ...processes import reads
from ...processes.ipc import json_line, reserve_standard_streams, unpickle_line
from ...traces.trace import Trace
from ..jobs import AttackJob, Heartbeat, JobReply, JobResult, MatchJob, PlayedMatch, Refused

HEARTBEAT_SECONDS = 0.25
OUT_OF_MEMORY = "the machine ran out of memory; try a smaller --jobs"
_MESSAGE_TYPES = {kind.__name__: kind for kind in get_args(Heartbeat | JobReply)}

_Send: TypeAlias = Callable[[Heartbeat | JobResult], None]


def _encode_message(message: Heartbeat | JobResult) -> bytes:
    """One line of JSON, with the type and fields of the heartbeat or of the job's reply."""
    body, accesses = message if isinstance(message, JobResult) else (message, ())
    fields = attrs.asdict(body, recurse=False)
    if isinstance(body, Attack):
        fields = body.to_stored_dict()
    elif isinstance(body, PlayedMatch):
        fields["result"] = body.result.to_dict()
    return json_line({"type": type(body).__name__, "fields": fields, "accesses": accesses})


def decode_message(line: bytes) -> Heartbeat | JobResult:
    tagged = from_json(line)
    body = structure(tagged["fields"], _MESSAGE_TYPES[tagged["type"]])
    accesses = structure(tagged["accesses"], list[reads.FileAccess])
    return body if isinstance(body, Heartbeat) else JobResult(body, accesses)


@functools.lru_cache(maxsize=8)
def _read_trace(path: str, options: str, most: int | None) -> Trace:
    """Caching is safe: a worker lasts for one run, and that run stops if a trace changes."""
    return TraceFile(path, json.loads(options), most).read(quiet=True)


@contextlib.asynccontextmanager
async def _sending_heartbeats(send: _Send) -> AsyncIterator[None]:
    async def beat() -> None:
        # An agent that hangs in this process also blocks this loop, so the pool notices the hang.
        while True:
            await trio.sleep(HEARTBEAT_SECONDS)
            send(Heartbeat(playing=True))

    send(Heartbeat(playing=True))
    with unwrap_exception_groups():
        async with trio.open_nursery() as nursery:
            nursery.start_soon(beat)
            yield
            nursery.cancel_scope.cancel()


async def _attack(job: AttackJob, send: _Send) -> JobResult:
    was_playing = True

    def progress(stage: str, done: int, total: int | None) -> None:
        nonlocal was_playing
        playing = total is not None  # A stage with no total is a solver's, and runs no agent.
        if not (playing and was_playing):
            send(Heartbeat(playing))
        was_playing = playing

    target, original_target = target_of(job.config), target_of(job.original_config)
    async with _sending_heartbeats(send):
        if job.first:
            found = await run_rematch(
                target, job.effort, job.first, job.witnesses, progress, original_target
            )
        else:
            found = await run_attack(target, job.effort, job.config.seed, progress, original_target)
    return JobResult(found, sorted(reads.current_job_accesses))


class _RequestHash:
    """Hashes the requests of a match that needs no optimum, and so doesn't keep them."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256()

    def begin(self, rules: Rules, seats: Seats) -> Observer:
        return lambda played: self.hash.update(array("Q", played.points))


async def _play(job: MatchJob, send: _Send) -> JobResult:
    config, log, request_hash = job.config, RequestLog(), _RequestHash()
    spectators: list[Spectator] = [request_hash] if "predictor" in config.agents else []
    trace = None
    if isinstance(file := config.trace, TraceFile):
        trace = _read_trace(file.path, json.dumps(file.options), file.max_requests)
    # Untrusted agents may not decline in mid-match, or they could get a losing pairing skipped.
    untrusted = [role for role, spec in config.agents.items() if not spec.trusted]
    referee_config = attrs.evolve(referee_config_of(config, trace), must_finish=untrusted)
    async with _sending_heartbeats(send):
        hosts, spectators = hosts_for(config, trace), [log] if job.needs_optimum else spectators
        result = await play_hosted(config, trace, referee_config, hosts, spectators)
    accesses = sorted(reads.current_job_accesses)  # Taken now, to leave out what the solver reads.
    is_randomized = any(host.may_have_drawn for host in hosts.values())
    if result.fault or not job.needs_optimum:
        is_hashed = result.predictions and not result.fault
        sequence = request_hash.hash.hexdigest()[:32] if is_hashed else None
        return JobResult(PlayedMatch(result, sequence, is_randomized), accesses)

    # Optima are looked up by the requests, not the seed, since an adversary may ignore its seed.
    sequence = hashlib.sha256(log.requests.dtype.str.encode() + log.requests.data).hexdigest()[:32]
    if (optimum := job.known_optima.get(sequence)) is None:
        send(Heartbeat(playing=False))
        optimum = log.optimum(config)
    result = attrs.evolve(result, optimum=optimum)
    return JobResult(PlayedMatch(result, sequence, is_randomized), accesses)


def main() -> None:
    incoming, outgoing = reserve_standard_streams()

    def send(message: Heartbeat | JobResult) -> None:
        outgoing.write(_encode_message(message))
        outgoing.flush()

    for line in incoming:
        reads.current_job_accesses.clear()
        try:
            match unpickle_line(
                line, object, lambda: reads.start_tracking(reads.current_job_accesses.add)
            ):
                case MatchJob() as job:
                    send(trio.run(_play, job, send))
                case AttackJob() as attack:
                    send(trio.run(_attack, attack, send))
        except BadInput as refusal:
            send(JobResult(Refused(str(refusal), refusal.seat)))
        except MemoryError:
            send(JobResult(Refused(OUT_OF_MEMORY)))


if __name__ == "__main__":
    main()
