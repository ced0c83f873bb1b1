"""One run of a tournament, from its scenario to a full store or the end of the budget."""

import math
import os
import time
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from typing import TypeVar

import attrs
import trio

from ..errors import BadInput
from ..game.clocks import check_seconds
from ..game.seeds import match_seed
from ..match.loop import plain_errors
from ..match.playing import warn_if_guessable
from ..model.rules import counting_number
from ..processes.cores import usable_cores
from ..progress import StageProgress
from .database import FILE_NAME
from .director import Director
from .ledger import Ledger
from .pool import Runner, open_pool
from .preflight import admitted, unfit_agents
from .scenario import Scenario, ScenarioLike, load_scenario
from .schedule import attacks_of, fields_of
from .stopping import Stopping
from .store import writing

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
    jobs = jobs if jobs is None else counting_number("jobs", jobs)
    if budget is not None:
        check_seconds("budget", budget)
    hidden = (*scenario.hosting.hidden, folder)
    scenario = attrs.evolve(scenario, hosting=attrs.evolve(scenario.hosting, hidden=hidden))
    if scenario.seed:
        warn_if_guessable(scenario.seed, scenario.hosting)
    deadline = started + (budget or scenario.budget or math.inf)
    unfit = trio.run(_until, deadline, lambda: unfit_agents(scenario))
    if unfit is None and (folder / FILE_NAME).exists():
        return  # The budget ran out before it was known who plays, so the results stay as they are.
    scenario = admitted(scenario, unfit or [])

    with writing(Path(out)) as store:
        seed = scenario.seed or store.setting("secret seed") or match_seed(None)
        ledger = Ledger(scenario, folder, store)
        fields = [list(map(ledger.keyed, field)) for field in fields_of(scenario, seed)]
        attacks = list(map(ledger.keyed, attacks_of(scenario, seed)))
        ledger.announce()
        settings = {
            "scenario": scenario.name,
            "repeats": scenario.repeats,
            "rank by": scenario.rank_by,
            "hidden": [str(path) for path in scenario.hosting.hidden],
            "stop margin": scenario.stop_margin,
            "stopped after": None,
            "seed": seed,
            "titles": [s.label for specs in scenario.agents.values() for s in specs if s.has_title],
            "not entered": [[each.label, role, each.reason] for role, each in scenario.unfit],
        } | ({} if scenario.seed else {"secret seed": seed})
        store.adopt([p for field in fields for p in field], attacks, ledger.manifests, settings)
        stopping = Stopping(store, scenario.stop_margin)
        stopping.look()

        async def play() -> None:
            async with _open_runner(scenario, folder, jobs, cluster, progress) as runner:
                await Director(scenario, store, ledger, stopping, runner, progress).run(
                    fields, attacks
                )

        trio.run(_until, deadline, play)
        store.commit()
        stopping.look()
        ledger.close()


async def _until(deadline: float, work: Callable[[], Awaitable[_T]]) -> _T | None:
    with plain_errors(), trio.move_on_after(max(deadline - time.monotonic(), 0)):
        return await work()
    return None


def _open_runner(
    scenario: Scenario, out: Path, jobs: int | None, cluster: str | None, progress: StageProgress
) -> AbstractAsyncContextManager[Runner]:
    if cluster is None:
        return open_pool(jobs or usable_cores())
    try:
        from .cluster import open_cluster
    except ModuleNotFoundError:
        raise BadInput("--cluster needs Dask: install wksgame with its extra, [cluster]") from None
    return open_cluster(cluster, scenario, out.resolve(), jobs, progress)
