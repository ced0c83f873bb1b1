"""Running a tournament until every result is stored or the time budget runs out."""

import functools
import itertools
import math
import os
import time
import warnings
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from typing import TypeVar

import attrs
import trio

from ..attacks.attacking import command_for
from ..attacks.result import Attack
from ..errors import BadInput, unwrap_exception_groups
from ..game.clocks import check_seconds
from ..game.seeds import match_seed
from ..match.playing import warn_if_guessable
from ..model.rules import positive_integer
from ..processes.cores import usable_cores
from ..processes.launch import hash_seed
from ..progress import StageProgress
from ..text import encodable
from .dispatcher import Dispatcher, EarlyStopping
from .runners.pool import Runner, open_pool
from .scenario.preflight import find_unloadable_agents, without_unloadable_agents
from .scenario.reading import Scenario, ScenarioLike, load_scenario
from .scenario.schedule import Pairing, PlannedAttack, attacks_of, pairing_groups_of
from .staleness.input_hasher import InputHasher
from .staleness.recorder import InputRecorder
from .staleness.replay_check import ReplayCheck
from .staleness.tracker import StalenessTracker
from .store.database import RESULTS_FILE_NAME
from .store.results import Store, writing

_T = TypeVar("_T")


def play_tournament(
    given: ScenarioLike | Scenario,
    out: str | os.PathLike[str],
    *,
    jobs: int | None,
    budget: float | None,
    cluster: str | None,
    progress: StageProgress,
) -> None:
    started, folder = time.monotonic(), Path(os.path.abspath(out))
    scenario = load_scenario(given)
    jobs = jobs if jobs is None else positive_integer("jobs", jobs)
    if budget is not None:
        check_seconds("budget", budget)
    hidden = (*scenario.hosting.hidden, folder)
    scenario = attrs.evolve(scenario, hosting=attrs.evolve(scenario.hosting, hidden=hidden))
    if scenario.seed:
        warn_if_guessable(scenario.seed, scenario.hosting)
    deadline = started + (budget or scenario.budget or math.inf)
    unloadable = trio.run(_run_until, deadline, lambda: find_unloadable_agents(scenario))
    if unloadable is None and (folder / RESULTS_FILE_NAME).exists():
        _warn_of_unchecked_results()
        return
    scenario = without_unloadable_agents(scenario, unloadable or [])

    with writing(Path(out)) as store:
        seed = scenario.seed or store.setting("secret seed") or match_seed(None)
        groups, attacks = pairing_groups_of(scenario, seed), attacks_of(scenario, seed)
        open_runner = functools.partial(_open_runner, scenario, folder, jobs, cluster, progress)
        tracker = StalenessTracker(scenario, store, InputHasher(scenario.folder, folder))
        check = ReplayCheck([*itertools.chain(*groups), *attacks], tracker, progress)
        trio.run(_run_until, deadline, lambda: check.run(open_runner))
        if not check.is_complete:
            _warn_of_unchecked_results()
            return
        groups = [list(map(tracker.assign_key, group)) for group in groups]
        attacks = list(map(tracker.assign_key, attacks))
        pairings = list(itertools.chain(*groups))
        tracker.warn_of_stale_results(pairings)
        check.warn()
        settings = {
            "scenario": encodable(scenario.name),
            "repeats": scenario.repeats,
            "rank by": scenario.rank_by,
            "time limits": attrs.asdict(scenario.hosting.time),
            "hidden": [str(path) for path in scenario.hosting.hidden],
            "rivals": sorted(scenario.hosting.rivals.paths),
            "stop margin": scenario.stop_margin,
            "stopped after": None,
            "has rematches": True,
            "seed": seed,
            "titles": [spec.label for spec in scenario.specs if spec.has_display_name],
            "entered adversaries": [s.label for s in scenario.agents["adversary"] if s.from_glob],
            "not entered": [[each.label, role, each.reason] for role, each in scenario.unloadable],
        } | ({} if scenario.seed else {"secret seed": seed})
        store.set_current(pairings, attacks, tracker.manifests, settings)
        _update_commands(store, pairings, attacks)
        stopping = EarlyStopping(store, scenario.stop_margin)
        stopping.check()
        recorder = InputRecorder(tracker)

        async def play() -> None:
            async with open_runner() as runner:
                dispatcher = Dispatcher(scenario, store, recorder, stopping, runner, progress)
                await dispatcher.run(groups, attacks)

        trio.run(_run_until, deadline, play)
        store.commit()
        stopping.check()
        recorder.check_unchanged()


def _warn_of_unchecked_results() -> None:
    warnings.warn(
        "the time budget ran out before the stored results could be checked, so these are the "
        "standings of the last run",
        stacklevel=4,
    )


async def _run_until(deadline: float, work: Callable[[], Awaitable[_T]]) -> _T | None:
    with unwrap_exception_groups(), trio.move_on_after(max(deadline - time.monotonic(), 0)):
        return await work()
    return None


def _open_runner(
    scenario: Scenario, out: Path, jobs: int | None, cluster: str | None, progress: StageProgress
) -> AbstractAsyncContextManager[Runner]:
    if cluster is None:
        return open_pool(jobs or usable_cores(), hash_seed())
    try:
        from .runners.cluster import open_cluster
    except ModuleNotFoundError:
        raise BadInput("--cluster needs Dask: install wksgame with its extra, [cluster]") from None
    return open_cluster(cluster, scenario, out.resolve(), jobs, progress)


def _update_commands(
    store: Store, pairings: Sequence[Pairing], attacks: Sequence[PlannedAttack]
) -> None:
    """Stored results stay valid if a project's folder moves, but their commands hold its paths."""
    moved = [pairing for pairing in pairings if store.update_paths(pairing)]
    contestants = {pairing.contestant for pairing in moved}
    planned = {attack.key: attack for attack in attacks if attack.contestant in contestants}
    for stored in store.attacks() if planned else ():
        if attack := planned.get(stored.key):
            first, rematch = (_updated(each, attack) for each in (stored.first, stored.rematch))
            store.update_attack(attrs.evolve(stored, first=first, rematch=first and rematch))
    store.commit()


def _updated(result: Attack | None, attack: PlannedAttack) -> Attack | None:
    """Returns None for a forfeit, which must be found again: only its command held its seed."""
    if result is None or result.fault:
        return None
    return attrs.evolve(result, command=command_for(attack.base_config, result))
