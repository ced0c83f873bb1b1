"""Playing what a tournament's store still lacks, repeat by repeat."""

import math
import os
import time
import warnings
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from typing import TypeVar

import attrs
import trio

from ..attacks.result import Attack
from ..errors import BadInput
from ..game.clocks import check_seconds
from ..game.seeds import match_seed
from ..match.loop import plain_errors
from ..match.playing import warn_if_guessable
from ..model.rules import counting_number
from ..processes.cores import usable_cores
from ..progress import StageProgress
from ..solvers.offline import Optimum
from .fingerprints import Fingerprints
from .pool import Runner, open_pool, runs_outside_code
from .preflight import admitted, unfit_agents
from .scenario import Scenario, ScenarioLike, load_scenario
from .schedule import Pairing, PlannedAttack, attacks_of, fields_of
from .store import FILE_NAME, Store, writing
from .worker import AttackJob, MatchJob, Played, Refused

_T = TypeVar("_T")


def play_tournament(
    given: ScenarioLike,
    out: str | os.PathLike[str],
    *,
    jobs: int | None,
    budget: float | None,
    cluster: str | None,
    progress: StageProgress,
) -> None:
    started, folder = time.monotonic(), Path(out)
    scenario = load_scenario(given)
    jobs = jobs if jobs is None else counting_number("jobs", jobs)
    if budget is not None:
        check_seconds("budget", budget)
    hidden = (*scenario.hosting.hidden, folder.absolute())
    scenario = attrs.evolve(scenario, hosting=attrs.evolve(scenario.hosting, hidden=hidden))
    if scenario.seed:
        warn_if_guessable(scenario.seed, scenario.hosting)
    deadline = started + (budget or scenario.budget or math.inf)
    unfit = trio.run(_until, deadline, lambda: unfit_agents(scenario))
    if unfit is None and (folder / FILE_NAME).exists():
        return  # The budget ran out before it was known who plays, so the results stay as they are.
    scenario = admitted(scenario, unfit or [])

    with writing(folder) as store:
        seed = scenario.seed or store.setting("secret seed") or match_seed(None)
        fingerprints = Fingerprints(scenario, seed)
        fields = fields_of(scenario, seed, fingerprints.ingredients)
        attacks = attacks_of(scenario, seed, fingerprints.ingredients)
        before = store.setting("ingredients") or {}
        if changed := [n for n, h in fingerprints.ingredients.items() if before.get(n, h) != h]:
            warnings.warn(
                f"changed since the last run: {', '.join(changed)}; "
                "the results that depend on that are set aside and played again",
                stacklevel=3,
            )
        settings = {
            "scenario": scenario.name,
            "repeats": scenario.repeats,
            "ingredients": before | fingerprints.ingredients,
            "seed": seed,
            "titles": [s.label for specs in scenario.agents.values() for s in specs if s.has_title],
            "not entered": [[each.label, role, each.reason] for role, each in scenario.unfit],
        } | ({} if scenario.seed else {"secret seed": seed})
        store.adopt([pairing for field in fields for pairing in field], attacks, settings)

        async def play() -> None:
            async with _open_runner(scenario, fingerprints, folder, jobs, cluster) as runner:
                await _Director(scenario, store, fingerprints, runner, progress).run(
                    fields, attacks
                )

        trio.run(_until, deadline, play)


async def _until(deadline: float, work: Callable[[], Awaitable[_T]]) -> _T | None:
    with plain_errors(), trio.move_on_after(max(deadline - time.monotonic(), 0)):
        return await work()
    return None


def _open_runner(
    scenario: Scenario, fingerprints: Fingerprints, out: Path, jobs: int | None, cluster: str | None
) -> AbstractAsyncContextManager[Runner]:
    if cluster is None:
        return open_pool(jobs or usable_cores())
    try:
        from .cluster import open_cluster
    except ModuleNotFoundError:
        raise BadInput("--cluster needs Dask: install wksgame with its extra, [cluster]") from None
    return open_cluster(cluster, scenario, fingerprints.shared_files, out.resolve(), jobs)


@attrs.define
class _SharedOptimum:
    """The optimum of a sequence that several matches face, so that only one works it out."""

    by_sequence: dict[str, Optimum] = attrs.Factory(dict)  # Empty until then.
    working_out: trio.Lock = attrs.Factory(trio.Lock)


@attrs.define
class _Field:
    """The pairings that share an adversary and weights, and so, in one repeat, a sequence."""

    pairings: list[Pairing]
    adaptive: bool = False  # Then they share no sequence after all. The first result tells.
    _trace_optimum: _SharedOptimum = attrs.Factory(_SharedOptimum)

    @property
    def is_trace(self) -> bool:
        return self.pairings[0].template.trace is not None

    def refused_with(self, pairing: Pairing, refusal: Refused) -> list[Pairing]:
        """An adversary that declines a game declines it for all, or it could unrank just some."""
        template = pairing.template
        if refusal.seat != "adversary" or template.agents["adversary"].trusted:
            return [pairing]
        return [other for other in self.pairings if other.template.game == template.game]

    def optimum_for_a_repeat(self) -> _SharedOptimum:
        """A trace is the same in every repeat, and any other adversary starts afresh."""
        return self._trace_optimum if self.is_trace else _SharedOptimum()


