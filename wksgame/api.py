"""The public functions that combine several packages: tournaments, the viewer and PettingZoo."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import attrs

from .attacks.result import Attack
from .errors import BadInput, unknown
from .game.declared import ViewsLike
from .game.messages import ROLES, GameName
from .loading.spec import AgentLike, parse_agent
from .match.config import DEFAULT_ROUNDS, given_the_trace, trace_file, with_default_predictor
from .match.result import Result
from .model.rules import WeightsLike
from .progress import StageProgress, no_progress
from .report.tournament import write_report
from .report.viewer.page import Viewer, viewer_of
from .report.viewer.witness import witness_viewer
from .tournament.running import play_tournament
from .tournament.scenario.reading import ScenarioLike
from .tournament.standings.standings import Standings

if TYPE_CHECKING:
    from .learning import Environment


def run_tournament(
    scenario: ScenarioLike,
    out: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    budget: float | None = None,
    cluster: str | None = None,
    progress: StageProgress | None = None,
) -> Standings:
    """Play a tournament's matches that `out` doesn't hold yet, and write the report there.

    Args:
        scenario: A TOML file, a shipped name, or a mapping with the keys of such a file.
        out: The folder for the results and `report.html`. The same call resumes.
        jobs: Matches at once; by default one for each core.
        budget: Seconds after which to stop, in place of the scenario's.
        cluster: The address of a Dask scheduler to play on.
        progress: Called with the name of a stage, the work done in it, and its total.

    Returns:
        The standings over the complete repeats, with the fields of `tournament --json`.

    Raises:
        BadInput: The scenario has a mistake, the folder is in use or can't be written, a file
            changed during play, or the cluster failed. Finished matches are kept.
    """
    progress = progress or no_progress
    play_tournament(scenario, out, jobs=jobs, budget=budget, cluster=cluster, progress=progress)
    return attrs.evolve(write_report(out), folder=Path(out).absolute())


def view(match: Result | Attack | str | os.PathLike[str], *, rounds: str | None = None) -> Viewer:
    """The replay viewer of a match, to show in a notebook's cell.

    Args:
        match: What `play`, `replay` or `attack` returned, or a record.
        rounds: The rounds to draw, such as `500-1500`; by default the first 100,000. Later rounds
            need the record. An attack's page opens on one lap of its witness.

    Returns:
        An object that a notebook shows as the viewer. Its `html` is the whole page, and its
        `write(path)` saves that.

    Raises:
        BadInput: The record is damaged, or the match has no such rounds or is past a limit.
    """
    return witness_viewer(match, rounds) if isinstance(match, Attack) else viewer_of(match, rounds)


def pettingzoo_env(
    *,
    game: GameName,
    weights: WeightsLike,
    points: int | None = None,
    rounds: int = DEFAULT_ROUNDS,
    adaptive: bool = False,
    views: ViewsLike | None = None,
    **seats: AgentLike,
) -> "Environment":
    """The game as a PettingZoo AEC environment, whose agents are the seats that are left empty.

    Each agent observes only its view, and a mask of its legal actions. Needs the extra `learning`.

    Args:
        game: `composed`, `spc`, `rsp` or `wks`.
        weights: The servers' weights, as numbers or as text such as `1,10`.
        points: The number of points; by default the adversary's choice, or k + 1.
        rounds: The length of an episode.
        adaptive: Whether the adversary's seat, if it is left empty, sees the last round.
        views: Declared views, as `play` takes them.
        seats: Python agents to fill `adversary`, `spc`, `rsp` or `wks`, as `play` takes them, and
            any `predictor`.

    Returns:
        The environment. With the same seed and answers, an episode is the match that `play` plays.

    Raises:
        BadInput: An argument is invalid, or PettingZoo is not installed.
    """
    try:
        from .learning import Environment
    except ModuleNotFoundError:
        raise BadInput("this needs PettingZoo: install wksgame with its [learning] extra") from None
    for name in seats.keys() - {*ROLES}:
        raise unknown("seat", name, ROLES)
    filled = {role: parse_agent(seats[role]) for role in ROLES if seats.get(role) is not None}
    if (adversary := filled.get("adversary")) and (file := trace_file(adversary, Path())):
        trace = file.read()
        filled = given_the_trace(with_default_predictor(filled, trace), trace)
        points = max(points or 0, trace.points)
    return Environment(game, weights, points, rounds, filled, adaptive=adaptive, views=views)
