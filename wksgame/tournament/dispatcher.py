"""Playing what a tournament's store still lacks, repeat by repeat."""

import time

import attrs
import trio

from ..attacks.result import Attack
from ..progress import StageProgress
from ..solvers.offline import Optimum
from .early_stopping import EarlyStopping
from .jobs import AttackJob, Job, JobReply, MatchJob, PlayedMatch, Refused
from .runners.pool import Runner, runs_outside_code
from .scenario.reading import Scenario
from .scenario.schedule import Pairing, PlannedAttack, WorkItem
from .staleness.tracker import StalenessTracker
from .store.results import Store


@attrs.define
class _SharedOptimum:
    """The optimum of a sequence that several matches face, so that only one works it out."""

    by_sequence: dict[str, Optimum] = attrs.Factory(dict)  # Empty until then.
    working_out: trio.Lock = attrs.Factory(trio.Lock)


@attrs.define
class _PairingGroup:
    """The pairings that share an adversary and weights, and so, in one repeat, a sequence."""

    pairings: list[Pairing]
    adaptive: bool = False  # Then they share no sequence after all. The first result tells.
    _trace_optimum: _SharedOptimum = attrs.Factory(_SharedOptimum)

    @property
    def is_trace(self) -> bool:
        return self.pairings[0].base_config.trace is not None

    def refused_with(self, pairing: Pairing, refusal: Refused) -> list[Pairing]:
        """An adversary that declines a game declines it for all, or it could unrank just some."""
        base_config = pairing.base_config
        if refusal.seat != "adversary" or base_config.agents["adversary"].trusted:
            return [pairing]
        return [other for other in self.pairings if other.base_config.game == base_config.game]

    def optimum_for_a_repeat(self) -> _SharedOptimum:
        """A trace is the same in every repeat, and any other adversary starts afresh."""
        return self._trace_optimum if self.is_trace else _SharedOptimum()


class Dispatcher:
    """Hands the missing work to a runner, a repeat at a time, and stores what comes back."""

    def __init__(
        self,
        scenario: Scenario,
        store: Store,
        tracker: StalenessTracker,
        stopping: EarlyStopping,
        runner: Runner,
        progress: StageProgress,
    ) -> None:
        self._scenario, self._store, self._tracker = scenario, store, tracker
        self._stopping, self._runner, self._progress = stopping, runner, progress
        counts = store.counts()
        # Matches played, for each pairing that isn't skipped.
        self._played = {p.key: counts.get(p.key, 0) for p in store.pairings() if not p.skipped}
        self._done = sum(self._played.values())
        self._attacked = {attack.key: bool(attack.result) for attack in store.attacks()}

    async def run(self, grouped: list[list[Pairing]], attacks: list[PlannedAttack]) -> None:
        fields = [_PairingGroup(pairings) for pairings in grouped]
        # Only a little work is open at a time, so the schedule is never held in memory.
        job_slots = self._runner.job_slots

        async def open_repeats(first: int, last: int) -> None:
            for repeat in range(first, min(last, self._scenario.repeats) + 1):
                if self._done == self._total or self._stopping.has_stopped:
                    break
                played = self._store.played_in(repeat)
                for field in fields:
                    await job_slots.acquire_on_behalf_of(slot := object())
                    nursery.start_soon(self._play_field, field, repeat, played, slot)

        self._report()
        async with trio.open_nursery() as nursery:
            # Two repeats give standings with intervals, so a run that is cut short has both.
            await open_repeats(1, 2)
            for attack in attacks:
                if not self._attacked[attack.key]:
                    await job_slots.acquire_on_behalf_of(slot := object())
                    nursery.start_soon(self._attack, attack, slot)
            await open_repeats(3, self._scenario.repeats)

    async def _attack(self, attack: PlannedAttack, slot: object) -> None:
        reply = await self._do(
            attack, AttackJob(attack.base_config, attack.effort, attack.base_config)
        )
        if isinstance(reply, Refused):
            self._store.skip_attack(attack, reply.reason)
        else:
            assert isinstance(reply, Attack)
            self._store.add_attack(attack, reply)
        self._attacked[attack.key] = True
        await self._save()
        self._runner.job_slots.release_on_behalf_of(slot)

    async def _play_field(
        self, field: _PairingGroup, repeat: int, played: dict[str, str | None], slot: object
    ) -> None:
        waiting = [p for p in field.pairings if p.key in self._played and p.key not in played]
        shared = field.optimum_for_a_repeat()
        if not shared.by_sequence and (waiting or field.is_trace):
            shared.by_sequence.update(self._stored_optimum(field, repeat, played))
        # A worker that is kept has the solvers loaded, so let one of those go first.
        waiting.sort(key=lambda pairing: runs_outside_code(pairing.base_config))
        # Matches go singly until one has worked out the optimum; a trace's later repeats wait too.
        async with shared.working_out:
            while (
                waiting
                and self._tracker.needs_optimum(waiting[0])
                and not (shared.by_sequence or field.adaptive)
            ):
                await self._play(field, waiting.pop(0), repeat, shared)
        async with trio.open_nursery() as nursery:
            for pairing in waiting:
                nursery.start_soon(self._play, field, pairing, repeat, shared)
        self._stopping.look()
        self._runner.job_slots.release_on_behalf_of(slot)

    def _stored_optimum(
        self, field: _PairingGroup, repeat: int, played: dict[str, str | None]
    ) -> dict[str, Optimum]:
        """What an earlier run worked out for this field and repeat, if anything."""
        for pairing in field.pairings:
            if (sequence := played.get(pairing.key)) and (
                optimum := self._store.result(pairing.key, repeat).optimum
            ):
                return {sequence: optimum}
        return {}

    async def _play(
        self, field: _PairingGroup, pairing: Pairing, repeat: int, shared: _SharedOptimum
    ) -> None:
        job = MatchJob(
            pairing.config(repeat), self._tracker.needs_optimum(pairing), dict(shared.by_sequence)
        )
        reply = await self._do(pairing, job)
        if pairing.key not in self._played:
            return  # Another repeat of the pairing was refused meanwhile.
        if isinstance(reply, Refused):
            for skipped in field.refused_with(pairing, reply):
                if skipped.key in self._played:
                    self._store.skip(skipped, reply.reason)
                    self._done -= self._played.pop(skipped.key)
            self._stopping.start_over()
        else:
            assert isinstance(reply, PlayedMatch)
            result = reply.result
            if result.trace and (trace := self._scenario.traces.get(pairing.adversary)):
                result.trace["file"] = trace.path  # Not a cluster worker's copy.
            self._store.add(pairing, repeat, reply)
            self._played[pairing.key] += 1
            self._done += 1
            field.adaptive |= result.adaptive
            if result.optimum and reply.sequence and not shared.by_sequence:
                shared.by_sequence[reply.sequence] = result.optimum
        await self._save()

    async def _do(self, entry: WorkItem, job: Job) -> JobReply:
        began = time.time_ns()
        reply, notes = await self._runner.play(job)
        self._tracker.record(entry, notes, began)
        return reply

    async def _save(self) -> None:
        await trio.lowlevel.cancel_shielded_checkpoint()  # Replies that are in share the commit.
        self._store.commit()
        self._report()

    @property
    def _total(self) -> int:
        return len(self._played) * self._scenario.repeats

    def _report(self) -> None:
        stage = "matches and attacks" if self._attacked else "matches"
        done = self._done + sum(self._attacked.values())
        self._progress(stage, done, self._total + len(self._attacked))