class _Director:
    """Hands the missing work to a runner, a repeat at a time, and stores what comes back."""

    def __init__(
        self,
        scenario: Scenario,
        store: Store,
        fingerprints: Fingerprints,
        runner: Runner,
        progress: StageProgress,
    ) -> None:
        self._scenario, self._store, self._fingerprints = scenario, store, fingerprints
        self._runner, self._progress = runner, progress
        counts = store.counts()
        # Matches played, for each pairing that isn't skipped.
        self._played = {p.key: counts.get(p.key, 0) for p in store.pairings() if not p.skipped}
        self._done = sum(self._played.values())
        self._attacked = {attack.key: bool(attack.result) for attack in store.attacks()}

    async def run(self, grouped: list[list[Pairing]], attacks: list[PlannedAttack]) -> None:
        fields = [_Field(pairings) for pairings in grouped]
        # Only a little work is open at a time, so the schedule is never held in memory.
        openings = trio.Semaphore(self._runner.size + 1)

        async def open_repeats(first: int, last: int) -> None:
            for repeat in range(first, min(last, self._scenario.repeats) + 1):
                if self._done == self._total:
                    break
                played = self._store.played_in(repeat)
                for field in fields:
                    await openings.acquire()
                    nursery.start_soon(self._play_field, field, repeat, played, openings)

        self._report()
        async with trio.open_nursery() as nursery:
            # Two repeats give standings with intervals, so a run that is cut short has both.
            await open_repeats(1, 2)
            for attack in attacks:
                if not self._attacked[attack.key]:
                    await openings.acquire()
                    nursery.start_soon(self._attack, attack, openings)
            await open_repeats(3, self._scenario.repeats)

    async def _attack(self, attack: PlannedAttack, openings: trio.Semaphore) -> None:
        reply = await self._runner.play(AttackJob(attack.template, attack.effort, attack.template))
        self._fingerprints.check_unchanged()
        if isinstance(reply, Refused):
            self._store.skip_attack(attack, reply.reason)
        else:
            assert isinstance(reply, Attack)
            self._store.add_attack(attack, reply)
        self._attacked[attack.key] = True
        self._report()
        openings.release()

    async def _play_field(
        self, field: _Field, repeat: int, played: dict[str, str | None], openings: trio.Semaphore
    ) -> None:
        waiting = [p for p in field.pairings if p.key in self._played and p.key not in played]
        shared = field.optimum_for_a_repeat()
        if not shared.by_sequence and (waiting or field.is_trace):
            shared.by_sequence.update(self._stored_optimum(field, repeat, played))
        # A worker that is kept has the solvers loaded, so let one of those go first.
        waiting.sort(key=lambda pairing: runs_outside_code(pairing.template))
        # Matches go singly until one has worked out the optimum; a trace's later repeats wait too.
        async with shared.working_out:
            while waiting and self._scenario.opt and not (shared.by_sequence or field.adaptive):
                await self._play(field, waiting.pop(0), repeat, shared)
        async with trio.open_nursery() as nursery:
            for pairing in waiting:
                nursery.start_soon(self._play, field, pairing, repeat, shared)
        openings.release()

    def _stored_optimum(
        self, field: _Field, repeat: int, played: dict[str, str | None]
    ) -> dict[str, Optimum]:
        """What an earlier run worked out for this field and repeat, if anything."""
        for pairing in field.pairings:
            if (sequence := played.get(pairing.key)) and (
                optimum := self._store.result(pairing.key, repeat).optimum
            ):
                return {sequence: optimum}
        return {}

    async def _play(
        self, field: _Field, pairing: Pairing, repeat: int, shared: _SharedOptimum
    ) -> None:
        job = MatchJob(pairing.config(repeat), self._scenario.opt, dict(shared.by_sequence))
        reply = await self._runner.play(job)
        self._fingerprints.check_unchanged()
        if pairing.key not in self._played:
            return  # Another repeat of the pairing was refused meanwhile.
        if isinstance(reply, Refused):
            for skipped in field.refused_with(pairing, reply):
                if skipped.key in self._played:
                    self._store.skip(skipped, reply.reason)
                    self._done -= self._played.pop(skipped.key)
        else:
            assert isinstance(reply, Played)
            result = reply.result
            if result.trace and (trace := self._scenario.traces.get(pairing.adversary)):
                result.trace["file"] = trace.path  # Not a cluster worker's copy.
            self._store.add(pairing, repeat, result, reply.sequence)
            self._played[pairing.key] += 1
            self._done += 1
            field.adaptive |= result.adaptive
            if result.optimum and reply.sequence and not shared.by_sequence:
                shared.by_sequence[reply.sequence] = result.optimum
        self._report()

    @property
    def _total(self) -> int:
        return len(self._played) * self._scenario.repeats

    def _report(self) -> None:
        stage = "matches and attacks" if self._attacked else "matches"
        done = self._done + sum(self._attacked.values())
        self._progress(stage, done, self._total + len(self._attacked))
