"""Playing the matches and attacks that a tournament's store still lacks.

A pairing is one contestant against one adversary. It plays one match in each repeat.
"""

import time
from collections.abc import Iterable
from functools import partial
from typing import TypeAlias

import attrs
import trio

from ..attacks.result import Attack
from ..match.result import Result
from ..progress import StageProgress
from ..solvers.offline import Optimum
from ..text import encodable
from .jobs import AttackJob, Job, JobReply, MatchJob, PlayedMatch, Refused
from .runners.pool import Runner, runs_user_code, start_when_free
from .scenario.reading import Scenario
from .scenario.schedule import Pairing, PlannedAttack, WorkItem
from .staleness.recorder import InputRecorder
from .standings.standings import standings_of
from .store.attacks import StoredAttack
from .store.results import Store

_FIRST_CHECK = 2  # The fewest repeats that give a confidence interval.
_UNREPEATABLE = (
    "the predictor {} doesn't repeat itself: with the same seed and requests, it gave two "
    "contestants different predictions. Its only randomness must come from its seed"
)
# The digest of the predictions in one repeat, by predictor, number of points and requests' hash.
_Digests: TypeAlias = dict[tuple[str, int, str], str]


@attrs.define
class _SharedOptimum:
    """The optimum of requests that several matches face, so that only one match computes it."""

    by_sequence: dict[str, Optimum] = attrs.Factory(dict)  # By the requests' hash, once known.
    computing: trio.Lock = attrs.Factory(trio.Lock)


@attrs.define
class _PairingGroup:
    """The pairings that share an adversary and weights, and so face the same requests."""

    pairings: list[Pairing]
    adaptive: bool = False  # If so, their requests differ after all. The first result shows it.
    trace_optimum: _SharedOptimum = attrs.Factory(_SharedOptimum)

    @property
    def is_trace(self) -> bool:
        return self.pairings[0].base_config.trace is not None

    def pairings_to_skip(self, pairing: Pairing, refusal: Refused) -> list[Pairing]:
        """An untrusted adversary or predictor that declines is skipped for all the contestants of
        that table. Otherwise it could choose which of them to keep out of the ranking."""
        config = pairing.base_config
        untrusted = {role for role, spec in config.agents.items() if not spec.trusted}
        if refusal.seat not in untrusted & {"adversary", "predictor"}:
            return [pairing]
        table = config.game, pairing.setting
        return [
            other for other in self.pairings if (other.base_config.game, other.setting) == table
        ]


def _predicts_as_before(result: Result, sequence: str | None, digests: _Digests) -> bool:
    """Whether earlier matches on these requests had the same predictions. Adds to `digests`."""
    if not (result.predictions and sequence) or result.adaptive:
        return True
    key, digest = (result.agents["predictor"], result.points, sequence), result.predictions.digest
    return digests.setdefault(key, digest) == digest


