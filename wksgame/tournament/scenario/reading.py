"""Reading a scenario, which describes a tournament, and reporting its mistakes by file and key."""

import numbers
import os
import tomllib
from collections.abc import Collection, Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Literal, TypeAlias, cast, get_args

import attrs

from ...attacks.attacking import attack_effort
from ...errors import BadInput, LimitExceeded, unknown
from ...game.clocks import check_seconds
from ...game.messages import GameName, Role
from ...game.seeds import match_seed
from ...game.views import SEATS, Views
from ...hosts.config import CLOCK_OPTIONS, HostConfig, HostOptions, ResourceHints, host_config_from
from ...hosts.host import runs_as_task
from ...loading.entries import UnloadableAgent, parse_entries, sweep_size
from ...loading.parameters import with_plain_numbers
from ...loading.spec import AgentSpec
from ...match.config import (
    DEFAULT_ROUNDS,
    MatchConfig,
    TraceFile,
    check_window,
    points_parameter,
    trace_file,
    with_default_predictor,
)
from ...model.exact import Exact
from ...model.rules import WeightsLike, parse_weights, positive_integer, rules_of, weights_text
from ...text import short_repr
from ...traces.decoding import read_text
from .checks import (
    SCENARIO_KEY_OF_ROLE,
    as_list,
    check_keys,
    check_no_duplicates,
    check_size,
    error_context,
)
from .settings import ViewSweep, parse_view_sweep

_FORMAT_VERSION = 1
DEFAULT_REPEATS = 10

ScenarioLike: TypeAlias = str | os.PathLike[str] | Mapping[str, object]
RankBy: TypeAlias = Literal["ratio", "total", "cost", "misses"]
RANKINGS: tuple[RankBy, ...] = get_args(RankBy)
RATIO_RANKINGS: tuple[RankBy, ...] = ("ratio", "total")

_MAX_FILE_SIZE = 1 << 20
_MAX_SERVERS = 10_000_000  # In all the lists of weights together.
_MAX_TOTALLED_WEIGHT = 10**100  # Totals are floats.
_MAX_REPEATS = 10**18  # The store holds a repeat's number as a 64-bit integer.
_KEYS = (
    *("version", "seed", "rounds", "repeats", "weights", "games", "opt", "attack", "stop"),
    *("points", "window", "rank_by", "views"),
    *("isolation", "memory", "share", "time", *SCENARIO_KEY_OF_ROLE.values()),
)
_RESOURCE_HINTS = ResourceHints(
    memory="the scenario's key memory sets the cap",
    files="enter the agent as a folder, or list the file under its own files or under share",
)


@attrs.frozen
class AttackSettings:
    points: int | None  # None means one more point than there are servers.
    effort: float  # In seconds, for each attack.


@attrs.frozen(kw_only=True)
class Scenario:
    name: str
    folder: Path  # Relative paths in the scenario start here.
    seed: str | None
    rounds: int | None
    repeats: int
    points: int | None
    window: int | None
    rank_by: RankBy
    weights: list[tuple[Exact, ...]]
    agents: dict[Role, list[AgentSpec]]
    traces: dict[str, TraceFile]  # By the adversary's label.
    games: list[GameName]
    views: ViewSweep
    opt: bool | None  # Whether to compute optima. None means only at equal weights (Belady's rule).
    hosting: HostConfig
    budget: float | None  # A limit on one run of the tournament, in seconds.
    attack: AttackSettings | None
    stop_margin: float | None  # For stopping early. None means that all repeats are played.
    unloadable: list[tuple[Role, UnloadableAgent]]  # These are left out of `agents`.

    @property
    def specs(self) -> list[AgentSpec]:
        """The agents of all roles."""
        return [spec for specs in self.agents.values() for spec in specs]

    def match_config(
        self,
        game: GameName,
        agents: Mapping[Role, AgentSpec],
        weights: tuple[Exact, ...],
        seed: str,
        views: Views,
    ) -> MatchConfig:
        trace = self.traces.get(agents["adversary"].label)
        return MatchConfig(
            game=game,
            agents=with_default_predictor(agents, trace),
            weights=weights,
            seed=seed,
            points=points_parameter(agents["adversary"]) or self.points,
            window=self.window,
            rounds=self.rounds or (None if trace else DEFAULT_ROUNDS),
            trace=trace,
            views=views,
            hosting=self.hosting,
        )

    def needs_optimum(self, weights: Sequence[Exact]) -> bool:
        return weights[0] == weights[-1] if self.opt is None else self.opt

    def with_repeats(self, repeats: int) -> "Scenario":
        return attrs.evolve(self, repeats=_checked_repeats(repeats))


def _checked_repeats(given: object) -> int:
    if (repeats := positive_integer("repeats", given)) > _MAX_REPEATS:
        raise LimitExceeded(f"repeats: the limit is {_MAX_REPEATS:,}")
    return repeats


