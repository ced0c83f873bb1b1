"""The process that plays a tournament's matches and attacks, one at a time."""

import contextlib
import functools
import hashlib
import importlib
import json
from collections.abc import AsyncIterator, Callable

import attrs
import trio

from ...attacks.attacking import run_attack
from ...attacks.result import Attack
from ...attacks.target import Target
from ...errors import BadInput
from ...game.result import Result
from ...game.structuring import structure
from ...match.config import TraceFile
from ...match.loop import unwrap_exception_groups
from ...match.playing import RequestLog, hosts_for, play_hosted, referee_config_of
from ...model.exact import from_json
from ...model.rules import rules_of
from ...processes import reads
from ...processes.ipc import json_line, private_streams, unpickle_line
from ...traces.trace import Trace
from ..jobs import AttackJob, Heartbeat, InputsRead, MatchJob, PlayedMatch, Refused, WorkerMessage

HEARTBEAT_SECONDS = 0.25
OUT_OF_MEMORY = "the machine ran out of memory; try fewer jobs"


def _line_for(message: WorkerMessage) -> bytes:
    if isinstance(message, PlayedMatch):
        return json_line(
            attrs.asdict(message, recurse=False) | {"result": message.result.to_dict()}
        )
    if isinstance(message, Attack):
        return json_line({"attack": message.to_json()})
    return json_line(attrs.asdict(message))


def message_from(line: bytes) -> WorkerMessage:
    """What a worker said on one line."""
    fields = from_json(line)
    if "result" in fields:
        return PlayedMatch(**fields | {"result": structure(fields["result"], Result)})
    if "attack" in fields:
        return structure(from_json(fields["attack"]), Attack)
    if "notes" in fields:
        return InputsRead(**fields)
    return Heartbeat(**fields) if "playing" in fields else Refused(**fields)


@functools.lru_cache(maxsize=8)
def _trace(path: str, options: str, most: int | None) -> Trace:
    """A worker lasts for one run, which stops if a trace changes."""
    return TraceFile(path, json.loads(options), most).read()


@contextlib.asynccontextmanager
async def _beating(tell: Callable[[WorkerMessage], None]) -> AsyncIterator[None]:
    async def beat() -> None:
        # A task agent that hangs stops this too, and that is how the pool finds out.
        while True:
            await trio.sleep(HEARTBEAT_SECONDS)
            tell(Heartbeat(playing=True))

    tell(Heartbeat(playing=True))
    with unwrap_exception_groups():
        async with trio.open_nursery() as nursery:
            nursery.start_soon(beat)
            yield
            nursery.cancel_scope.cancel()


async def _attack(job: AttackJob, tell: Callable[[WorkerMessage], None]) -> Attack:
    was_playing = True

    def progress(stage: str, done: int, total: int | None) -> None:
        nonlocal was_playing
        playing = total is not None  # The solvers can't say how much work is left.
        if not (playing and was_playing):
            tell(Heartbeat(playing))
        was_playing = playing

    target, shown = (
        Target(config.game, config.agents, rules_of(config.weights, config.points), config.hosting)
        for config in (job.config, job.as_given)
    )
    async with _beating(tell):
        found = await run_attack(target, job.effort, job.config.seed, progress, shown)
    tell(InputsRead(sorted(reads.noted)))
    return found


async def _play(job: MatchJob, tell: Callable[[WorkerMessage], None]) -> PlayedMatch:
    config, log = job.config, RequestLog()
    source = config.trace
    trace = (
        _trace(source.path, json.dumps(source.options), source.most)
        if isinstance(source, TraceFile)
        else None
    )
    # Or else an entrant could have a pairing skipped, once it knows how the match is going.
    untrusted = [role for role, spec in config.agents.items() if not spec.trusted]
    referee_config = attrs.evolve(referee_config_of(config, trace), must_finish=untrusted)
    async with _beating(tell):
        hosts, spectators = hosts_for(config, trace), [log] if job.opt else []
        result = await play_hosted(config, trace, referee_config, hosts, spectators)
    tell(InputsRead(sorted(reads.noted)))
    is_randomized = any(host.may_have_drawn for host in hosts.values())
    if result.fault or not job.opt:
        return PlayedMatch(result, None, is_randomized)

    # Matching by the requests themselves stays right for an adversary that ignores its seed.
    sequence = hashlib.sha256(log.requests.dtype.str.encode() + log.requests.data).hexdigest()[:32]
    if (optimum := job.known_optima.get(sequence)) is None:
        tell(Heartbeat(playing=False))
        optimum = log.optimum(config)
    return PlayedMatch(attrs.evolve(result, optimum=optimum), sequence, is_randomized)


def main() -> None:
    incoming, outgoing = private_streams()

    def tell(message: WorkerMessage) -> None:
        outgoing.write(_line_for(message))
        outgoing.flush()

    for line in incoming:
        reads.noted.clear()
        try:
            match unpickle_line(line, object, lambda: reads.watch(reads.noted.add)):
                case MatchJob() as job:
                    tell(trio.run(_play, job, tell))
                case AttackJob() as attack:
                    tell(trio.run(_attack, attack, tell))
        except BadInput as refusal:
            tell(Refused(str(refusal), refusal.seat))
        except MemoryError:
            tell(Refused(OUT_OF_MEMORY))


if __name__ == "__main__":
    importlib.import_module(__spec__.name).main()  # Its classes must be those that orders name.