class Dispatcher:
    """Hands the missing work to a runner, a repeat at a time, and stores what comes back."""

    def __init__(
        self,
        scenario: Scenario,
        store: Store,
        recorder: InputRecorder,
        stopping: "EarlyStopping",
        runner: Runner,
        progress: StageProgress,
    ) -> None:
        self._scenario, self._store, self._recorder = scenario, store, recorder
        self._stopping, self._runner, self._progress = stopping, runner, progress
        counts = store.counts()
        # The number of matches played, by the key of each pairing that isn't skipped.
        self._played = {p.key: counts.get(p.key, 0) for p in store.pairings() if not p.skipped}
        self._matches_done = sum(self._played.values())
        self._attack_is_done = {attack.key: bool(attack.first) for attack in store.attacks()}

    async def run(self, pairing_groups: list[list[Pairing]], attacks: list[PlannedAttack]) -> None:
        groups = [_PairingGroup(pairings) for pairings in pairing_groups]
        self._pairings = [pairing for group in groups for pairing in group.pairings]
        planned = {attack.key: attack for attack in attacks}

        async def start_repeats(first: int, last: int) -> None:
            for repeat in range(first, min(last, self._scenario.repeats) + 1):
                if self._matches_done == self._total_matches or self._stopping.has_stopped:
                    break
                stored = self._store.played_in(repeat)
                for group in groups:
                    task = partial(self._play_group, group, repeat, stored)
                    await start_when_free(self._runner, nursery, task)

        async def start_attacks(waiting: list[StoredAttack]) -> None:
            self._attack_is_done |= {stored.key: False for stored in waiting}
            for stored in waiting:
                task = partial(self._run_attack, planned[stored.key], stored)
                await start_when_free(self._runner, nursery, task)

        self._report_progress()
        async with trio.open_nursery() as nursery:
            # Two repeats suffice for standings with intervals. The attacks come next, so that a
            # run that is cut short has both standings and attacks.
            await start_repeats(1, 2)
            await start_attacks([stored for stored in self._store.attacks() if not stored.first])
            await start_repeats(3, self._scenario.repeats)
        async with trio.open_nursery() as nursery:
            await start_attacks([each for each in self._store.attacks() if each.needs_a_rematch])

    async def _run_attack(self, attack: PlannedAttack, stored: StoredAttack) -> None:
        """Run the first attack or, if that is stored, the rematch."""
        config, first = attack.base_config, stored.first
        job = AttackJob(config, attack.effort, config, first, stored.rival_witnesses)
        match await self._run_job(attack, job):
            case Attack() as found:
                stored = stored.with_rematch(found) if first else attrs.evolve(stored, first=found)
            case Refused(reason) if first:
                note = f"It could not face the other contestants' witnesses: {reason}"
                stored = stored.with_rematch(attrs.evolve(first, notes=[*first.notes, note]))
            case Refused(reason):
                stored = attrs.evolve(stored, skipped=reason)
        self._store.update_attack(stored)
        self._attack_is_done[attack.key] = True
        await self._commit()

    async def _play_group(
        self, group: _PairingGroup, repeat: int, stored: dict[str, str | None]
    ) -> None:
        """`stored` has the pairings that have played this repeat, with their requests' hashes."""
        waiting = [p for p in group.pairings if p.key in self._played and p.key not in stored]
        # A trace is the same in every repeat, but other adversaries make new requests.
        shared = group.trace_optimum if group.is_trace else _SharedOptimum()
        if not shared.by_sequence and (waiting or group.is_trace):
            shared.by_sequence.update(self._stored_optimum(group, repeat, stored))
        digests: _Digests = {}
        for pairing in group.pairings if waiting else ():
            if pairing.setting.predictor and (sequence := stored.get(pairing.key)):
                _predicts_as_before(self._store.result(pairing.key, repeat), sequence, digests)
        # Matches without user code go first: they reuse workers, which have the solvers loaded.
        waiting.sort(key=lambda pairing: runs_user_code(pairing.base_config))
        # Play one at a time until the optimum is known. A trace's later repeats wait here too.
        async with shared.computing:
            while (
                waiting
                and self._needs_optimum(waiting[0])
                and not (shared.by_sequence or group.adaptive)
            ):
                await self._play_match(group, waiting.pop(0), repeat, shared, digests)
        async with trio.open_nursery() as nursery:
            for pairing in waiting:
                nursery.start_soon(self._play_match, group, pairing, repeat, shared, digests)
        self._stopping.check()

    def _needs_optimum(self, pairing: Pairing) -> bool:
        """The manifest decides, so that a pairing's new matches are like its stored ones."""
        return self._recorder.manifests[pairing.key].has_optimum

    def _stored_optimum(
        self, group: _PairingGroup, repeat: int, stored: dict[str, str | None]
    ) -> dict[str, Optimum]:
        """The optimum that an earlier run computed for this group and repeat, if any."""
        for pairing in group.pairings:
            if (sequence := stored.get(pairing.key)) and (
                optimum := self._store.result(pairing.key, repeat).optimum
            ):
                return {sequence: optimum}
        return {}

    async def _play_match(
        self,
        group: _PairingGroup,
        pairing: Pairing,
        repeat: int,
        shared: _SharedOptimum,
        digests: _Digests,
    ) -> None:
        needs_optimum = self._needs_optimum(pairing)
        job = MatchJob(pairing.config(repeat), needs_optimum, dict(shared.by_sequence))
        reply = await self._run_job(pairing, job)
        if pairing.key not in self._played:
            return  # Another repeat of the pairing was refused meanwhile.
        played = reply if isinstance(reply, PlayedMatch) else None
        if isinstance(reply, Refused):
            self._skip(group.pairings_to_skip(pairing, reply), reply.reason)
        elif played and not _predicts_as_before(played.result, played.sequence, digests):
            # This match isn't stored, so a resume plays it again, and finds the difference again.
            name = pairing.setting.predictor
            own = (each for each in self._pairings if each.setting.predictor == name)
            self._skip(own, _UNREPEATABLE.format(name))
        else:
            assert isinstance(reply, PlayedMatch)
            result = reply.result
            if result.trace and (trace := self._scenario.traces.get(pairing.adversary)):
                result.trace["file"] = encodable(trace.path)  # Not the path of a worker's copy.
            self._store.add_match(pairing, repeat, reply)
            self._played[pairing.key] += 1
            self._matches_done += 1
            group.adaptive |= result.adaptive
            if result.optimum and reply.sequence and not shared.by_sequence:
                shared.by_sequence[reply.sequence] = result.optimum
        await self._commit()

    def _skip(self, pairings: Iterable[Pairing], reason: str) -> None:
        for pairing in pairings:
            if pairing.key in self._played:
                self._store.skip(pairing, reason)
                self._matches_done -= self._played.pop(pairing.key)
        self._stopping.start_over()

    async def _run_job(self, item: WorkItem, job: Job) -> JobReply:
        start_ns = time.time_ns()
        reply, accesses = await self._runner.play(job)
        self._recorder.record(item, accesses, start_ns)
        return reply

    async def _commit(self) -> None:
        await trio.lowlevel.cancel_shielded_checkpoint()  # Other replies may join this commit.
        self._store.commit()
        self._report_progress()

    @property
    def _total_matches(self) -> int:
        return len(self._played) * self._scenario.repeats

    def _report_progress(self) -> None:
        stage = "matches and attacks" if self._attack_is_done else "matches"
        done = self._matches_done + sum(self._attack_is_done.values())
        self._progress(stage, done, self._total_matches + len(self._attack_is_done))


class EarlyStopping:
    """Ends a tournament once more repeats would decide nothing, or never if it has no `margin`.

    The standings are checked after fixed numbers of repeats, in order, and each time on just those
    repeats. So the stopping point depends neither on `--jobs` nor on how the run was interrupted.
    """

    def __init__(self, store: Store, margin: float | None) -> None:
        self._store, self._enabled = store, margin is not None
        self._next_check = _FIRST_CHECK
        self.has_stopped = False

    def start_over(self) -> None:
        """Check from the first repeats again, because a skipped pairing changes the standings."""
        if not self.has_stopped:
            self._next_check = _FIRST_CHECK

    def check(self) -> None:
        while self._enabled and not self.has_stopped and self._store.has_played(self._next_check):
            repeats = self._next_check
            if all(table.is_settled for table in standings_of(self._store, repeats).tables):
                self.has_stopped = True
                self._store.set_setting("stopped after", repeats)
                self._store.commit()
            self._next_check += 1 + repeats // 20  # Checks get slower, so space them 5% apart.