def shipped_scenarios() -> dict[str, Path]:
    folder = Path(str(resources.files("wksgame_scenarios")))
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_scenario(given: ScenarioLike | Scenario) -> Scenario:
    """Load a scenario from a mapping, a TOML file, or the name of a shipped scenario."""
    if isinstance(given, Scenario):
        return given
    if isinstance(given, Mapping):
        with error_context("scenario"):
            return _build_scenario(given, "scenario", Path.cwd(), ())
    name, path = os.fspath(given), Path(given)
    if not os.path.isfile(path) and not path.suffix and len(path.parts) <= 1:
        if name not in (shipped := shipped_scenarios()):
            raise unknown("scenario", name, shipped)
        path = shipped[name]
    text = read_text(path, _MAX_FILE_SIZE)
    with error_context(name):
        try:
            table = tomllib.loads(text, parse_float=_FloatWithDigits)
        except (ValueError, RecursionError) as error:
            raise BadInput(f"not valid TOML: {error}") from None
        path = Path(os.path.abspath(path))
        return _build_scenario(table, name, path.parent, (path,))


class _FloatWithDigits(float):
    """A float that keeps its text, so that a weight can be parsed exactly, with all its digits."""

    def __init__(self, digits: str) -> None:
        self.digits = digits


def _with_builtin_types(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _with_builtin_types(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_builtin_types(item) for item in value]
    return float(value) if isinstance(value, _FloatWithDigits) else with_plain_numbers(value)


def _build_scenario(
    source: Mapping[str, object], name: str, folder: Path, hidden: tuple[Path, ...]
) -> Scenario:
    """Check and convert every key. `hidden` lists files that sandboxed agents must not see."""
    table = {key: _with_builtin_types(value) for key, value in source.items()}
    if (version := table.get("version", _FORMAT_VERSION)) != _FORMAT_VERSION:
        hint = "upgrade wksgame to read a later version"
        raise BadInput(f"version must be {_FORMAT_VERSION}, not {short_repr(version)}; {hint}")
    check_keys(table, _KEYS)
    with error_context("time"):
        time = table.get("time", {})
        if not isinstance(time, Mapping):
            raise BadInput("expected a table, as in [time] followed by move = 1.0")
        if misplaced := [key for key in time if key in _KEYS]:
            raise BadInput(f"{misplaced[0]} belongs above [time], not below it")
        check_keys(time, (*CLOCK_OPTIONS, "budget"))
        for key, seconds in time.items():
            check_seconds(key, seconds, zero=key == "increment")
    with error_context("share"):
        shared = [str(path) for path in as_list(table.get("share", []))]
    clocks = {option: time[key] for key, option in CLOCK_OPTIONS.items() if key in time}
    hosting = host_config_from(cast(HostOptions, {**table, **clocks, "share": shared}), folder)

    items = {r: as_list(table.get(key, [])) for r, key in SCENARIO_KEY_OF_ROLE.items()}
    if not items["adversary"]:
        raise BadInput('adversaries: list at least one, as in ["random"]')
    if (rank_by := table.get("rank_by", "ratio")) not in RANKINGS:
        raise unknown("rank_by", str(rank_by), RANKINGS)
    with error_context("games"):
        games = _parse_games(table.get("games"), [role for role in items if items[role]])
        if rank_by == "misses" and "spc" in games:
            games.remove("spc")
            if "games" in table or not games:
                raise BadInput("the spc game has no servers, and so no misses to rank by")
    weights = _parse_weight_lists(source.get("weights"))
    if rank_by == "total" and max(max(w[-1], 1 / w[0]) for w in weights) > _MAX_TOTALLED_WEIGHT:
        raise LimitExceeded('weights: rank_by = "total" takes weights from 1e-100 to 1e100')
    views = parse_view_sweep(table.get("views", {}), games)
    choices = {game: len(views.choices(game)) for game in games}
    # The size is checked before the sweeps are expanded, and again once the globs have been.
    check_size({r: sum(map(sweep_size, each)) for r, each in items.items()}, choices, weights)
    listed = {r: _parse_agents(each, folder, hosting) for r, each in items.items()}
    check_size({r: len(each) for r, each in listed.items()}, choices, weights)
    agents = {r: [e for e in each if isinstance(e, AgentSpec)] for r, each in listed.items()}
    unloadable = [(r, e) for r in listed for e in listed[r] if isinstance(e, UnloadableAgent)]
    rounds, points, window = (
        positive_integer(key, table[key]) if key in table else None
        for key in ("rounds", "points", "window")
    )
    rules_of([1], points)  # Raises if there are too many points.
    check_window(window)
    traces = _traces_of(agents["adversary"], folder, points, rounds)
    hidden += tuple(Path(os.path.abspath(trace.path)) for trace in traces.values())
    opt = table.get("opt", True if rank_by in RATIO_RANKINGS else None)
    needs_optimum = rank_by in RATIO_RANKINGS and games != ["rsp"]
    if not isinstance(opt, bool | None) or (needs_optimum and not opt):
        raise BadInput(
            'opt must be true, unless games = ["rsp"] or rank_by is cost or misses: ratios need it'
        )
    return Scenario(
        name=name,
        folder=folder,
        stop_margin=_parse_stop_margin(table.get("stop", False)),
        seed=match_seed(table["seed"]) if "seed" in table else None,
        rounds=rounds,
        points=points,
        window=window,
        rank_by=rank_by,
        repeats=_checked_repeats(table.get("repeats", DEFAULT_REPEATS)),
        weights=weights,
        agents=agents,
        traces=traces,
        games=games,
        views=views,
        opt=opt,
        hosting=attrs.evolve(hosting, hidden=hidden, hints=_RESOURCE_HINTS, tracks_reads=True),
        budget=time.get("budget"),
        attack=_parse_attack(table.get("attack", False)),
        unloadable=unloadable,
    )


@error_context("adversaries")
def _traces_of(
    adversaries: Sequence[AgentSpec], folder: Path, points: int | None, rounds: int | None
) -> dict[str, TraceFile]:
    traces = {}
    for adversary in adversaries:
        # If the number of points is given, a trace needs to be read only as far as it is played.
        most = rounds if points_parameter(adversary) or points else None
        if trace := trace_file(adversary, folder):
            if trace.path == "-":
                raise BadInput("a tournament's trace must be a file, not standard input")
            traces[adversary.label] = attrs.evolve(trace, max_requests=most)
    return traces


def _parse_attack(given: object) -> AttackSettings | None:
    if given is False:
        return None
    with error_context("attack"):
        table = {} if given is True else given
        if not isinstance(table, Mapping):
            raise BadInput("expected true, or a table such as { points = 4, effort = 10 }")
        check_keys(table, ("points", "effort"))
        points = rules_of([1], table["points"]).points if "points" in table else None
        return AttackSettings(points, attack_effort(table.get("effort")))


def _parse_stop_margin(given: object) -> float | None:
    if isinstance(given, bool):
        return 0.0 if given else None
    with error_context("stop"):
        if not isinstance(given, Mapping):
            raise BadInput("expected true, or a table such as { margin = 0.02 }")
        check_keys(given, ("margin",))
        margin = given.get("margin", 0)
        is_number = isinstance(margin, int | float) and not isinstance(margin, bool)
        if not is_number or not 0 <= margin < 1e150:  # Scores are capped at 1e150.
            raise BadInput(f"margin must be a score difference >= 0, not {short_repr(margin)}")
        return float(margin)


def _parse_agents(
    items: Sequence[object], folder: Path, hosting: HostConfig
) -> list[AgentSpec | UnloadableAgent]:
    entries, labels = parse_entries(items, folder), set()
    for at, spec in enumerate(entries):
        if isinstance(spec, AgentSpec):
            try:
                runs_as_task(spec, hosting)  # Raises if the agent can't run with this isolation.
            except BadInput as error:
                entries[at] = UnloadableAgent(spec.label, str(error), spec.from_glob)
            if spec.label in labels:
                reason = f"{short_repr(spec.label)} is listed twice"
                entries[at] = UnloadableAgent(spec.label, reason)
            labels.add(spec.label)
    return entries


def _parse_weight_lists(given: object) -> list[tuple[Exact, ...]]:
    lists = as_list([] if given is None or (isinstance(given, str) and not given) else given)
    if not lists:
        raise BadInput("weights: give at least one list, as in [[1, 10], [1, 10, 100]]")
    if all(isinstance(entry, numbers.Real) for entry in lists):
        lists = [lists]  # A flat list of numbers is a single list of weights.
    parsed, servers = [], 0
    for entry in lists:
        parsed.append(parse_weights(_with_all_digits(entry)))
        if (servers := servers + len(parsed[-1])) > _MAX_SERVERS:
            raise LimitExceeded(f"weights: the limit is {_MAX_SERVERS:,} servers in all the lists")
    with error_context("weights"):
        check_no_duplicates([weights_text(weights) for weights in parsed])
    return parsed


def _with_all_digits(weights: object) -> WeightsLike:
    if isinstance(weights, list):
        return [w.digits if isinstance(w, _FloatWithDigits) else w for w in weights]
    return cast(WeightsLike, weights)  # The cast is safe because `parse_weights` checks the type.


def _parse_games(given: object, roles_with_agents: Collection[Role]) -> list[GameName]:
    playable = [game for game, roles in SEATS.items() if set(roles) <= set(roles_with_agents)]
    games = []
    for game in playable if given is None else as_list(given):
        if not isinstance(game, str) or game not in SEATS:
            raise unknown("game", str(game), SEATS)
        if game not in playable:
            raise BadInput(f"{game} needs agents under {' and '.join(SEATS[game][1:])}")
        games.append(game)
    if not games:
        *others, last = dict.fromkeys(role for roles in SEATS.values() for role in roles[1:])
        raise BadInput(f"there is nothing to play; list agents under {', '.join(others)} or {last}")
    check_no_duplicates(games)
    return games
